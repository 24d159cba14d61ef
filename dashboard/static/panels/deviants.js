// A panel for each deviant: its numbers, and its waves on a scale that all panels share.

import { translucent } from "../colours.js";
import { basis, drawnWave, outcome, peakPoint } from "../methods.js";
import { showVerdict } from "../stopping/verdict.js";
import { $, fixed, fromTemplate, joined, setChildren, setRows, setText, signed } from "../text.js";
import { theme } from "../theme.js";
import { axis, caption, plot, roundLimit, windowShape } from "./drawing.js";

const grid = $("#deviants");
let limitUv = 0;

export function showDeviants(state, view) {
  const lack = state.channel === state.analysis_channel ? "No denoised mean yet" : `Denoised only at ${state.analysis_channel}`;
  setChildren(grid, view.deviants, () => fromTemplate("#deviant-panel"), (panel, { name, result, style }) => {
    const { denoised } = result;
    const peak = result.peaks?.[view.method];
    const texts = {
      glyph: style.glyph,
      name,
      amplitude: signed(peak?.amplitude_uv, Math.abs(peak?.amplitude_uv) < 9.95 ? 1 : 0),
      latency: fixed(peak?.latency_ms, 0),
      kept: String(result.trials),
      rejected: String(result.rejected),
      snr: fixed(result.snr, 1),
      "basis-note": basis(result, view.method),
      failure: outcome(result, view.method).reason,
      "denoised-mean": denoised ? `Denoised mean ${signed(denoised.mean_amplitude_uv, 1)} µV` : lack,
      "denoised-interval": denoised ? `(${denoised.interval_uv.map((uv) => signed(uv, 1)).join(" to ")})` : "",
      details: joined(
        result.sme_uv !== null && `Plain ${signed(result.mean_amplitude_uv, 1)} ± ${fixed(result.sme_uv, 1)} µV`,
        result.area_latency_ms !== null && `50% area ${fixed(result.area_latency_ms, 0)} ms`.replaceAll(" ", "\u00a0"),
      ) || "Too few trials yet",
    };
    for (const [part, text] of Object.entries(texts)) setText($(`.${part}`, panel), text);
    $(".name", panel).title = name;
    $(".failure", panel).hidden = !texts.failure;
    showVerdict(panel, result, state.stopping.goal);
    $(".edge", panel).hidden = !peak?.on_edge;
    panel.classList.toggle("on-edge", Boolean(peak?.on_edge));
    panel.style.setProperty("--colour", style.colour);
  });
  const { trials, rejected } = state.conditions.standard;
  setText($("#standards"), `${trials} kept, ${rejected} rejected`);
  setRows($("#rejections tbody"), Object.entries(state.conditions).map(rejectionRow));
}

function rejectionRow([name, { accepted, rejected, rejections }]) {
  const reasons = Object.entries(rejections).map((pair) => pair.join(": "));
  return [name, String(accepted), String(rejected), joined(...reasons) || "–"];
}

export function plotDeviants(state, view) {
  grid.style.setProperty("--columns", bestColumns(view.deviants.length, grid.clientWidth, grid.clientHeight));
  if (!state.sample_rate) return; // empty axes would take the processor from the start of the analysis
  const standardUv = state.conditions.standard.average_uv;
  // The band is left out: it is huge after two trials, and would flatten everything else.
  const waves = view.deviants.flatMap(({ result }) => [result.average_uv, result.difference_uv, result.denoised?.difference_uv, estimateUv(result, view)]);
  limitUv = roundLimit([standardUv, ...waves].flat(), limitUv);
  view.deviants.forEach((deviant, index) => {
    plot($(".plot", grid.children[index]), traces(state.times_ms, standardUv, deviant, view), layout(state, view));
  });
}

/** The number of columns that makes the panels largest. */
function bestColumns(count, width, height) {
  const size = (columns) => Math.min(width / columns, height / Math.ceil(count / columns) / 1.25);
  const options = Array.from({ length: count }, (_, index) => index + 1);
  return options.reduce((best, columns) => (size(columns) > size(best) ? columns : best));
}

function estimateUv(result, view) {
  const { wave, isInUv } = outcome(result, view.method);
  return isInUv ? wave : null;
}

function traces(timesMs, standardUv, { result, style }, view) {
  const weight = theme.remPx / 16;
  const line = (name, y, color, width, dash) => y && { name, x: timesMs, y, mode: "lines", line: { color, width, dash } };
  const banded = view.isDenoised ? result.denoised : result; // one kind of band in all panels, as the legend names it
  const bandEdge = (sign) => banded?.band_uv && banded.difference_uv?.map((uv, at) => uv + sign * banded.band_uv[at]);
  const upper = line("upper", bandEdge(+1), style.colour, 0);
  const found = outcome(result, view.method);
  const estimate = drawnWave(found, limitUv);
  const point = peakPoint(found, timesMs, estimate);
  return [
    line("lower", bandEdge(-1), style.colour, 0),
    upper && { ...upper, fill: "tonexty", fillcolor: translucent(style.colour, 0.18) },
    line("standard", standardUv, theme.muted, 1.2 * weight, "2px,3px"),
    line("deviant", result.average_uv, theme.muted, weight, "7px,4px"),
    line("difference", result.difference_uv, style.colour, (view.isDenoised ? 1.2 : 2.6) * weight),
    view.method !== "dw" && line("estimate", estimate, theme.ink, 1.8 * weight),
    line("denoised", result.denoised?.difference_uv, style.colour, 4 * weight),
    point && {
      name: "peak",
      ...point,
      mode: "markers",
      marker: { size: 12 * weight, color: found.peak.on_edge ? theme.card : style.colour, line: { color: theme.ink, width: 2 } },
    },
  ].filter(Boolean);
}

function layout(state, view) {
  const top = 1.06 * (view.negativeUp ? -limitUv : limitUv);
  const rem = theme.remPx;
  return {
    margin: { l: 1.9 * rem, r: 2, t: 4, b: 1.4 * rem },
    xaxis: axis({ range: [...state.settings.analysis.epoch_ms], nticks: 6, tickangle: 0 }),
    yaxis: axis({ range: [-top, top], tickvals: [-1, -0.5, 0, 0.5, 1].map((part) => part * limitUv) }),
    shapes: [windowShape(state.window_ms)],
    annotations: [caption("µV", 0, 1), caption("ms", 1, 0)],
  };
}
