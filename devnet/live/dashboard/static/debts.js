// What validators owe, under a policy that keeps debts: a cell for each, and a chart by height.
import { byId, make } from "./page.js";

const seconds = (ms) => (ms / 1000).toFixed(2);
const withGaps = (figures) => figures.map((ms) => (ms === null ? null : ms / 1000));

export function showDebt(cell, debt) {
  if (!debt) return cell.replaceChildren();
  if (!cell.firstChild) cell.append(make("span", { className: "gauge" }, make("span", { className: "bar" })), make("span"));
  const [gauge, text] = cell.children;
  const isOver = debt.heights_until_within_credit > 0;
  gauge.firstChild.style.width = `${isOver ? 100 : (100 * debt.owed_ms) / (debt.credit_ms || 1)}%`;
  text.textContent = `${seconds(debt.owed_ms)} ${isOver ? "s, over" : "of"} ${seconds(debt.credit_ms)} s`;
  cell.className = isOver ? "bad" : debt.owed_ms ? "" : "muted";
}

export function drawDebts(chart, series, selected) {
  byId("debt-chart").hidden = !chart;
  if (!chart) return null;
  const { CONFIG, DASHES, asText, axis, heightAxis, heightMargin, layout, palette, shadeShapes, theme } = Charts.parts;
  const [element, colours, xaxis] = [byId("debts"), palette(), heightAxis(series)];
  const lines = chart.lines.filter(({ validator }) => validator < series.names.length).map(({ validator, owed_ms }, rank) => ({
    x: chart.heights,
    y: withGaps(owed_ms),
    name: asText(series.labels[validator]),
    mode: "lines",
    hovertemplate: "height %{x:,d}: %{y:.2f} s",
    line: { color: colours[rank], dash: DASHES[rank % DASHES.length], width: series.names[validator] === selected ? 3 : 2 },
  }));
  const creditLine = {
    x: chart.heights, y: withGaps(chart.credit_ms),
    name: `credit of ${asText(series.labels[series.names.indexOf(selected)] ?? "")}`, mode: "lines", hoverinfo: "skip",
    line: { color: theme("--text"), width: 1, dash: "2px,3px" },
  };
  const top = 1.1 * Math.max(0.1, ...[...lines, creditLine].flatMap((line) => line.y));
  return Plotly.react(element, [...lines, creditLine], layout(190, {
    xaxis, yaxis: axis({ range: [-0.03 * top, top], ticksuffix: " s" }),
    shapes: shadeShapes(series), margin: heightMargin(element, series),
  }), CONFIG);
}
