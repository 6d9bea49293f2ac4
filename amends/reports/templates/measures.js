// The charts that only reports have. They draw what ../chart_data.py prepares.
const Measures = (() => {
  const { CONFIG, DASHES, asText, axis, heightAxis, heightMargin, layout, palette, shadeShapes, theme } = Charts.parts;
  const CHARACTER_PX = 7;

  // The middle goes, since labels differ at their ends.
  function fitted(label, widthPx) {
    const letters = [...label];
    const most = Math.max(Math.floor(widthPx / CHARACTER_PX), 14);
    const head = Math.floor((most - 1) / 3);
    if (letters.length > most) letters.splice(head, letters.length - most + 1, "…");
    return asText(letters.join(""));
  }

  // Horizontal bars, each with its figure at its end.
  function barChart(element, traces, { labels, ends, figures, least = 0 }, extra) {
    const rows = labels.map((_, row) => row);
    const texts = {
      mode: "text", x: ends, y: rows, text: figures.map((each) => `  ${asText(each)}`), cliponaxis: false,
      textposition: "middle right", textfont: { color: theme("--text") }, hoverinfo: "skip", showlegend: false,
    };
    const bars = traces.map((trace) => ({ type: "bar", orientation: "h", y: rows, hoverinfo: "skip", ...trace }));
    const ticktext = labels.map((label) => fitted(label, 0.4 * element.clientWidth));
    const foot = extra.showlegend ? 10 + 24 * traces.length : 4; // a narrow legend has a line for each
    return Plotly.react(element, [...bars, texts], layout(8 + foot + 26 * labels.length, {
      margin: { l: 40, r: 72, t: 4, b: foot },
      xaxis: axis({ range: [least, Math.max(...ends) || 1], showticklabels: false, showgrid: false }),
      yaxis: axis({ range: [labels.length - 0.5, -0.5], tickvals: rows, ticktext, showgrid: false }),
      ...extra,
    }), CONFIG);
  }

  function bars(element, { labels, means, deviations, figures }) {
    const ends = means.map((mean, row) => Math.max(mean + deviations[row], 0));
    const error_x = { array: deviations, color: theme("--text"), thickness: 1 };
    const bar = { x: means, marker: { color: theme("--accent") }, error_x };
    return barChart(element, [bar], { labels, ends, figures, least: Math.min(0, ...means) }, { showlegend: false });
  }

  function lostTime(element, { labels, parts_ms, figures }) {
    const looks = [["--bad", ""], ["--warn", "/"], ["--quiet", ""]];
    const traces = parts_ms.map(([name, x], index) => {
      const [colour, shape] = looks[index];
      return { name, x, marker: { color: theme(colour), pattern: { shape, fillmode: "overlay", size: 6 } } };
    }).filter((trace) => trace.x.some(Boolean));
    const ends = labels.map((_, row) => traces.reduce((sum, trace) => sum + trace.x[row], 0));
    return barChart(element, traces, { labels, ends, figures }, {
      showlegend: true, barmode: "stack", legend: { ...layout().legend, xref: "container", traceorder: "normal" },
    });
  }

  const timeAxis = (isLogarithmic) => axis({
    ticksuffix: " ms", tickformat: ",d", ...(isLogarithmic ? { type: "log", dtick: "D2" } : { rangemode: "tozero" }),
  });

  function blockTimes(element, times, series) {
    const xaxis = heightAxis(series);
    const line = (name, y, look) => ({
      name, x: times.heights, y, mode: "lines", line: look, hovertemplate: "height %{x:,d}: %{y:,d} ms",
    });
    const isMerged = times.step > 1;
    const traces = [
      ...(isMerged ? [line(`longest of ${times.step}`, times.longest_ms, { color: theme("--quiet"), width: 1 })] : []),
      line(isMerged ? `mean of ${times.step}` : "block time", times.means_ms, { color: theme("--accent"), width: 1.5 }),
      {
        name: "interval", x: xaxis.range, y: [times.interval_ms, times.interval_ms], mode: "lines", hoverinfo: "skip",
        line: { color: theme("--text"), width: 1, dash: "2px,3px" },
      },
    ];
    return Plotly.react(element, traces, layout(260, {
      xaxis, yaxis: timeAxis(times.is_logarithmic), shapes: shadeShapes(series),
      margin: heightMargin(element, series),
    }), CONFIG);
  }

  function latencies(element, { nines, percents, latencies_ms, ticks }) {
    const traces = latencies_ms.map(([name, y], index) => ({
      name: fitted(name, 0.7 * element.clientWidth), x: nines, y, customdata: percents, mode: "lines",
      line: { color: palette()[index % palette().length], dash: DASHES[index % DASHES.length], width: 2 },
      hovertemplate: "p%{customdata}: %{y:,d} ms",
    }));
    return Plotly.react(element, traces, layout(320, {
      xaxis: axis({ range: [0, 3.25], tickvals: ticks.map(([x]) => x), ticktext: ticks.map(([, text]) => text) }),
      yaxis: timeAxis(false),
      showlegend: traces.length > 1,
    }), CONFIG);
  }

  return { bars, lostTime, blockTimes, latencies };
})();
