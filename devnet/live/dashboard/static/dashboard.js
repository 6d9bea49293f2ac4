// Polls the server and keeps the page true to it. A failed poll is said, and simply tried again.
import { showBlocks, useShortNames } from "./blocks.js";
import { showChanges } from "./changes.js";
import { setUpControls, showTargets } from "./controls.js";
import { drawDebts, showDebt } from "./debts.js";
import { showPace } from "./pace.js";
import { api, byId, definitions, figure, make, setText } from "./page.js";

const POLL_MS = 500;
const OVERVIEW_TIMEOUT_MS = 5000;
const LAG_WORTH_SAYING = 20;
const MOST_TERMS = 2;

let overview = null;
let series = null;
let debts = null;
let selected = null;
let drawn = "";
let wake = () => {};

const percentage = (share) => (share > 0 && share < 0.0005 ? "<0.1%" : `${(100 * share).toFixed(1)}%`);

function nodeState(node) {
  if (node.url === null) return ["? unwatched", "muted"];
  if (!node.running) return ["✕ down", "bad"];
  if (!node.answers) return ["◌ silent", "warn"];
  if (node.syncing || node.height < overview.height - LAG_WORTH_SAYING) return ["◐ behind", "warn"];
  return ["● up", "good"];
}

function termsInWords(terms) {
  const whole = (height) => height.toLocaleString("en");
  const words = terms.slice(-MOST_TERMS).map(([first, end]) => `${whole(first)}–${end === null ? "now" : whole(end - 1)}`);
  return [...(terms.length > MOST_TERMS ? ["…"] : []), ...words].join("; ");
}

function buildNodeRows() {
  byId("nodes").tBodies[0].replaceChildren(...overview.nodes.map(({ name, short_name, region }) => {
    const button = make("button", { title: name }, short_name);
    button.addEventListener("click", () => { selected = name; showNodes(); wake(); });
    const cells = Array.from({ length: 8 }, () => make("td"));
    const fixed = [make("td", {}, button), make("td"), make("td", {}, region ?? "")];
    return make("tr", { id: `row-${name}` }, ...fixed, ...cells);
  }));
  byId("nodes").classList.toggle("no-regions", !overview.nodes.some((node) => node.region));
}

function showNodes() {
  byId("nodes").classList.toggle("no-debts", !overview.nodes.some((node) => node.debt));
  byId("nodes").classList.toggle("no-changes", overview.nodes.every(({ terms }) => terms.join() === "1,"));
  overview.nodes.forEach((node, index) => {
    const [first, power, , state, height, weight, eligible, owes, label, faults, terms] = byId("nodes").tBodies[0].rows[index].cells;
    first.firstChild.ariaPressed = String(node.name === selected);
    setText(power, ...(node.power ? [percentage(node.share), ""] : ["observer", "muted"]));
    power.title = node.power_text;
    setText(state, ...nodeState(node));
    setText(height, node.height.toLocaleString("en"));
    setText(weight, figure(node.weight));
    if (!node.power) setText(eligible, "–", "");
    else if (node.eligible !== null) setText(eligible, ...(node.eligible ? ["✓ yes", "good"] : ["✕ no", "bad"]));
    showDebt(owes, node.debt);
    setText(label, node.label ?? "");
    setText(faults, node.faults.join(", "), "warn");
    setText(terms, termsInWords(node.terms));
  });
}

function showAlarm(text) {
  setText(byId("alarm"), text);
  byId("alarm").hidden = !text;
}

function showEvents() {
  const list = byId("events");
  const newest = JSON.stringify(overview.events.at(-1) ?? null);
  if (list.dataset.newest === newest) return;
  list.dataset.newest = newest;
  const items = overview.events.toReversed().map(({ height, text }) => (
    make("li", {}, make("span", { className: "muted" }, String(height)), text)
  ));
  list.replaceChildren(...(items.length ? items : [make("li", { className: "muted" }, "None")]));
}

function showOverview() {
  const nodes = overview.nodes.filter((node) => node.power);
  const counts = [[nodes.length, "validator"], [overview.nodes.length - nodes.length, "observer"]];
  const present = counts.filter(([count]) => count).map(([count, noun]) => `${count} ${noun}${count > 1 ? "s" : ""}`);
  setText(byId("about"), `${present.join(", ")}, policy ${overview.policy}`);
  setText(byId("connection"), "● Live", "good");
  setText(byId("height"), overview.height.toLocaleString("en"));
  setText(byId("block-rate"), overview.blocks_per_second.toFixed(1));
  setText(byId("agreement"), ...(overview.agreement ? ["✓ All agree", "good"] : ["✕ Fork", "bad"]));
  const candidates = nodes.filter((node) => node.eligible);
  setText(byId("candidates"), `${candidates.length} of ${nodes.length}`);
  setText(byId("candidates-remark"), `${percentage(candidates.reduce((sum, node) => sum + node.share, 0))} of the power`);
  setText(byId("next"), overview.next_proposers.slice(0, 3).join(" → "));
  if (!overview.agreement) showAlarm("The nodes have committed different blocks.");
  else showAlarm(overview.stall ? `The chain is halted: ${overview.stall}.` : "");
  showPace(overview);
  showChanges(overview);
  showNodes();
  showBlocks(overview.blocks);
  showEvents();
}

function showExplanation(name, account) {
  const { short_name: shown, power, weight } = overview.nodes.find((node) => node.name === name);
  const unexplained = power || weight !== null
    ? "No node can explain it just now."
    : "It observes: it follows the chain and serves the API, but has never had power.";
  setText(byId("selected"), account ? `${shown}: ${account.label}` : shown);
  byId("figures").replaceChildren(...definitions([
    ["rate", account?.rate], ["μ", account?.membership], ["ν", account?.non_membership],
    ["π", account?.hesitation], ["degree", account?.degree], ["weight", account?.weight],
  ].map(([term, value]) => [term, figure(value)])));
  setText(byId("explanation"), account ? account.sentences.join(" ") : unexplained);
}

async function drawCharts() {
  if (!series) return;
  const notes = [];
  if (series.strip_step > 1) notes.push(`Each mark is the worst of ${series.strip_step} heights, and lines show the lowest weight.`);
  const read = overview.blocks[0]?.height ?? 0;
  if (read < overview.height - LAG_WORTH_SAYING) notes.push(`The charts have reached height ${read.toLocaleString("en")} so far.`);
  setText(byId("chart-note"), notes.join(" "));
  await Charts.weights(byId("weights"), series, selected);
  await drawDebts(debts, series, selected);
  await Charts.strip(byId("strip"), series);
  byId("detail").hidden = !series.names.includes(selected);
  if (!byId("detail").hidden) await Charts.detail(byId("detail"), series, selected);
}

const namesIn = ({ nodes }) => nodes.map((node) => node.name).join();

async function refresh() {
  const latest = await api("overview", { signal: AbortSignal.timeout(OVERVIEW_TIMEOUT_MS) });
  const isNewChain = latest.genesis_hash !== overview?.genesis_hash;
  const hasOtherNodes = isNewChain || namesIn(latest) !== namesIn(overview);
  if (isNewChain) await setUpControls();
  overview = latest;
  if (isNewChain || !latest.nodes.some((node) => node.name === selected)) {
    const validators = latest.nodes.filter((node) => node.power);
    selected = (validators.find((node) => node.eligible === false) ?? validators[0]).name;
  }
  if (hasOtherNodes) {
    showTargets(latest.nodes.filter((node) => node.url !== null));
    useShortNames(latest.nodes);
    buildNodeRows();
  }
  showOverview();

  const name = selected;
  const query = new URLSearchParams({ last: byId("range").value, selected: name });
  const answering = overview.nodes.some((node) => node.answers);
  const wanted = [query, overview.blocks[0]?.hash, overview.faults, answering].join();
  if (wanted === drawn) return;
  const [lines, owed, account] = await Promise.all([api(`series?${query}`), api(`debts?${query}`), api(`explanation/${name}`)]);
  if (name !== selected) return;
  [series, debts] = [lines, owed];
  showExplanation(name, account);
  await drawCharts();
  drawn = account ? wanted : "";
}

function showLostConnection() {
  setText(byId("connection"), "◌ Reconnecting…", "bad");
  if (overview) showAlarm(`The devnet does not answer. This is how it stood at height ${overview.height}.`);
}

byId("range").addEventListener("change", () => wake());
Charts.onThemeChange(drawCharts);

for (;;) {
  const began = performance.now();
  const isLive = await refresh().then(() => true, (error) => console.debug(error));
  document.body.classList.toggle("stale", !isLive);
  if (!isLive) showLostConnection();
  // Resting as long as the work took keeps a large chart from taking a core from the nodes.
  const restMs = Math.max(POLL_MS, Math.min(performance.now() - began, 2000));
  await new Promise((resolve) => { wake = resolve; setTimeout(resolve, restMs); });
}
