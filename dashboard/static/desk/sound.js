// The sound's state and level, and its buttons. Each keeps its place, so a double tap cannot undo a pause.

import { $, counted, joined, setText } from "../text.js";
import { send, sendOnSubmit } from "./command.js";

const STATE_NAMES = { ready: "Sound ready", playing: "Playing", paused: "Paused", stopped: "Sound stopped", finished: "Sound finished", failed: "Sound failed" };
let state = null;
let waitsAtBreaks;

const give = (action) => send({ action }, $("#refusal"));
// The second click of a double click finds the sound in another state, and must not act on that.
const once = (act) => ({ detail }) => detail > 1 || act();
const waiting = Object.assign(document.createElement("input"), { type: "checkbox", role: "switch" });
const carryOn = Object.assign(document.createElement("button"), { id: "continue", type: "button", textContent: "Continue" });
const breaks = Object.assign(document.createElement("label"), { id: "wait-at-breaks" });
breaks.append(waiting, "Wait at breaks");
$("#sound-buttons").append(carryOn, breaks);

$("#play").onclick = once(() => give(state === "paused" ? "resume" : "start"));
$("#pause").onclick = () => give("pause");
carryOn.onclick = once(() => give("resume"));
waiting.onchange = async () => {
  if (!(await send({ action: "wait_at_breaks", on: waiting.checked }, $("#refusal")))) waiting.checked = waitsAtBreaks;
};
$("#end").popoverTargetAction = "show";
// A stop cannot be undone, so it is confirmed; but the silence does not wait for that.
$("#end").onclick = () => give("pause");
$("#refusal").onclick = ({ target }) => setText(target, "");
sendOnSubmit($("#ending form"), () => ({ action: "stop" }), () => $("#ending").togglePopover(false));

export function showSound(sound) {
  $("#sound").hidden = !sound;
  if (!sound) return;
  state = $("#sound").dataset.state = sound.state;
  setText($("#sound-state"), sound.is_waiting ? "Break" : STATE_NAMES[state]);
  if (sound.waits_at_breaks !== waitsAtBreaks) waiting.checked = waitsAtBreaks = sound.waits_at_breaks;
  breaks.hidden = carryOn.hidden = waitsAtBreaks === undefined;
  carryOn.disabled = !sound.is_waiting;
  setText($("#level"), sound.calibrated ? `${Number(sound.level_db_spl.toFixed(1))} dB SPL` : sound.is_silent ? "silent" : "uncalibrated");
  $("#level").classList.toggle("doubtful", !sound.calibrated && !sound.is_silent);
  const details = joined(sound.message, sound.underruns > 0 && counted(sound.underruns, "underrun"), `${sound.played} of ${sound.planned} played`);
  setText($("#played"), details);
  setText($("#device"), sound.device);
  $("#sound .lines").title = joined(details, sound.device);
  setText($("#play"), state === "ready" ? "Start" : "Resume");
  $("#play").disabled = Boolean(sound.is_waiting) || !["ready", "paused"].includes(state);
  // Pause stays on offer while paused: a pause for a stall ends by itself, unless the operator takes it over.
  $("#pause").disabled = $("#end").disabled = !["playing", "paused"].includes(state);
}

/** Nothing is started blind, but the buttons that silence stay as they are. */
export function showSoundLost() {
  $("#sound").dataset.state = "unknown";
  setText($("#sound-state"), "Sound unknown");
  $("#play").disabled = carryOn.disabled = true;
}
