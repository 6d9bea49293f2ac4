// Small helpers. Text only ever enters the page as text nodes, never as markup.

export const byId = (id) => document.getElementById(id);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

// Leaves an unchanged element alone, so that a selection or a screen reader is not disturbed.
export function setText(element, text, className) {
  if (element.textContent !== String(text)) element.textContent = text;
  if (className !== undefined) element.className = className;
}

export function definitions(pairs) {
  return pairs.map(([term, value]) => make("div", {}, make("dt", {}, term), make("dd", {}, value)));
}

// Rounds as the sentences and the paper do, which show 0.625 as 0.62.
const TWO_DECIMALS = new Intl.NumberFormat("en", { minimumFractionDigits: 2, maximumFractionDigits: 2, roundingMode: "halfEven" });
export const figure = (value) => (value === null || value === undefined ? "–" : TWO_DECIMALS.format(value));

export async function api(path, options = {}) {
  const response = await fetch(`/api/${path}`, { signal: AbortSignal.timeout(30000), ...options });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

export const token = () => new URLSearchParams(location.hash.slice(1)).get("token");

export function order(route, body, options = {}) {
  const headers = { Authorization: `Bearer ${token()}` };
  return api(route, { method: "POST", headers, body: JSON.stringify(body), ...options });
}
