// One deviant's verdict, and how far it is from being done.

import { hasEnded } from "../status.js";
import { $, counted, joined, setText, signed } from "../text.js";
import { ending, finding, GOALS } from "./goals.js";

export function showVerdicts(state, { deviants, hasGoal }, run) {
  deviants.forEach(({ result }, index) => {
    const panel = $("#deviants").children[index];
    showInterval(panel, result);
    if (hasGoal) {
      showVerdict(panel, result, state.stopping, hasEnded(run));
      showPrecision($(".precision", panel), result, state);
    }
    const left = hasForecast(run) && result.minutes_left !== null ? `${minutes(result.minutes_left)} left` : "";
    const end = result.done ? ending(result) : { kind: "", label: left };
    for (const part of [".outlook", ".time-left"]) setText($(part, panel), end.label);
    $(".inflated", panel).hidden = !(result.early_amplitude && (result.done || hasEnded(run)));
    panel.dataset.ending = end.kind;
  });
}

/** Minutes left mean something only while trials come in as they should. */
export function hasForecast(run) {
  return run.phase === "live" && !hasEnded(run) && !run.is_saving && !run.alarms?.length;
}

function showVerdict(panel, result, stopping, isOver) {
  const { kind, words } = finding(result, stopping, isOver);
  $(".verdict", panel).dataset.verdict = kind;
  setText($(".verdict b", panel), words);
  showEvidence($(".evidence", panel), result);
  const explanation = $(".explanation", panel);
  explanation.hidden = !result.explanation;
  setText($("span", explanation), (explanation.title = result.explanation ?? ""));
}

function showInterval(panel, result) {
  const bounds = result.amplitude_interval_uv?.map((uv) => signed(uv, 1));
  const interval = bounds ? `Plain interval ${bounds.join(" to ")} µV` : "No plain interval yet";
  setText($(".interval", panel), joined(interval, result.early_amplitude && "early"));
}

/** The part of the way from no evidence (1) to the line, on a log scale. */
export function towardLine(evidence, threshold) {
  return Math.min(1, Math.max(0, Math.log(evidence) / Math.log(threshold)));
}

export function minutes(count) {
  return count < 1 ? "under 1 min" : `about ${Math.round(count)} min`;
}

function showEvidence(meter, { evidence, verdict, sign, decided_after: decidedAfter }) {
  const isOpen = verdict === "undecided";
  for (const side of ["absent", "present"]) {
    // A verdict stands, so its bar stays at the line whatever the evidence does later.
    const part = isOpen ? towardLine(evidence[side], evidence.threshold) : Number(side === verdict);
    $(`.toward-${side}`, meter).style.setProperty("--part", part);
  }
  const way = towardLine(Math.max(evidence.present, evidence.absent), evidence.threshold);
  const open = sign ? "not the sign sought" : `${Math.floor(100 * way)}% of the way`; // never rounded up to the line
  const note = isOpen ? open : `after ${counted(decidedAfter, "trial")}`;
  setText($(".evidence-note", meter), note);
  $(".track", meter).ariaLabel = `Evidence: ${note}`;
}

function showPrecision(meter, result, { stopping: { goal }, analysis_channel: channel }) {
  const { precision, evidence, goal_met: isMet } = result;
  const { measure, value, target, progress, reached } = precision;
  const isOnTarget = value !== null && (measure === "snr" ? value >= target : value <= target);
  const isTooSoon = goal !== "verdict" && isOnTarget && !reached && !isMet;
  setText($(".precision-note", meter), joined(channel, isTooSoon ? "too few trials" : GOALS[goal].near(precision)));
  const towardVerdict = result.sign ? 1 : towardLine(Math.max(evidence.present, evidence.absent), evidence.threshold);
  const part = goal === "verdict" ? towardVerdict : (progress ?? 0);
  // A goal that was met stands. Only under "snr" can it be met, by "absent", short of the target.
  $(".track i", meter).style.setProperty("--part", isMet && goal !== "snr" ? 1 : part);
}
