// One deviant in depth: its scalogram, its single trials, and its level-6 wavelet coefficients.

import { methodTitle } from "../methods.js";
import { axis, plot, roundLimit } from "../panels/drawing.js";
import { $, joined, setText } from "../text.js";
import { theme } from "../theme.js";

const SIGNED = [[0, "#0072b2"], [0.5, "#f7f7f7"], [1, "#d55e00"]];
const TICKS = 6;

export function plotInsight(state, view, insight) {
  const { scalogram, image, level6 } = insight ?? {};
  const note = (card, data, text) => setText($("h2 small", card), data ? joined(state.analysis_channel, text) : "Not yet");
  note($("#scalogram"), scalogram, "µV²");
  note($("#trial-image"), image, "µV");
  const power = scalogram && { x: scalogram.times_ms, z: scalogram.power_uv2, zmin: 0, zsmooth: "best", colorscale: "Cividis" };
  plotMap($("#scalogram .plot"), state, power, scalogram?.frequencies_hz, "Hz");
  const limitUv = image && roundLimit(image.uv.flat());
  const trials = image && { x: image.times_ms, z: image.uv, zmin: -limitUv, zmax: limitUv, colorscale: SIGNED };
  plotMap($("#trial-image .plot"), state, trials, image?.trials, "Trial");

  for (const card of document.querySelectorAll(".level6")) {
    const coefficients = level6?.[card.dataset.method];
    setText($("h2 small", card), coefficients ? methodTitle(state, card.dataset.method) : "Not yet");
    plotCoefficients($(".plot", card), state, view, coefficients);
  }
}

/** Rows are of equal height, whatever their `values`. */
function plotMap(element, state, map, values = [], label) {
  const rem = theme.remPx;
  const tickvals = values.map((_, row) => row).filter((row) => row % Math.ceil(values.length / TICKS) === 0);
  const ticktext = tickvals.map((row) => String(Number(values[row].toFixed(values[row] < 10 ? 1 : 0))));
  const colorbar = { thickness: 0.6 * rem, outlinewidth: 0, xpad: 2, ypad: 0, nticks: 5 };
  const edge = (x) => ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { color: theme.muted, dash: "4px,3px", width: 1.5 } });
  plot(element, map ? [{ type: "heatmap", colorbar, ...map }] : [], {
    margin: { l: 3.2 * rem, r: 2, t: 6, b: 2.5 * rem },
    xaxis: timeAxis(state),
    yaxis: { tickvals, ticktext, showgrid: false, zeroline: false, title: { text: label, standoff: 2 } },
    shapes: state.window_ms.map(edge),
  });
}

function plotCoefficients(element, state, view, coefficients) {
  const rem = theme.remPx;
  const series = [
    ["standard", theme.muted, "2px,3px", "circle-open", 1.5],
    ["deviant", theme.muted, "7px,4px", "square", 1.5],
    ["difference", theme.series[0], "solid", "circle", 2.6],
  ];
  const trace = ([name, color, dash, symbol, width]) => {
    const look = { mode: "lines+markers", line: { color, dash, width }, marker: { symbol, size: 0.5 * rem } };
    return { name, x: coefficients.times_ms, y: coefficients[name], ...look };
  };
  plot(element, coefficients ? series.map(trace) : [], {
    margin: { l: 2.4 * rem, r: 2, t: 1.6 * rem, b: 2.5 * rem },
    xaxis: timeAxis(state),
    yaxis: axis({ autorange: view.negativeUp ? "reversed" : true }),
    showlegend: true,
    legend: { orientation: "h", x: 0, xref: "container", y: 1, yanchor: "bottom", font: { size: 0.75 * rem } },
  });
}

function timeAxis(state) {
  return axis({ range: [...state.settings.analysis.epoch_ms], nticks: 6, tickangle: 0, title: { text: "ms", standoff: 2 } });
}
