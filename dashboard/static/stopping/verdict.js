// One deviant's verdict, and how far it is from being done.

import { $, fixed, joined, setText, signed } from "../text.js";

const WORDS = { present: "Present", absent: "Absent", undecided: "Undecided" };
const REASONS = { measured: "measured", absent: "absent", limit: "trial limit" };

export function showVerdict(panel, result) {
  const badge = $(".verdict", panel);
  badge.dataset.verdict = result.verdict;
  setText($("b", badge), WORDS[result.verdict]);
  setText($("span", badge), result.decided_after === null ? `at ${result.presented}` : `after ${result.decided_after}`);
  showEvidence($(".evidence", panel), result);
  showPrecision($(".precision", panel), result);
  const bounds = result.amplitude_interval_uv?.map((uv) => signed(uv, 1));
  const interval = bounds ? `Interval ${bounds.join(" to ")} µV` : "No interval yet";
  setText($(".interval", panel), joined(interval, result.early_amplitude && "early"));
}

/** The part of the way from no evidence (1) to the line, on a log scale. */
export function towardLine(evidence, threshold) {
  return Math.min(1, Math.max(0, Math.log(evidence) / Math.log(threshold)));
}

export function minutes(count) {
  return count < 1 ? "under 1 min" : `about ${Math.round(count)} min`;
}

function showEvidence(meter, { evidence, verdict }) {
  const isOpen = verdict === "undecided";
  for (const side of ["absent", "present"]) {
    // A verdict stands, so its bar stays at the line whatever the evidence does later.
    const part = isOpen ? towardLine(evidence[side], evidence.threshold) : Number(side === verdict);
    $(`.toward-${side}`, meter).style.setProperty("--part", part);
  }
  const strongest = Math.floor(10 * Math.max(evidence.present, evidence.absent)) / 10; // never rounded up to the line
  const note = isOpen ? `${fixed(strongest, 1)} of ${Number(evidence.threshold.toFixed(1))}` : "reached";
  setText($(".evidence-note", meter), note);
  $(".track", meter).ariaLabel = `Evidence: ${note}`;
}

function showPrecision(meter, { precision, done, done_reason: reason, minutes_left: left }) {
  const { measure, value, target, progress, reached } = precision;
  const goal = target ? ` of ${target}` : "";
  const note = measure === "snr" ? `SNR ${fixed(value, 1)}${goal}` : `SME ${fixed(value, 2)} to ${target} µV`;
  const isTooSoon = !reached && value !== null && (measure === "snr" ? value >= target : value <= target);
  setText($(".precision-note", meter), isTooSoon ? "Too few trials" : note);
  $(".track i", meter).style.setProperty("--part", reached ? 1 : (progress ?? 0));
  const why = reason === "measured" && !target ? "present" : REASONS[reason];
  setText($(".outlook", meter), done ? `Done: ${why}` : left === null ? "" : minutes(left));
  meter.classList.toggle("done", done);
}
