// The operator's row: sound, recording, set-up and notes.

import { $, clock, setRows, setText } from "../text.js";
import { sendOnSubmit } from "./command.js";
import { showConditions } from "./conditions.js";
import { showSound } from "./sound.js";
import { showStreams } from "./streams.js";

sendOnSubmit($("#notes form"), () => ({ action: "note", text: $("#note").value }), () => $("#notes form").reset());

export function showDesk(run, state) {
  $("#desk").hidden = false;
  showSound(run.sound);
  showRecording(run);
  showStreams(run);
  showConditions(run, state);
  showNotes(run.notes ?? []);
}

function showRecording({ recording, phase }) {
  const isWriting = phase === "live" && recording?.bytes > 0;
  const [state, words] = !recording ? ["off", "Not recording"]
    : recording.alarm ? ["failed", "Recording failed"]
    : isWriting ? ["on", "Recording"]
    : ["idle", phase === "finished" ? "Recorded" : "No EEG to record"];
  $("#recording").dataset.state = state;
  setText($("#recording b"), recording?.bytes ? `${words} · ${(recording.bytes / 1e6).toFixed(1)} MB` : words);
  setText($("#recording bdi"), recording?.path ?? "");
  $("#recording").title = recording?.path ?? "";
}

function showNotes(notes) {
  setText($("#open-notes"), notes.length ? `Notes (${notes.length})` : "Notes");
  setRows($("#notes tbody"), notes.map(({ elapsed_s: elapsedS, text }) => [clock(elapsedS), text]).reverse());
}
