// Every method's wave on one plot, and the table that is its legend.

import { drawnWave, methodTitle, outcome } from "../methods.js";
import { axis, caption, plot, roundLimit, windowShape } from "../panels/drawing.js";
import { $, fixed, fromTemplate, joined, setChildren, setText, signed } from "../text.js";
import { seriesStyle, theme } from "../theme.js";

const hidden = new Set();
let limitUv = 0;

export function bindOverlay(redraw) {
  $("#method-table tbody").onchange = ({ target }) => {
    hidden[target.checked ? "delete" : "add"](target.value);
    redraw();
  };
}

export function showMethods(state, view, { result }, insight) {
  const stretched = state.methods.filter((method) => !outcome(result, method).isInUv).join(", ");
  const legend = otherComponents(state, view, result) ? "thick: MMN-like · dotted: other components" : "thick: the chosen method";
  setText($("#overlay small"), joined(state.channel, stretched ? `${stretched}: shape only` : legend));
  setText($("#method-table h2 small"), joined(state.channel && `Peaks at ${state.channel}`, insight && `SNR, saving and SAR at ${state.analysis_channel}`));
  setChildren($("#method-table tbody"), state.methods, () => fromTemplate("#method-row"), (row, method) => {
    const { peak, trials, reason, caution, isInUv } = outcome(result, method);
    const measures = insight?.methods?.[method];
    const texts = {
      title: methodTitle(state, method),
      code: joined(method, caution),
      "peak-uv": isInUv ? signed(peak?.amplitude_uv, 2) : "not µV",
      "peak-ms": fixed(peak?.latency_ms, 0) + (peak?.on_edge ? "*" : ""),
      trials: String(trials),
      "trial-snr": fixed(measures?.single_trial_snr, 3),
      saved: fixed(measures?.trials_saved_percent, 0),
      sar: fixed(measures?.sar_db, 1),
      reason,
    };
    for (const [part, text] of Object.entries(texts)) setText($(`.${part}`, row), text);
    row.classList.toggle("unfit", Boolean(reason));
    row.classList.toggle("chosen", method === view.method);
    Object.assign($("input", row), { value: method, checked: !hidden.has(method) });
    const { color, dash, width } = stroke(state, view, method);
    Object.assign($("path", row).style, { stroke: color, strokeWidth: width, strokeDasharray: dash === "solid" ? "" : dash });
  });
}

export function plotOverlay(state, view, { result }) {
  const shown = state.methods
    .filter((method) => !hidden.has(method))
    .sort((one, other) => (one === view.method) - (other === view.method))
    .map((name) => ({ name, ...outcome(result, name) }))
    .filter(({ wave }) => wave);
  const others = otherComponents(state, view, result);
  limitUv = roundLimit([...shown.flatMap(({ wave, isInUv }) => (isInUv ? wave : [])), ...(others?.y ?? [])], limitUv);
  const top = 1.06 * (view.negativeUp ? -limitUv : limitUv);
  const rem = theme.remPx;
  const trace = (one) => ({ name: one.name, x: state.times_ms, y: drawnWave(one, limitUv), mode: "lines", line: stroke(state, view, one.name) });
  plot($("#overlay .plot"), shown.map(trace).concat(others ?? []), {
    margin: { l: 2.2 * rem, r: 2, t: 4, b: 1.4 * rem },
    xaxis: axis({ range: [...state.settings.analysis.epoch_ms] }),
    yaxis: axis({ range: [-top, top] }),
    shapes: [windowShape(state.window_ms)],
    annotations: [caption("µV", 0, 1), caption("ms", 1, 0)],
  });
}

/** The trace of what the chosen method, if it is ICA, found not to be the MMN. */
function otherComponents(state, view, result) {
  const projections = result.extractions?.[view.method]?.details?.projections;
  const y = projections?.other_uv[state.channel];
  if (!y || hidden.has(view.method)) return null;
  return { name: "other components", x: projections.times_ms, y, mode: "lines", line: { color: theme.ink, dash: "dot", width: theme.remPx / 8 } };
}

function stroke(state, view, method) {
  const weight = theme.remPx / 16;
  if (method === view.method) return { color: theme.ink, dash: "solid", width: 3.6 * weight };
  if (method === "dw") return { color: theme.muted, dash: "solid", width: weight };
  const { colour, dash } = seriesStyle(state.methods.indexOf(method) - 1);
  return { color: colour, dash, width: 2 * weight };
}
