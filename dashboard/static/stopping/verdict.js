// One deviant's verdict, and how far it is from being done.

import { $, fixed, joined, setText, signed } from "../text.js";
import { ending, GOALS } from "./goals.js";

const WORDS = { present: "Present", absent: "Absent", undecided: "Undecided" };

export function showVerdict(panel, result, goal) {
  const badge = $(".verdict", panel);
  badge.dataset.verdict = result.verdict;
  setText($("b", badge), WORDS[result.verdict]);
  setText($("span", badge), result.decided_after === null ? `at ${result.presented}` : `after ${result.decided_after}`);
  showEvidence($(".evidence", panel), result);
  showPrecision($(".precision", panel), result, goal);
  const explanation = $(".explanation", panel);
  explanation.hidden = !result.explanation;
  setText($("span", explanation), (explanation.title = result.explanation ?? ""));
  const bounds = result.amplitude_interval_uv?.map((uv) => signed(uv, 1));
  const interval = bounds ? `Plain interval ${bounds.join(" to ")} µV` : "No plain interval yet";
  setText($(".interval", panel), joined(interval, result.early_amplitude && "early"));
  $(".interval", panel).classList.toggle("is-spare", Boolean(result.denoised) && !result.early_amplitude);
}

/** The part of the way from no evidence (1) to the line, on a log scale. */
export function towardLine(evidence, threshold) {
  return Math.min(1, Math.max(0, Math.log(evidence) / Math.log(threshold)));
}

export function minutes(count) {
  return count < 1 ? "under 1 min" : `about ${Math.round(count)} min`;
}

function showEvidence(meter, { evidence, verdict, sign }) {
  const isOpen = verdict === "undecided";
  for (const side of ["absent", "present"]) {
    // A verdict stands, so its bar stays at the line whatever the evidence does later.
    const part = isOpen ? towardLine(evidence[side], evidence.threshold) : Number(side === verdict);
    $(`.toward-${side}`, meter).style.setProperty("--part", part);
  }
  const strongest = Math.floor(10 * Math.max(evidence.present, evidence.absent)) / 10; // never rounded up to the line
  const note = sign ? `${sign} response` : isOpen ? `${fixed(strongest, 1)} of ${Number(evidence.threshold.toFixed(1))}` : "reached";
  setText($(".evidence-note", meter), note);
  $(".track", meter).ariaLabel = `Evidence: ${note}`;
}

function showPrecision(meter, result, goal) {
  const { precision, evidence, done, goal_met: isMet, minutes_left: left } = result;
  const { measure, value, target, progress, reached } = precision;
  const isOnTarget = value !== null && (measure === "snr" ? value >= target : value <= target);
  const isTooSoon = goal !== "verdict" && isOnTarget && !reached && !isMet;
  setText($(".precision-note", meter), isTooSoon ? "Too few trials" : GOALS[goal].near(precision));
  const towardVerdict = result.sign ? 1 : towardLine(Math.max(evidence.present, evidence.absent), evidence.threshold);
  const part = goal === "verdict" ? towardVerdict : (progress ?? 0);
  // A goal that was met stands. Only under "snr" can it be met, by "absent", short of the target.
  $(".track i", meter).style.setProperty("--part", isMet && goal !== "snr" ? 1 : part);
  const end = done ? ending(result, goal) : { kind: "", label: left === null ? "" : minutes(left) };
  setText($(".outlook", meter), end.label);
  meter.dataset.ending = end.kind;
  meter.classList.toggle("done", done);
}
