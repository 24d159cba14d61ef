// Draws a chart that dashboard/learning/chart.py has laid out.

import { translucent } from "../colours.js";
import { axis, caption, plot } from "../panels/drawing.js";
import { create, setChildren, setText } from "../text.js";
import { seriesStyle, theme } from "../theme.js";

const LINE_GLYPHS = { line: "━", dashed: "╍", dots: "•" };

export function drawChart(element, { x, y, series }, view) {
  const rem = theme.remPx;
  const isFlipped = view.negativeUp && y.label.includes("µV");
  plot(element, series.map(trace), {
    margin: { l: 3.7 * rem, r: 0.5 * rem, t: 4, b: 2.9 * rem },
    xaxis: scale(x, false),
    yaxis: { ...scale(y, isFlipped), zeroline: y.low < 0 },
    annotations: series.length ? [] : [caption("Nothing yet", 0.5, 0.6)],
  });
}

export function showLegend(list, { series }) {
  setChildren(list, series.filter(({ label }) => label), create("li"), (item, { label, style, hue }) => {
    const { colour, glyph } = seriesStyle(hue);
    item.dataset.glyph = LINE_GLYPHS[style] ?? glyph;
    item.style.setProperty("--colour", colour);
    setText(item, label);
  });
}

function scale({ label, low, high, ticks }, isFlipped) {
  const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;"); // a unit may come from a stored file
  return axis({
    type: "linear",
    title: { text: plain(label), standoff: 4, font: { size: 0.88 * theme.remPx } },
    range: isFlipped ? [high, low] : [low, high],
    tickvals: ticks.map(([value]) => value),
    ticktext: ticks.map(([, text]) => plain(text)),
    tickangle: 0,
    zeroline: false,
  });
}

function trace({ style, hue, x, y, low, high }) {
  const { colour: color, symbol } = seriesStyle(hue);
  if (style === "band") {
    return { x: [...x, ...[...x].reverse()], y: [...high, ...[...low].reverse()], mode: "none", fill: "toself", fillcolor: translucent(color, 0.18) };
  }
  const bars = { array: high.map((end, at) => end - y[at]), arrayminus: low.map((end, at) => y[at] - end) };
  return {
    x,
    y,
    mode: { dots: "markers", points: "markers", joined: "lines+markers" }[style] ?? "lines",
    line: { color, width: theme.remPx / 7, dash: style === "dashed" ? "6px,4px" : "solid" },
    marker: { color, symbol, size: (style === "dots" ? 0.28 : 0.65) * theme.remPx },
    error_y: { visible: low.length > 0, type: "data", symmetric: false, color, thickness: 1.5, width: 3, ...bars },
  };
}
