// A table of values as a picture: a canvas with a pixel for each, under a plot that gives only the axes.

import { colourScale, gradient } from "../colours.js";
import { axis, plot } from "../panels/drawing.js";
import { $, fixed, setText } from "../text.js";
import { theme } from "../theme.js";

const MOST_TICKS = 5;

/** `rows` run from the bottom up, are of equal height, and are named by `values`. */
export function plotHeatmap(card, windowMs, { timesMs, values, label, rows, low, high, unit, colours }) {
  const rem = theme.remPx;
  const [l, r, t, b] = [3, 0.8, 0.4, 1.6].map((size) => Math.round(size * rem));
  const canvas = $("canvas", card);
  canvas.style.cssText = `inset: ${t}px ${r}px ${b}px ${l}px; width: calc(100% - ${l + r}px); height: calc(100% - ${t + b}px)`;
  paint(canvas, rows, colourScale(colours, low, high));
  const [from, bar, to] = $(".scale", card).children;
  setText(from, fixed(low, 1));
  setText(to, `${fixed(high, 1)} ${unit}`);
  bar.style.background = gradient(colours);

  const halfMs = (timesMs[1] - timesMs[0]) / 2;
  const tickvals = values.map((_, row) => row).filter((row) => row % Math.ceil(values.length / MOST_TICKS) === 0);
  const ticktext = tickvals.map((row) => String(Number(values[row].toFixed(values[row] < 10 ? 1 : 0))));
  const bare = { showgrid: false, zeroline: false };
  const edge = (x) => ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { color: "#7a8491", dash: "4px,3px", width: 1.5 } });
  plot($(".plot", card), [], {
    margin: { l, r, t, b, autoexpand: false },
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    xaxis: axis({ ...bare, range: [timesMs[0] - halfMs, timesMs.at(-1) + halfMs], nticks: 4, tickangle: 0, ticksuffix: " ms", showticksuffix: "last" }),
    yaxis: axis({ ...bare, range: [-0.5, rows.length - 0.5], tickvals, ticktext, title: { text: label, font: { size: 0.88 * rem } } }),
    shapes: windowMs.map(edge),
  });
}

function paint(canvas, rows, colourOf) {
  Object.assign(canvas, { width: rows[0].length, height: rows.length });
  const pixels = [...rows].reverse().flatMap((row) => row.flatMap((value) => [...colourOf(value), 255]));
  canvas.getContext("2d").putImageData(new ImageData(Uint8ClampedArray.from(pixels), canvas.width), 0, 0);
}
