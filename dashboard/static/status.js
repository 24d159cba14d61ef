// What the operator must know before trusting a number: the run's phase, the stream's health, alarms, warnings.

import { $, clock, counted, fixed, joined, setList, setText } from "./text.js";

const PHASE_NAMES = { waiting: "Waiting", live: "Live", stalled: "Stalled", finished: "Finished", lost: "Server lost" };
const FALLBACK_MESSAGES = { waiting: "Waiting for a stream.", stalled: "No EEG is arriving." };

export function showRun(run) {
  // A live run's message matters only while there is EEG but no sign of any sound.
  const isUneventful = run.phase === "live" && (run.sounds > 0 || run.stream?.markers !== null);
  const alarms = alarmsOf(run);
  showAlarms(alarms);
  const isSaid = isUneventful || alarms.includes(run.message);
  showPhase(run.phase, isSaid ? "" : run.message || FALLBACK_MESSAGES[run.phase]);
  setText($("#source"), run.stream?.eeg ?? (run.phase === "waiting" ? "No stream" : "No EEG"));
  setText($("#stream"), run.stream ? describeStream(run.stream, run.phase) : "");
  setText($("#elapsed"), clock(run.elapsed_s ?? 0));
  const planned = run.planned_sounds;
  setText($("#sounds"), planned ? `${run.sounds} of ${planned} sounds` : counted(run.sounds, "sound"));
  $("#progress").hidden = run.progress === null;
  $("#progress").value = run.progress ?? 0;
}

export function showLost() {
  const { phase } = document.body.dataset;
  if (phase === "lost") return;
  const cause = phase === "finished" ? "The run finished and the monitor has closed" : "No answer from the monitor";
  // Only a run that was going on is an emergency.
  showAlarms(["live", "stalled"].includes(phase) ? ["Contact with the monitor was lost during the run."] : []);
  showPhase("lost", `${cause} (${new Date().toLocaleTimeString()}). This page is not live. Trying to reconnect…`);
}

export function showNotices({ simulated, warning_details: details, channel, analysis_channel: analysed }) {
  const warnings = details.filter(({ code }) => code !== "limit_reached").map(({ text }) => text); // that has a banner
  $("#simulated").hidden = !simulated;
  $("#warnings").hidden = warnings.length === 0;
  setList($("#warnings"), warnings);
  // The box scrolls, so the first line must tell that there are more.
  [...$("#warnings").children].forEach((item, at) => (item.dataset.place = warnings.length > 1 ? ` ${at + 1} of ${warnings.length}` : ""));
  $("#other-channel").hidden = channel === analysed;
  setText($("#other-channel span"), `Viewing ${channel}. The analysis and the saved result stay on ${analysed}.`);
  setText($("#other-channel button"), `Back to ${analysed}`);
}

/** The tab's title, for an operator who is in another window. */
export function showTitle() {
  const { phase } = document.body.dataset;
  const outlook = !$("#stop").hidden ? "✔ You can stop" : !$("#short").hidden && `! ${$("#short strong").textContent}, goal not met`;
  const title = joined(!$("#alarms").hidden && "⚠ ALARM", phase !== "lost" && outlook, PHASE_NAMES[phase], "mmnlive");
  if (document.title !== title) document.title = title;
}

function alarmsOf({ alarms = [], recording }) {
  return [...new Set([...alarms, recording?.alarm])].filter(Boolean);
}

function showAlarms(alarms) {
  $("#alarms").hidden = alarms.length === 0;
  setList($("#alarms ul"), alarms);
}

function showPhase(phase, message) {
  const name = PHASE_NAMES[phase];
  if (document.body.dataset.phase !== phase) document.body.dataset.phase = phase;
  showTitle();
  setText($("#phase"), name);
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
