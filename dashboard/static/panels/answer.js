// One deviant's amplitude and latency in plain words, for the first view.

import { hasVerdicts } from "../stopping/goals.js";
import { $, counted, fixed, setText, signed } from "../text.js";

const FEWEST_TRIALS = 10; // a mean of fewer is mostly noise, and would be read as a result

/** The denoised estimate where there is one, and otherwise the plain average, named as such. */
export function estimateOf(result) {
  const { denoised } = result;
  if (denoised) return { kind: "Denoised", intervalName: "95% interval", ...denoised };
  const { difference_uv, band_uv, mean_amplitude_uv, amplitude_interval_uv: interval_uv } = result;
  return { kind: "Plain", intervalName: "Interval", difference_uv, band_uv, mean_amplitude_uv, interval_uv, peak: result.peaks?.dw, trials: result.trials };
}

/** Peaks are sought with one sign, so a response of the other has none. */
export function hasPeak(result) {
  const { peak, trials } = estimateOf(result);
  if (trials < FEWEST_TRIALS || result.verdict === "absent") return false;
  return Number.isFinite(peak?.latency_ms) && !(result.sign && result.verdict !== "present");
}

const isOffZero = (intervalUv) => Boolean(intervalUv) && intervalUv[0] * intervalUv[1] > 0;

/** "No MMN" can stand beside an interval without zero, which would look like a contradiction. */
function ruledOut(intervalUv, smallestUv) {
  return `A ${smallestUv}\u00a0µV peak is ruled out${isOffZero(intervalUv) ? "; this is smaller, or chance" : ""}`;
}

export function showAnswer(panel, result, { channel, settings, stopping }) {
  const hasVerdict = hasVerdicts(stopping);
  const { kind, intervalName, mean_amplitude_uv: meanUv, interval_uv: intervalUv, peak, trials } = estimateOf(result);
  const isTooSoon = trials < FEWEST_TRIALS;
  const bounds = intervalUv?.map((uv) => signed(uv, 1)).join(" to ").replaceAll(" ", "\u00a0");
  const doubt = peak?.on_edge ? " (edge)" : result.verdict === "present" || !hasVerdict ? "" : " (unsure)";
  setText($(".mean", panel), signed(isTooSoon ? null : meanUv, 1));
  setText($(".mean-source", panel), channel ? `${kind} mean at ${channel}` : "Mean amplitude");
  // Without a word on it, an interval that points the other way reads as a contradiction.
  const differs = isOffZero(intervalUv) ? result.verdict === "undecided" && !result.sign : result.verdict === "present";
  const note = differs && hasVerdict ? " (the verdict also weighs the shape)" : "";
  setText($(".mean-interval", panel), isTooSoon ? "Too few trials" : bounds ? `${intervalName} ${bounds}\u00a0µV${note}` : "No interval yet");
  const noPeak = result.verdict === "absent" ? ruledOut(intervalUv, settings.stopping.smallest_effect_uv) : "No latency";
  setText($(".peak-time", panel), hasPeak(result) ? `Peak at ${fixed(peak.latency_ms, 0)} ms${doubt}` : noPeak);
  $(".peak-time", panel).classList.toggle("is-sure", hasVerdict && hasPeak(result) && !doubt);
  setText($(".mean-trials", panel), counted(trials, "trial"));
}
