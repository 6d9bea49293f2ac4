// The form that adds and removes validators. A change that gets a warning waits for a second click.
import { byId, make, order, setText, token } from "./page.js";

const form = byId("changes");
let warnedOf = null;

export function showChanges({ nodes, takes_changes }) {
  form.parentElement.hidden = !(takes_changes && token());
  const names = nodes.map((node) => node.name);
  if (names.join() !== [...byId("known-names").options].map((option) => option.value).join()) {
    byId("known-names").replaceChildren(...names.map((value) => make("option", { value })));
  }
}

function tell(text, className, awaitsConsent = null) {
  setText(byId("change-outcome"), text, className);
  warnedOf = awaitsConsent;
  byId("go-ahead").hidden = !awaitsConsent;
}

async function change(wish, hasConsent = false) {
  if (form.ariaBusy === "true") return;
  form.ariaBusy = "true";
  tell("Working…", "muted");
  try {
    const { warnings } = hasConsent ? { warnings: [] } : await order("change", { ...wish, is_trial: true });
    if (warnings.length) return tell(`Warning: ${warnings.join("; ")}`, "warn", wish);
    // A newcomer takes as long to catch up as the chain is long.
    tell(`${(await order("change", wish, { signal: null })).summary}.`, "muted");
  } catch (error) {
    tell(error.message, "bad");
  } finally {
    form.ariaBusy = "false";
  }
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  const name = byId("change-name").value.trim();
  // As text, since JavaScript would round a large power.
  const power = byId("change-power").value.trim() || null;
  change(event.submitter?.value === "remove" ? { name, is_removal: true } : { name, power });
});
form.addEventListener("input", () => warnedOf && tell("", "muted"));
byId("go-ahead").addEventListener("click", () => change(warnedOf, true));
