// One deviant in depth: its scalogram, its single trials, and its level-6 wavelet coefficients.

import { RISING, SIGNED } from "../colours.js";
import { methodTitle } from "../methods.js";
import { axis, plot, roundLimit, windowShape } from "../panels/drawing.js";
import { $, setText } from "../text.js";
import { theme } from "../theme.js";
import { plotHeatmap } from "./heatmap.js";

export function plotInsight(state, view, insight) {
  const { scalogram, image, level6 } = insight ?? {};
  const channel = state.analysis_channel;
  if (reveal($("#scalogram"), scalogram, channel)) {
    const { times_ms: timesMs, frequencies_hz: values, power_uv2: rows } = scalogram;
    const scale = { low: 0, high: Math.max(...rows.flat()), unit: "µV²", colours: RISING };
    plotHeatmap($("#scalogram"), state.window_ms, { timesMs, values, label: "Hz", rows, ...scale });
  }
  if (reveal($("#trial-image"), image, channel)) {
    const { times_ms: timesMs, trials: values, uv: rows } = image;
    const high = roundLimit(rows.flat());
    plotHeatmap($("#trial-image"), state.window_ms, { timesMs, values, label: "Trial", rows, low: -high, high, unit: "µV", colours: SIGNED });
  }
  for (const card of document.querySelectorAll(".level6")) {
    const { method } = card.dataset;
    card.title = methodTitle(state, method);
    if (reveal(card, level6?.[method], `${channel} · ${method}`)) plotCoefficients($(".plot", card), state, view, level6[method]);
  }
}

/** Without `data` the card is blank, so that one deviant's picture never stands under another's name. */
function reveal(card, data, note) {
  card.classList.toggle("blank", !data);
  setText($("h2 small", card), data ? note : "Not yet");
  return Boolean(data);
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
  plot(element, series.map(trace), {
    margin: { l: 2.4 * rem, r: 2, t: 0.4 * rem, b: 1.6 * rem },
    xaxis: axis({ range: [...state.settings.analysis.epoch_ms], nticks: 4, tickangle: 0, ticksuffix: " ms", showticksuffix: "last" }),
    yaxis: axis({ autorange: view.negativeUp ? "reversed" : true, nticks: 5 }),
    shapes: [windowShape(state.window_ms)],
  });
}
