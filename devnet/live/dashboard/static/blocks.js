// The table of recent blocks, and the dialog with one block's details.
import { api, byId, definitions, make, setText } from "./page.js";

const MOST_TRANSACTIONS = 50;
const MOST_CHARACTERS = 300;

let shortNames = new Map();
const short = (name) => shortNames.get(name);

export function useShortNames(nodes) {
  shortNames = new Map(nodes.map((node) => [node.name, node.short_name]));
}

export function showBlocks(blocks) {
  const table = byId("blocks");
  // Rows hold still under the pointer or the focus, or none could be picked.
  if (table.matches(":hover, :has(:focus-visible)") && table.tBodies[0].rows.length) return;
  table.tBodies[0].replaceChildren(...blocks.map((block) => {
    const button = make("button", { ariaLabel: `Open block ${block.height}` }, String(block.height));
    button.addEventListener("click", () => openBlock(block.height));
    const cells = [button, block.proposer, block.round, block.transactions, make("code", {}, block.hash.slice(0, 16))];
    return make("tr", {}, ...cells.map((cell) => make("td", {}, cell)));
  }));
}

function transactionText(base64) {
  const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  const text = new TextDecoder().decode(bytes).replace(/[\p{Cc}\p{Cf}]/gu, "·");
  return text.length > MOST_CHARACTERS ? `${text.slice(0, MOST_CHARACTERS)}…` : text;
}

const voter = ({ validator, delay_ms }) => short(validator) + (delay_ms === null ? "" : ` (waited ${delay_ms} ms)`);

function details(block) {
  const transactions = block.transactions.slice(0, MOST_TRANSACTIONS).map(transactionText);
  const more = block.transactions.length - transactions.length;
  if (more) transactions.push(`and ${more} more`);
  const signers = Map.groupBy(block.precommits, (precommit) => precommit.height);
  return [
    ["Hash", block.hash],
    ["Parent", block.parent_hash],
    ["Time", block.time],
    ["Proposer", `${short(block.proposer)}, in round ${block.round}`],
    ["Missed their turn", block.missed_proposers.map(short).join(", ")],
    ["Precommits", [...signers].map(([height, all]) => `for ${height}: ${all.map(voter).join(", ")}`).join("\n")],
    ["Evidence", block.evidence.map((each) => `${short(each.validator)} signed two ${each.step}s at height ${each.height}`).join("\n")],
    ["Transactions", transactions.join("\n")],
  ].map(([term, value]) => [term, value || "none"]);
}

async function openBlock(height) {
  const pairs = await api(`blocks/${height}`).then(details, (error) => [["Not available", error.message]]);
  setText(byId("block-title"), `Block ${height}`);
  byId("block-details").replaceChildren(...definitions(pairs));
  if (!byId("block").open) byId("block").showModal();
}

byId("find-block").addEventListener("submit", (event) => {
  event.preventDefault();
  openBlock(event.target.elements.height.valueAsNumber);
});
