// Draws what ../series.py prepares. Each line and mark differs by shape as well as
// by colour.
const Charts = (() => {
  const DASHES = ["solid", "dash", "dot", "dashdot", "longdash"];
  const MOST_COLOURED = 8;
  const LABEL_LANE_PX = 15;
  const CONFIG = { displayModeBar: false, responsive: true };
  // By their numbers in devnet/record/history.py.
  const VOTED = 1;
  const PROPOSED = 2;
  const MARKS = [
    { mark: PROPOSED, name: "proposed", symbol: "triangle-up", colour: "--accent" },
    { mark: 3, name: "missed vote", symbol: "circle-open", colour: "--warn" },
    { mark: 4, name: "missed its turn", symbol: "x", colour: "--bad" },
    { mark: 5, name: "equivocated", symbol: "diamond", colour: "--text" },
  ];

  const theme = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();
  const palette = () => theme("--series").split(", ");

  // Plotly reads labels as a little HTML.
  const asText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

  function axis(extra) {
    return { gridcolor: theme("--line"), zeroline: false, fixedrange: true, automargin: true, ticklabelstandoff: 5, ...extra };
  }

  function layout(height, extra) {
    return {
      height,
      margin: { l: 62, r: 12, t: 8, b: 24 },
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      font: { color: theme("--muted"), family: "system-ui, sans-serif", size: 12 },
      hoverlabel: { bgcolor: theme("--card"), font: { color: theme("--text") } },
      legend: { orientation: "h", x: 0, y: 0, yref: "container", yanchor: "bottom", itemclick: false, itemdoubleclick: false },
      showlegend: true,
      ...extra,
    };
  }

  function heightAxis(series) {
    const first = series.heights[0] ?? 1;
    const last = Math.max(series.heights.at(-1) ?? 1, first + 10);
    const pad = (last - first) / 150;
    return axis({ range: [first - pad, last + pad], tickformat: ",d", showgrid: false });
  }

  const unitAxis = () => axis({ range: [-0.03, 1.04], dtick: 0.25, tickformat: ".2f" });

  function thresholdLine(series, xaxis) {
    if (series.threshold === null) return [];
    return [{
      x: xaxis.range,
      y: [series.threshold, series.threshold],
      name: "threshold",
      mode: "lines",
      hoverinfo: "skip",
      line: { color: theme("--text"), width: 1, dash: "2px,3px" },
    }];
  }

  // Each label takes the lowest lane in which it overlaps no other.
  function shadeLabels(series, xaxis, widthPx) {
    const [low, high] = xaxis.range;
    const lanes = [];
    return [...series.shades].sort((a, b) => a.first - b.first).map((shade) => {
      const most = Math.floor(widthPx / 6.5);
      const text = shade.label.length > most ? `${shade.label.slice(0, most - 1)}…` : shade.label;
      const span = (text.length * 6.5 * (high - low)) / widthPx;
      const x = Math.max(Math.min(shade.first, high - span), low);
      let lane = lanes.findIndex((end) => end <= x);
      if (lane < 0) lane = lanes.length;
      lanes[lane] = x + span;
      return {
        x, y: 1, yref: "paper", yshift: lane * LABEL_LANE_PX, xanchor: "left", yanchor: "bottom",
        text: asText(text), showarrow: false, borderpad: 0, font: { color: theme("--warn"), size: 11 },
      };
    });
  }

  function shadeShapes(series) {
    return series.shades.map((shade) => ({
      type: "rect", layer: "below", yref: "paper", y0: 0, y1: 1,
      x0: shade.first - 0.5, x1: shade.last + 0.5, fillcolor: theme("--shade"), line: { width: 0 },
    }));
  }

  function weights(element, series, selected = null) {
    const colours = palette();
    const isCrowded = series.names.length > MOST_COLOURED;
    const lines = series.names.map((name, index) => {
      const isSelected = name === selected;
      const standsOut = !isCrowded || isSelected || series.notable.includes(index);
      return {
        x: series.heights,
        y: series.weights[index],
        name: asText(name),
        mode: "lines",
        showlegend: standsOut,
        legendrank: index,
        zorder: standsOut ? 1 : 0,
        hovertemplate: "height %{x:,d}: %{y:.2f}",
        line: standsOut
          ? { color: colours[index % colours.length], dash: DASHES[index % DASHES.length], width: isSelected ? 3 : 2 }
          : { color: theme("--quiet"), width: 1 },
      };
    });
    const xaxis = heightAxis(series);
    const annotations = shadeLabels(series, xaxis, Math.max(element.clientWidth - 80, 100));
    const top = Math.max(0, ...annotations.map((label) => label.yshift)) + 20;
    return Plotly.react(element, [...lines, ...thresholdLine(series, xaxis)], layout(280 + top, {
      xaxis, yaxis: unitAxis(), annotations, shapes: shadeShapes(series),
      margin: { l: 62, r: 12, t: top, b: 24 },
    }), CONFIG);
  }

  function votedLines(series) {
    const x = [];
    const y = [];
    const half = series.strip_step / 2;
    series.marks.forEach((marks, row) => {
      const voted = (column) => marks[column] === VOTED || marks[column] === PROPOSED;
      series.strip_heights.forEach((height, column) => {
        if (!voted(column)) return;
        if (!voted(column - 1)) { x.push(height - half); y.push(row); }
        if (!voted(column + 1)) { x.push(height + half, null); y.push(row, null); }
      });
    });
    const line = { color: theme("--quiet"), width: 2 };
    return { x: x.length ? x : [null], y: y.length ? y : [null], name: "voted", mode: "lines", line, hoverinfo: "skip" };
  }

  function strip(element, series) {
    const rows = series.names.length;
    const size = Math.max(4, Math.min(8, element.clientWidth / series.strip_heights.length + 2));
    // Over many heights everyone proposes, so thousands of marks would say nothing.
    const shown = MARKS.filter(({ mark }) => mark !== PROPOSED || series.strip_step <= rows);
    const traces = shown.map(({ mark, name, symbol, colour }) => {
      const x = [null]; // so that the legend lists it even when there is none
      const y = [null];
      series.marks.forEach((marks, row) => marks.forEach((each, column) => {
        if (each === mark) { x.push(series.strip_heights[column]); y.push(row); }
      }));
      const marker = { symbol, color: theme(colour), size: mark > 3 ? size + 3 : size };
      return { x, y, name, mode: "markers", marker, hovertemplate: "height %{x:,d}" };
    });
    const yaxis = axis({
      range: [rows - 0.5, -0.5], showgrid: false,
      tickvals: series.names.map((_, row) => row), ticktext: series.names.map(asText),
    });
    const height = 80 + rows * (rows > 12 ? 15 : 22);
    return Plotly.react(element, [votedLines(series), ...traces], layout(height, {
      xaxis: heightAxis(series), yaxis, shapes: shadeShapes(series),
    }), CONFIG);
  }

  function detail(element, series, name) {
    const colours = palette();
    const lines = [
      ["rate", series.rates, "dash"],
      ["degree", series.degrees, "dashdot"],
      ["weight", series.weights[series.names.indexOf(name)], "solid"],
    ].map(([label, y, dash], index) => ({
      x: series.heights, y, name: label, mode: "lines",
      line: { color: colours[index + 1], dash, width: 2 },
      hovertemplate: "height %{x:,d}: %{y:.2f}",
    }));
    const xaxis = heightAxis(series);
    return Plotly.react(element, [...lines, ...thresholdLine(series, xaxis)], layout(230, {
      xaxis, yaxis: unitAxis(), margin: { l: 40, r: 12, t: 8, b: 24 },
    }), CONFIG);
  }

  function bars(element, { labels, means, deviations, format }) {
    const ends = means.map((mean, index) => mean + deviations[index]);
    const rows = labels.map((_, row) => row);
    const bar = {
      type: "bar", orientation: "h", x: means, y: rows, marker: { color: theme("--accent") },
      error_x: { array: deviations, color: theme("--text"), thickness: 1 }, hoverinfo: "skip",
    };
    const figures = {
      mode: "text", x: ends, y: rows, customdata: means, texttemplate: `  %{customdata:${format}}`,
      textposition: "middle right", textfont: { color: theme("--text") }, hoverinfo: "skip",
    };
    return Plotly.react(element, [bar, figures], layout(40 + 30 * labels.length, {
      showlegend: false,
      xaxis: axis({ range: [0, 1.25 * Math.max(...ends) || 1], showticklabels: false, showgrid: false }),
      yaxis: axis({ range: [labels.length - 0.5, -0.5], tickvals: rows, ticktext: labels.map(asText), showgrid: false }),
    }), CONFIG);
  }

  function onThemeChange(redraw) {
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
  }

  return { weights, strip, detail, bars, onThemeChange };
})();
