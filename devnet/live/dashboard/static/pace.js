// What users feel: block time, latency, failed rounds, and who cost the chain time.
import { byId, make, setText } from "./page.js";

const MOST_COSTS = 6;
const LEAST_COST_MS = 100;

const whole = (value) => Math.round(value).toLocaleString("en");
const duration = (ms) => `${whole(ms)} ms`;

function showTile(id, figure, remark) {
  setText(byId(id), figure);
  setText(byId(`${id}-remark`), remark);
}

function showCosts(pace, nodes) {
  const causes = pace ? [
    ...nodes.map((node, index) => [node.short_name, pace.by_validator_ms[index], "bad"]),
    ["the network", pace.network_ms, "muted"],
    ["halts", pace.halted_ms, "muted"],
  ] : [];
  const worst = causes.filter(([, ms]) => ms >= LEAST_COST_MS).sort((a, b) => b[1] - a[1]).slice(0, MOST_COSTS);
  const span = pace ? `the last ${pace.heights} heights` : "";
  if (!pace) setText(byId("lost"), "No block has been timed yet.");
  else setText(byId("lost"), worst.length ? `Beyond the block interval, in ${span}:` : `None in ${span}.`);
  byId("costs").replaceChildren(...worst.map(([who, ms, className]) => {
    const bar = make("span", { className: `bar ${className}` });
    bar.style.width = `${100 * ms / worst[0][1]}%`;
    return make("li", {}, make("span", {}, who), make("span", {}, bar), `${(ms / 1000).toFixed(1)} s`);
  }));
}

function showLoad(load) {
  byId("latency").parentElement.hidden = !load;
  byId("shortfall").hidden = !load?.shortfall;
  if (!load) return;
  const { p50, p90, p99 } = load.latency_ms;
  if (p50 === null) showTile("latency", "–", "nothing has committed lately");
  else showTile("latency", duration(p50), `p90 ${whole(p90)}, p99 ${whole(p99)}`);
  setText(byId("latency-title"), `Latency at ${load.committed_per_second.toLocaleString("en", { maximumSignificantDigits: 3 })} tx/s`);
  setText(byId("shortfall"), `${load.shortfall ?? ""}.`.replace(/^./, (first) => first.toUpperCase()));
}

export function showPace({ pace, load, nodes }) {
  const times = pace?.block_time_ms;
  showTile("block-time", pace ? duration(times.mean) : "–", pace ? `p50 ${whole(times.p50)}, p99 ${whole(times.p99)}` : "");
  showTile("failed-rounds", pace ? pace.failed_rounds : "–", pace ? `in ${pace.heights} heights` : "");
  showCosts(pace, nodes);
  showLoad(load);
}
