// The whole recording: how long it has to go, or that it can stop and how each deviant ended.

import { showTitle } from "../status.js";
import { $, clock, setList, setText } from "../text.js";
import { minutes } from "./verdict.js";

export function showOutlook({ stopping, sounds, learning }, { deviants }) {
  const { minutes_left: left, at_most_minutes: most } = stopping;
  const canStop = stopping.can_stop && !learning; // a verdict ends neither a training nor a test
  $("#stop").hidden = !canStop;
  setList($("#stop ul"), canStop ? endings(deviants) : []);
  showTitle();

  const done = `${deviants.filter(({ result }) => result.done).length} of ${deviants.length} done`;
  $("#forecast").hidden = sounds === 0 || Boolean(learning);
  setText($("#forecast b"), canStop ? `Done at ${clock(stopping.could_stop_at_s)}` : left === null ? "No forecast yet" : `${minutes(left)} left`);
  setText($("#forecast span"), canStop || most === null ? done : `${done} · at most ${Math.ceil(most)} min`);
}

/** A line for each way of ending, with the deviants that ended so. */
function endings(deviants) {
  const groups = new Map();
  for (const { name, result } of deviants) groups.set(ending(result), [...(groups.get(ending(result)) ?? []), name]);
  return [...groups].map(([words, names]) => `${words}: ${names.join(", ")}`);
}

function ending({ verdict, done_reason: reason, precision }) {
  if (verdict === "absent") return "Absent";
  if (verdict === "undecided") return "Undecided at the trial limit";
  if (!precision.target) return "Present";
  return reason === "measured" || precision.reached ? "Present and measured" : "Present, but short of the target";
}
