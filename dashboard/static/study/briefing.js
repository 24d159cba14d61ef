// A training or a test: what the operator checks before the start, and when the next rest comes.

import { $, clock, counted, joined, setText } from "../text.js";

export function showBriefing({ briefing, block, sound, saved }, isServed) {
  $("#briefing").hidden = !briefing || Boolean(saved); // the charts need the room
  $("#blind").hidden = !briefing?.blind;
  if (!briefing) return;
  const isTraining = briefing.activity === "training";
  setText($("#briefing b"), isTraining ? dayName(briefing) : `Behavioural test of ${briefing.feature}`);
  setText($("#briefing span"), isTraining ? starts(briefing) : earlierRuns(briefing));
  $("#briefing").classList.toggle("is-resting", isServed && Boolean(block?.is_break));
  setText($("#rests"), isTraining && isServed ? rests(briefing, block, sound.state) : "");
}

function dayName({ day, earlier_today: earlier }) {
  if (day === null) return "Training";
  return `${day === 1 ? "First day of training" : `Training, day ${day}`}${earlier ? `, run ${earlier + 1} today` : ""}`;
}

function starts({ day, start, note }) {
  if (day === null) return note ?? "No progress is kept without a participant code.";
  const words = (one) => (one ? `starts from ${Number(one.threshold.toPrecision(3))} ${one.unit ?? ""}` : "has no earlier threshold");
  return joined(...Object.entries(start).map(([name, one]) => `${name[0].toUpperCase()}${name.slice(1)} ${words(one)}`));
}

function earlierRuns({ earlier_runs: count }) {
  if (count === null) return "";
  return count ? `This id has ${counted(count, "earlier run")} of training or tests.` : "This id has had no training or test.";
}

function rests({ rests: count, rest_s: restS }, block, state) {
  if (state === "ready") return count ? `${counted(count, "rest")} of ${restS} s` : "No rests";
  if (!["playing", "paused"].includes(state) || !count) return "";
  if (block.is_break) return `Resting, ${clock(Math.ceil(block.break_left_s))} left`;
  return block.next_break_s === null ? "No more rests" : `Next rest in ${clock(Math.ceil(block.next_break_s))}`;
}
