// The form that injects and heals faults.
import { api, byId, make, order, setText, token } from "./page.js";

const ticked = () => [...byId("targets").querySelectorAll(":checked")].map((box) => box.value);

let kinds = {};
let names = [];

export async function setUpControls() {
  kinds = await api("kinds");
  byId("kind").replaceChildren(...Object.keys(kinds).map((kind) => make("option", {}, kind)));
  if ("crash" in kinds) byId("kind").value = "crash";
  byId("targets").replaceChildren();
  showAvailability();
  showSettings();
}

export function showTargets(nodes) {
  const kept = ticked();
  names = nodes.map((node) => node.name);
  byId("targets").replaceChildren(...nodes.map(({ name, short_name }) => (
    make("label", { title: name }, make("input", { type: "checkbox", value: name, checked: kept.includes(name) }), short_name)
  )));
  const longest = Math.max(...nodes.map((node) => node.short_name.length));
  byId("targets").style.setProperty("--name-width", `min(100%, ${longest + 4}ch)`);
}

function showAvailability() {
  let reason = "";
  if (!Object.keys(kinds).length) reason = "This network takes no faults: only a devnet does.";
  else if (!token()) reason = "The controls need the devnet's token. Open the address that amends printed.";
  setText(byId("no-controls"), reason);
  byId("no-controls").hidden = !reason;
  byId("controls").hidden = Boolean(reason);
}

function showSettings() {
  const kind = byId("kind").value;
  if (!kind) return;
  const isPartition = kind === "partition";
  setText(byId("summary"), isPartition
    ? "The ticked nodes are cut off from the others"
    : `Each ticked node ${kinds[kind].summary}`);
  const settings = isPartition ? [] : Object.entries(kinds[kind].settings);
  byId("settings").replaceChildren(...settings.map(([name, value]) => (
    make("label", {}, `${name.replace("_", " ")} `, make("input", { name, value: value ?? "" }))
  )));
}

function describeFault() {
  const fault = { kind: byId("kind").value };
  if (fault.kind === "partition") fault.groups = [ticked(), names.filter((name) => !ticked().includes(name))];
  else fault.nodes = ticked();
  for (const { name, value } of byId("settings").querySelectorAll("input")) {
    if (value.trim()) fault[name] = value.trim();
  }
  if (byId("duration").value.trim()) fault.for = byId("duration").value.trim();
  return fault;
}

async function command(route, bodies, verb) {
  if (!bodies.length) return setText(byId("outcome"), "Tick a node first.", "bad");
  setText(byId("outcome"), "Working…", "muted");
  try {
    const faults = [];
    for (const body of bodies) faults.push(...(await order(route, body)).faults);
    setText(byId("outcome"), faults.length ? `${verb}: ${faults.join("; ")}` : "No fault was on.", "muted");
  } catch (error) {
    setText(byId("outcome"), error.message, "bad");
  }
}

addEventListener("hashchange", showAvailability);
byId("kind").addEventListener("change", showSettings);
byId("controls").addEventListener("submit", (event) => {
  event.preventDefault();
  command("fault", ticked().length ? [describeFault()] : [], "Injected");
});
byId("heal-ticked").addEventListener("click", () => command("heal", ticked().map((node) => ({ node })), "Ended"));
byId("heal-all").addEventListener("click", () => command("heal", [{}], "Ended"));
