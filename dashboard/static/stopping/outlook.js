// The whole recording: how long it has to go, that it can stop, or what it lacks at the limit.

import { send } from "../desk/command.js";
import { showTitle } from "../status.js";
import { $, clock, fixed, joined, setList, setText } from "../text.js";
import { ending, GOALS } from "./goals.js";
import { minutes } from "./verdict.js";

const LEAST_SAVING_S = 6; // less would read "0.0 min"

$("#play-on").onclick = () => send({ action: "play_on" }, $("#refusal"));

/** `run` may be newer than the state's own. */
export function showOutlook({ stopping, sounds, learning, settings }, { deviants }, run) {
  // A verdict ends neither a training nor a test.
  const isMet = stopping.goal_met && !learning;
  const isShort = !stopping.goal_met && !learning && Boolean(stopping.can_stop || run.can_play_on || run.is_playing_on);
  const isLate = deviants.some(({ result }) => result.done_reason === "limit");

  $("#stop").hidden = !isMet;
  setList($("#stop ul"), isMet ? endings(deviants, stopping.goal).map(([words, names]) => `${words}: ${names}`) : []);
  const isEarly = deviants.every(({ result }) => result.done_after < settings.stopping.max_deviants);
  const gain = isLate ? "The goal was met after the limit" : joined(saving(run), isEarly && GOALS[stopping.goal].met);
  setText($("#saving"), isMet ? gain : "");

  $("#short").hidden = !isShort;
  setText($("#short strong"), run.is_playing_on ? "Playing on" : stopping.can_stop ? "Limit reached" : "Sounds ended");
  const lacking = deviants.filter(({ result }) => !result.goal_met);
  setList($("#short ul"), isShort ? endings(lacking, stopping.goal).map(([words, names]) => `${names}: ${words || "not done"}`) : []);
  $("#play-on").hidden = !run.can_play_on;

  $("#limit").hidden = !run.limit_notice || Boolean(learning);
  setText($("#limit"), run.limit_notice ?? "");
  showTitle();

  const { minutes_left: left, at_most_minutes: most } = stopping;
  const done = `${deviants.length - lacking.length} of ${deviants.length} done`;
  const forecast = left === null ? "No forecast yet" : `${minutes(left)} left`;
  $("#forecast").hidden = sounds === 0 || Boolean(learning);
  setText($("#forecast b"), isShort ? "Goal not met" : !isMet ? forecast : isLate ? "Goal met" : `Done at ${clock(stopping.could_stop_at_s)}`);
  setText($("#forecast span"), isMet || isShort || most === null ? done : `${done} · at most ${Math.ceil(most)} min`);
}

function saving({ needed_s: neededS, planned_s: plannedS }) {
  if (!neededS || plannedS - neededS < LEAST_SAVING_S) return "";
  const [needed, planned] = [neededS, plannedS].map((seconds) => Math.round(seconds / 6) / 10); // as the terminal rounds them
  return `${fixed(planned - needed, 1)} of ${fixed(planned, 1)} min to spare`;
}

/** Each way of ending, with the names of the deviants that ended so. */
function endings(deviants, goal) {
  const groups = new Map();
  for (const { name, result } of deviants) {
    const { words } = ending(result, goal);
    groups.set(words, [...(groups.get(words) ?? []), name]);
  }
  return [...groups].map(([words, names]) => [words, names.join(", ")]);
}
