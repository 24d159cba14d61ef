// A panel for each deviant: its numbers, and its waves on a scale that all panels share.

import { translucent } from "../colours.js";
import { basis, drawnWave, outcome, peakPoint } from "../methods.js";
import { $, create, fixed, fromTemplate, joined, setChildren, setRows, setText, signed } from "../text.js";
import { theme } from "../theme.js";
import { estimateOf, hasPeak, showAnswer } from "./answer.js";
import { axis, caption, plot, roundLimit, windowShape } from "./drawing.js";

const BAND_ROOM = 1.3; // times the wave's reach
const NARROWEST_REM = 13.5; // of a panel with its details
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
      "peak-source": state.channel ? `Peak and trials at ${state.channel}` : "Peak and trials",
      amplitude: signed(peak?.amplitude_uv, Math.abs(peak?.amplitude_uv) < 9.95 ? 1 : 0),
      latency: fixed(peak?.latency_ms, 0),
      kept: String(result.trials),
      rejected: String(result.rejected),
      snr: fixed(result.snr, 1),
      against: result.standard === "standard" ? "" : `Compared with ${result.standard}`,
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
    $(".against", panel).hidden = !texts.against;
    setChildren($(".windows", panel), Object.entries(result.windows), create("small"), (line, [window, measures]) => {
      setText(line, windowText(window, state.settings.analysis.windows[window], measures));
    });
    $(".windows", panel).hidden = !Object.keys(result.windows).length;
    showAnswer(panel, result, state);
    $(".edge", panel).hidden = !peak?.on_edge;
    panel.classList.toggle("on-edge", Boolean(peak?.on_edge));
    panel.style.setProperty("--colour", style.colour);
  });
  const total = (key) => view.standards.reduce((sum, name) => sum + state.conditions[name][key], 0);
  setText($("#standards"), `${total("trials")} kept, ${total("rejected")} rejected`);
  setRows($("#rejections tbody"), Object.entries(state.conditions).map(rejectionRow));
}

function windowText(name, [startMs, endMs], { mean_amplitude_uv: meanUv, sme_uv: errorUv, peak, area_latency_ms: areaMs, denoised }) {
  const measures = joined(
    denoised && `denoised ${signed(denoised.mean_amplitude_uv, 1)} ± ${fixed(denoised.error_uv, 1)} µV`,
    errorUv !== null && `plain ${signed(meanUv, 1)} ± ${fixed(errorUv, 1)} µV`,
    peak.latency_ms !== null && `peak ${signed(peak.amplitude_uv, 1)} µV at ${fixed(peak.latency_ms, 0)} ms${peak.on_edge ? " (on the edge)" : ""}`,
    areaMs !== null && `50% area ${fixed(areaMs, 0)} ms`,
  );
  return `${name} (${startMs} to ${endMs} ms): ${measures || "too few trials yet"}`;
}

function rejectionRow([name, { accepted, rejected, rejections }]) {
  const reasons = Object.entries(rejections).map((pair) => pair.join(": "));
  return [name, String(accepted), String(rejected), joined(...reasons) || "–"];
}

export function plotDeviants(state, view) {
  const count = view.deviants.length;
  const fitting = Math.max(1, Math.floor(grid.clientWidth / (NARROWEST_REM * theme.remPx)));
  const columns = view.detailed ? Math.ceil(count / Math.ceil(count / fitting)) : bestColumns(count, grid.clientWidth, grid.clientHeight);
  grid.style.setProperty("--columns", columns);
  if (!state.sample_rate) return; // empty axes would take the processor from the start of the analysis
  const standardUv = (result) => state.conditions[result.standard].average_uv;
  // The band is left out: it is huge after two trials, and would flatten everything else.
  const everyWave = ({ result }) => [standardUv(result), result.average_uv, result.difference_uv, result.denoised?.difference_uv, estimateUv(result, view)];
  const oneWave = ({ result }) => [estimateOf(result).difference_uv?.map((uv) => BAND_ROOM * uv)];
  limitUv = roundLimit(view.deviants.flatMap(view.detailed ? everyWave : oneWave).flat(), limitUv);
  view.deviants.forEach((deviant, index) => {
    const element = $(".plot", grid.children[index]);
    const drawn = view.detailed ? traces(state.times_ms, standardUv(deviant.result), deviant, view) : briefTraces(state.times_ms, deviant);
    plot(element, drawn, layout(state, view, element.parentElement));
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

function line(name, x, y, color, weight, dash) {
  return y && { name, x, y, mode: "lines", line: { color, width: (weight * theme.remPx) / 16, dash } };
}

function band(timesMs, wave, colour) {
  if (!wave?.band_uv) return [];
  const edge = (name, sign) => line(name, timesMs, wave.difference_uv.map((uv, at) => uv + sign * wave.band_uv[at]), colour, 0);
  return [edge("lower", -1), { ...edge("upper", +1), fill: "tonexty", fillcolor: translucent(colour, 0.18) }];
}

function peakMark(point, peak, colour) {
  const marker = { size: 0.75 * theme.remPx, color: peak?.on_edge ? theme.card : colour, line: { color: theme.ink, width: 2 } };
  return point && { name: "peak", ...point, mode: "markers", marker };
}

/** The one wave that the first view's numbers come from. */
function briefTraces(timesMs, { result, style: { colour } }) {
  const estimate = estimateOf(result);
  return [
    ...band(timesMs, estimate, colour),
    line("wave", timesMs, estimate.difference_uv, colour, 3.4),
    hasPeak(result) && peakMark(peakPoint(estimate, timesMs, estimate.difference_uv), estimate.peak, colour),
  ].filter(Boolean);
}

function traces(timesMs, standardUv, { result, style: { colour } }, view) {
  const found = outcome(result, view.method);
  const estimate = drawnWave(found, limitUv);
  return [
    ...band(timesMs, view.isDenoised ? result.denoised : result, colour), // one kind in all panels, as the legend names it
    line("standard", timesMs, standardUv, theme.muted, 1.2, "2px,3px"),
    line("deviant", timesMs, result.average_uv, theme.muted, 1, "7px,4px"),
    line("difference", timesMs, result.difference_uv, colour, view.isDenoised ? 1.2 : 2.6),
    view.method !== "dw" && line("estimate", timesMs, estimate, theme.ink, 1.8),
    line("denoised", timesMs, result.denoised?.difference_uv, colour, 4),
    peakMark(peakPoint(found, timesMs, estimate), found.peak, colour),
  ].filter(Boolean);
}

function layout(state, view, { clientWidth, clientHeight }) {
  const top = 1.06 * (view.negativeUp ? -limitUv : limitUv);
  const rem = theme.remPx;
  return {
    margin: { l: 2.3 * rem, r: 2, t: 6, b: 1.8 * rem },
    xaxis: axis({ range: [...state.settings.analysis.epoch_ms], nticks: Math.min(6, Math.floor(clientWidth / (2.9 * rem))), tickangle: 0, ticklabelstandoff: Math.round(0.4 * rem) }),
    yaxis: axis({ range: [-top, top], tickvals: (clientHeight > 9 * rem ? [-1, -0.5, 0, 0.5, 1] : [-1, 0, 1]).map((part) => part * limitUv) }),
    shapes: [windowShape(state.window_ms)],
    annotations: [caption("µV", 0, 1), caption("ms", 1, 0)],
  };
}
