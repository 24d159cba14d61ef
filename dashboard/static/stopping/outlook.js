// The whole recording: how long it has to go, that it can stop, or what it lacks at the limit.

import { send } from "../desk/command.js";
import { hasStandingFault } from "../log.js";
import { alarmsOf, hasEnded, showTitle } from "../status.js";
import { $, clock, counted, fixed, joined, setList, setText } from "../text.js";
import { finding, GOALS } from "./goals.js";
import { hasForecast, minutes } from "./verdict.js";

const LEAST_SAVING_S = 6; // less would read "0.0 min"

$("#play-on").onclick = () => send({ action: "play_on" }, $("#refusal"));

/** `run` may be newer than the state's own. */
export function showOutlook(state, { deviants, hasGoal }, run) {
  const { stopping, sounds, settings } = state;
  const isOver = hasEnded(run);
  const isMet = stopping.goal_met;
  const isShort = !isMet && Boolean(stopping.can_stop || run.can_play_on || run.is_playing_on);
  const isLate = deviants.some(({ result }) => result.done_reason === "limit");

  $("#stop").hidden = !isMet;
  const doubt = alarmsOf(run).length ? "alarm" : hasStandingFault(state) ? "caution" : "";
  $("#stop").classList.toggle("doubted", Boolean(doubt));
  setText($("#stop strong"), doubt || isOver ? "Goal met" : "You can stop");
  const findings = grouped(deviants, (result) => finding(result, stopping, isOver).words);
  setList($("#stop ul"), isMet ? findings.map(([words, names]) => `${words}: ${names}`) : []);
  const isEarly = deviants.every(({ result }) => result.done_after < settings.stopping.max_deviants);
  const gain = isLate ? "The goal was met after the limit" : joined(!isOver && saving(run), isMet && isEarly && GOALS[stopping.goal].met);
  setText($("#saving"), !isMet ? "" : doubt ? `Read the ${doubt} before you rely on this` : gain);

  $("#short").hidden = !isShort;
  setText($("#short strong"), run.is_playing_on && !isOver ? "Playing on" : stopping.can_stop ? "Limit reached" : "Sounds ended");
  const lacking = deviants.filter(({ result }) => !result.goal_met);
  setList($("#short ul"), isShort ? grouped(lacking, (result) => result.shortfall).map(([words, names]) => `${names}: ${words || "not done"}`) : []);
  $("#play-on").hidden = !run.can_play_on;

  $("#limit").hidden = !run.limit_notice || isOver;
  setText($("#limit"), run.limit_notice ?? "");
  showTitle();

  const { minutes_left: left, at_most_minutes: most } = stopping;
  const done = `${deviants.length - lacking.length} of ${counted(deviants.length, "deviant")} done`;
  const isKnown = hasForecast(run);
  const forecast = !isKnown ? "Time left unknown" : left === null ? "No forecast yet" : `${minutes(left)} left`;
  $("#forecast").hidden = sounds === 0 || !hasGoal || isOver || Boolean(run.is_saving);
  setText($("#forecast b"), isShort ? "Goal not met" : !isMet ? forecast : isLate ? "Goal met" : `Done at ${clock(stopping.could_stop_at_s)}`);
  setText($("#forecast span"), isMet || isShort || !isKnown || most === null ? done : `${done} · at most ${Math.ceil(most)} min`);
}

function saving({ needed_s: neededS, planned_s: plannedS }) {
  if (!neededS || plannedS - neededS < LEAST_SAVING_S) return "";
  const [needed, planned] = [neededS, plannedS].map((seconds) => Math.round(seconds / 6) / 10); // as the terminal rounds them
  return `${fixed(planned - needed, 1)} of ${fixed(planned, 1)} min to spare`;
}

/** Each of the deviants' descriptions, with the names of those that share it. */
function grouped(deviants, describe) {
  const groups = new Map();
  for (const { name, result } of deviants) {
    const words = describe(result);
    groups.set(words, [...(groups.get(words) ?? []), name]);
  }
  return [...groups].map(([words, names]) => [words, names.join(", ")]);
}
