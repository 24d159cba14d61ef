// The header and the alarms: the run's phase, who is recorded, how far it has got, and what needs action now.

import { $, clock, counted, fixed, joined, setList, setText } from "./text.js";

const PHASE_NAMES = { waiting: "Waiting", live: "Live", stalled: "Stalled", finished: "Finished" };
const STEP_NAMES = { between: "Ready", fitting: "Fitting" };
const FALLBACK_MESSAGES = { waiting: "Waiting for a stream.", stalled: "No EEG is arriving." };

// Sheets end below the alarms, however many there are.
const clearAlarms = () => document.body.style.setProperty("--alarms-end", `${$("#alarms").getBoundingClientRect().bottom}px`);
const sizes = new ResizeObserver(clearAlarms);
for (const part of ["#alarms", "#desk", "header"]) sizes.observe($(part));

export function hasEnded(run) {
  return run.phase === "finished" || Boolean(run.saved);
}

export function alarmsOf({ alarms = [], recording }) {
  return [...new Set([...alarms, recording?.alarm])].filter(Boolean);
}

export function showRun(run) {
  // A live run's message matters only while there is EEG but no sign of any sound.
  const isUneventful = run.phase === "live" && (run.sounds > 0 || run.stream?.markers !== null);
  const alarms = alarmsOf(run);
  showAlarms(alarms);
  const isSaid = isUneventful || alarms.includes(run.message);
  showPhase(hasEnded(run) ? "finished" : run.phase, phaseName(run), isSaid ? "" : run.message || FALLBACK_MESSAGES[run.phase]);
  setText($("#source"), run.stream?.eeg ?? { waiting: "No stream", finished: "" }[run.phase] ?? "No EEG");
  setText($("#stream"), run.stream ? describeStream(run.stream, run.phase) : "");
  setText($("#elapsed"), clock(run.elapsed_s ?? 0));
  const planned = run.planned_sounds;
  setText($("#sounds"), planned ? `${run.sounds} of ${planned} sounds` : counted(run.sounds, "sound"));
  $("#progress").hidden = run.progress === null;
  $("#progress").value = run.progress ?? 0;
  showBlock(hasEnded(run) ? null : run.block, Boolean(run.briefing));
}

/** `run` is the last that was heard, if any. A monitor that closes after its run is no fault. */
export function showLost(run) {
  if (run && hasEnded(run)) return showPhase("finished", phaseName(run), "The run finished and the monitor has closed.");
  if (run?.study?.step === "between") return showPhase("finished", "Closed", "");
  const { phase } = document.body.dataset;
  if (phase === "lost") return;
  // Only a run that was going on is an emergency.
  showAlarms(["live", "stalled"].includes(phase) ? ["Contact with the monitor was lost during the run."] : []);
  showBlock(null);
  showPhase("lost", "Server lost", `No answer from the monitor (${new Date().toLocaleTimeString()}). This page is not live. Trying to reconnect…`);
}

export function showParticipant({ participant, learning, simulated }) {
  const id = participant?.id ?? learning?.participant;
  const who = id ? joined(`Participant ${id}`, participant?.visit && `visit ${participant.visit}`) : learning ? "No participant code" : "";
  $("#participant").hidden = !who;
  setText($("#participant"), ($("#participant").title = who));
  $("#simulated").hidden = !simulated;
}

/** The tab's title, for an operator who is in another window. */
export function showTitle() {
  const { phase } = document.body.dataset;
  const stop = `${$("#stop").classList.contains("doubted") ? "!" : "✔"} ${$("#stop strong").textContent}`;
  const outlook = !$("#stop").hidden ? stop : !$("#short").hidden && `! ${$("#short strong").textContent}, goal not met`;
  const title = joined(!$("#alarms").hidden && "⚠ ALARM", phase !== "lost" && outlook, $("#phase").textContent, "mmnlive");
  if (document.title !== title) document.title = title;
}

function phaseName(run) {
  if (run.saved) return "Saved";
  if (run.is_saving) return "Saving";
  if (run.phase === "live" && run.block?.is_break) return run.briefing ? "Rest" : "Break";
  return (run.phase !== "stalled" && STEP_NAMES[run.study?.step]) || PHASE_NAMES[run.phase];
}

/** A training tells of its rests in a line that is always there, so that its charts keep their size. */
function showBlock(block, isBriefed) {
  setText($("#block"), block?.count > 1 ? `Block ${block.number} of ${block.count}` : "");
  $("#break").hidden = !block?.is_break || isBriefed;
  if (!block?.is_break) return;
  setText($("#break span"), block.is_waiting ? "The next block waits until you press Continue." : `The next block starts in ${Math.ceil(block.break_left_s)} s.`);
}

function showAlarms(alarms) {
  $("#alarms").hidden = alarms.length === 0;
  setList($("#alarms ul"), alarms);
}

function showPhase(phase, name, message) {
  if (document.body.dataset.phase !== phase) document.body.dataset.phase = phase;
  setText($("#phase"), name);
  showTitle();
  $("#banner").hidden = !message;
  setText($("#banner"), message ?? "");
}

function describeStream(stream, phase) {
  return joined(
    phase === "stalled" && `silent for ${fixed(stream.silence_s, 0)} s`,
    counted(stream.channel_count, "channel"),
    `${Number(stream.nominal_rate_hz.toFixed(2))} Hz`,
    stream.measured_rate_hz !== null && `${fixed(stream.measured_rate_hz, 1)} Hz measured`,
    stream.markers === null ? "no marker stream" : `markers: ${stream.markers}`,
  );
}
