// What the state says of one method for one deviant. A slow method may lag, have no wave, or not be in µV.

import { counted, joined } from "./text.js";

export function methodTitle(state, method) {
  return state.method_titles?.[method] ?? method;
}

/** Whether the server has left this method's wave out, as it does until it is asked for all. */
export function isLeftOut({ waves_uv: waves }, method) {
  return method !== "dw" && waves?.[method] === undefined;
}

export function outcome(result, method) {
  const extraction = result.extractions?.[method];
  const wave = (method === "dw" ? result.difference_uv : result.waves_uv?.[method]) ?? null;
  return {
    wave,
    peak: result.peaks?.[method],
    trials: extraction?.trials ?? result.accepted,
    reason: extraction?.reason ?? "",
    caution: extraction?.details?.caution ?? "",
    isInUv: extraction?.is_in_uv ?? true,
  };
}

/** What the numbers of a method beyond the usual six rest on, or why a wave is not drawn. */
export function basis(result, method) {
  const { wave, trials, isInUv, caution } = outcome(result, method);
  if (isLeftOut(result, method)) return "Wave not received";
  if (!result.extractions?.[method]) return "";
  return wave ? joined(`From ${counted(trials, "trial")}`, !isInUv && "not in µV", caution && "unreliable") : "No estimate";
}

/** The wave for an axis that ends at `limitUv`. One in other units is stretched to fit. */
export function drawnWave({ wave, isInUv }, limitUv) {
  if (!wave || isInUv) return wave;
  const largest = Math.max(...wave.map(Math.abs)) || 1;
  return wave.map((value) => (0.9 * limitUv * value) / largest);
}

/** Where the peak's mark goes on `wave`, or null. */
export function peakPoint({ peak }, timesMs, wave) {
  if (!wave || !Number.isFinite(peak?.latency_ms)) return null;
  return { x: [peak.latency_ms], y: [peak.amplitude_uv ?? wave[timesMs.findIndex((ms) => ms >= peak.latency_ms)]] };
}
