// Draws what ../series.py prepares. Each line and mark differs by shape as well as
// by colour.
const Charts = (() => {
  const DASHES = ["solid", "dash", "dot", "dashdot", "10px,3px"];
  const MOST_COLOURED = 8;
  const MOST_COLOURED_IN_A_CROWD = 5;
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
  const CHANGES = [
    { kind: "joined", symbol: "triangle-right" },
    { kind: "left", symbol: "square" },
    { kind: "new power", symbol: "star" },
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

  // Where there is room, charts by height all leave enough for names, and so line up.
  function heightMargin(element, series, top = 8) {
    const namesPx = 16 + 7.6 * Math.max(...series.labels.map((label) => label.length));
    return { l: element.clientWidth < 600 ? 62 : Math.max(namesPx, 76), r: 12, t: top, b: 24 };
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

  // A fault that is always on keeps its label, but would only tint the whole chart.
  function shadeShapes(series) {
    const isPartial = (shade) => shade.first > series.heights[0] || shade.last < series.heights.at(-1);
    return series.shades.filter(isPartial).map((shade) => ({
      type: "rect", layer: "below", yref: "paper", y0: 0, y1: 1,
      x0: shade.first - 0.5, x1: shade.last + 0.5, fillcolor: theme("--shade"), line: { width: 0 },
    }));
  }

  // `yOf` gives null for a change that the chart has no place for.
  function changeMarks(series, yOf, colourOf = () => theme("--text")) {
    return CHANGES.flatMap(({ kind, symbol }) => {
      const own = series.changes.filter((change) => change.kind === kind && yOf(change) !== null);
      const marker = { symbol, size: kind === "left" ? 10 : 13, color: theme("--text"), line: { color: theme("--card"), width: 1 } };
      const told = (change) => `${asText(series.labels[change.validator])} ${kind === "left" ? "left" : `has power ${change.power}`}`;
      // The legend has a trace of its own, or it would take the first validator's colour.
      return own.length ? [{ x: [null], y: [null], name: kind, mode: "markers", marker, legendrank: 3000 }, {
        x: own.map((change) => change.height), y: own.map(yOf), text: own.map(told), name: kind,
        mode: "markers", marker: { ...marker, color: own.map(colourOf) }, showlegend: false, zorder: 2, cliponaxis: false,
        hovertemplate: "height %{x:,d}: %{text}",
      }] : [];
    });
  }

  function weights(element, series, selected = null) {
    const colours = palette();
    const isCrowded = series.names.length > MOST_COLOURED;
    const worst = series.notable.slice(0, MOST_COLOURED_IN_A_CROWD).sort((a, b) => a - b);
    const coloured = isCrowded ? [...worst, series.names.indexOf(selected)] : series.names.map((_, index) => index);
    const lines = series.names.map((name, index) => {
      const isSelected = name === selected;
      const rank = coloured.indexOf(index);
      const standsOut = rank >= 0;
      return {
        x: series.heights,
        y: series.weights[index],
        name: asText(series.labels[index]),
        mode: "lines",
        showlegend: standsOut,
        legendrank: index,
        zorder: standsOut ? 1 : 0,
        hovertemplate: "height %{x:,d}: %{y:.2f}",
        line: standsOut
          ? { color: colours[rank], dash: DASHES[rank % DASHES.length], width: isSelected ? 3 : 2 }
          : { color: theme("--quiet"), width: 1 },
        opacity: standsOut ? 1 : 0.45,
      };
    });
    const colourOf = (change) => colours[coloured.indexOf(change.validator)] ?? theme("--quiet");
    const changes = changeMarks(series, (change) => change.weight, colourOf);
    const xaxis = heightAxis(series);
    const annotations = shadeLabels(series, xaxis, Math.max(element.clientWidth - heightMargin(element, series).l - 18, 100));
    const top = Math.max(0, ...annotations.map((label) => label.yshift)) + 20;
    return Plotly.react(element, [...lines, ...thresholdLine(series, xaxis), ...changes], layout(280 + top, {
      xaxis, yaxis: unitAxis(), annotations, shapes: shadeShapes(series),
      margin: heightMargin(element, series, top),
    }), CONFIG);
  }

  function bands(series, rows, stretches, name, line) {
    const x = [];
    const y = [];
    const least = series.strip_step / 2;
    rows.forEach((validator, row) => stretches[validator].forEach(([first, last]) => {
      x.push(first - 0.5, Math.max(last + 0.5, first + least), null);
      y.push(row, row, null);
    }));
    return x.length ? [{ x, y, name, mode: "lines", line, hoverinfo: "skip", legendrank: 2000 }] : [];
  }

  function votedLines(series, rows) {
    const x = [];
    const y = [];
    const half = series.strip_step / 2;
    rows.forEach((validator, row) => {
      const marks = series.marks[validator];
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

  // Of more validators than there are rows, it shows the most troubled.
  function strip(element, series, mostRows = Infinity) {
    const everyone = series.names.map((_, index) => index);
    const rows = everyone.length > mostRows ? [...new Set([...series.notable, ...everyone])].slice(0, mostRows) : everyone;
    const size = Math.max(4, Math.min(8, element.clientWidth / series.strip_heights.length + 2));
    // Over many heights everyone proposes, so thousands of marks would say nothing.
    const shown = MARKS.filter(({ mark }) => mark !== PROPOSED || series.strip_step <= Math.min(everyone.length, 8));
    const traces = shown.map(({ mark, name, symbol, colour }) => {
      const x = [null]; // so that the legend lists it even when there is none
      const y = [null];
      rows.forEach((validator, row) => series.marks[validator].forEach((each, column) => {
        if (each === mark) { x.push(series.strip_heights[column]); y.push(row); }
      }));
      const marker = { symbol, color: theme(colour), size: mark > 3 ? size + 3 : size };
      return { x, y, name, mode: "markers", marker, hovertemplate: "height %{x:,d}" };
    });
    const yaxis = axis({
      range: [rows.length - 0.5, -0.5], showgrid: false,
      tickvals: rows.map((_, row) => row), ticktext: rows.map((validator) => asText(series.labels[validator])),
    });
    const behind = [
      ...bands(series, rows, series.absent, "no power", { color: theme("--quiet"), width: 1, dash: "2px,4px" }),
      ...bands(series, rows, series.faulted, "fault on", { color: theme("--band"), width: 12 }),
    ];
    const changes = changeMarks(series, ({ validator }) => (rows.includes(validator) ? rows.indexOf(validator) : null));
    const moreLegendPx = changes.length ? (element.clientWidth < 600 ? 70 : 20) : 0;
    const height = 80 + moreLegendPx + rows.length * (rows.length > 12 ? 15 : 22);
    return Plotly.react(element, [...behind, votedLines(series, rows), ...traces, ...changes], layout(height, {
      xaxis: heightAxis(series), yaxis, margin: heightMargin(element, series),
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
    const changes = changeMarks(series, (change) => (series.names[change.validator] === name ? change.weight : null));
    return Plotly.react(element, [...lines, ...thresholdLine(series, xaxis), ...changes], layout(230, {
      xaxis, yaxis: unitAxis(), margin: { l: 40, r: 12, t: 8, b: 24 },
    }), CONFIG);
  }

  function onThemeChange(redraw) {
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
  }

  const parts = { CONFIG, DASHES, asText, axis, heightAxis, heightMargin, layout, palette, shadeShapes, theme };
  return { weights, strip, detail, onThemeChange, parts };
})();
