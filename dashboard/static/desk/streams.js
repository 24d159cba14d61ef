// The streams in sight, and the operator's choice among them.

import { $, counted, fromTemplate, joined, setChildren, setText } from "../text.js";
import { sendOnSubmit } from "./command.js";

const sheet = $("#streams");
const ticks = new Map(); // by uid: the list changes under the operator's hand, and the choice must not
let chosenEeg = null;
let run = { streams: [] };

const eegInUse = () => run.streams.find((stream) => stream.can_be_eeg && stream.in_use);
const isTicked = ({ uid, in_use: inUse }) => ticks.get(uid) ?? inUse;
const markerStreams = () => run.streams.filter((stream) => !stream.can_be_eeg);

sheet.onchange = ({ target }) => {
  if (target.type === "radio") chosenEeg = target.value;
  else ticks.set(target.value, target.checked);
  showStreams(run);
};
sheet.ontoggle = ({ newState }) => {
  if (newState === "open") return;
  ticks.clear();
  chosenEeg = null;
  setText($(".refusal", sheet), "");
};
sendOnSubmit($("form", sheet), choice, () => sheet.togglePopover(false));

/** Only what the operator has touched or was asked: the monitor goes on finding the rest by itself. */
function choice() {
  return {
    action: "choose",
    eeg: eegInUse() ? undefined : (chosenEeg ?? undefined),
    markers: ticks.size || run.asks === "markers" ? markerStreams().filter(isTicked).map(({ uid }) => uid) : undefined,
  };
}

export function showStreams(newRun) {
  const isNewQuestion = newRun.asks && newRun.asks !== run.asks;
  run = { ...newRun, streams: newRun.streams ?? [] };
  const eegUid = eegInUse()?.uid ?? chosenEeg;
  const isFixed = run.stream !== null;
  fill($("#eeg-streams"), run.streams.filter((stream) => stream.can_be_eeg), ({ uid }) => ({ checked: uid === eegUid, disabled: isFixed }));
  fill($("#marker-streams"), markerStreams(), (stream) => ({ checked: isTicked(stream) }));
  setText($("#eeg-hint"), isFixed ? "fixed for this run" : run.asks ? "more than one fits: which is your participant’s?" : "");
  setText($("#marker-hint"), run.asks === "markers" ? "several send sounds: tick only your participant’s" : "");
  $("[type=submit]", sheet).disabled = run.asks === "eeg" ? !run.streams.some(({ uid }) => uid === eegUid) : !run.asks && !ticks.size && !chosenEeg;
  $("#open-streams").hidden = run.streams.length === 0;
  $("#open-streams").classList.toggle("doubtful", Boolean(run.asks));
  if (isNewQuestion && document.body.dataset.role === "control") sheet.togglePopover(true);
}

function fill(list, streams, inputState) {
  setChildren(list, streams, () => fromTemplate("#stream-choice"), (row, stream) => {
    const { uid, name, type, hostname, channel_count: count, sample_rate: rateHz } = stream;
    const kind = stream.can_be_eeg ? { type: "radio", name: "eeg" } : { type: "checkbox" };
    Object.assign($("input", row), { ...kind, value: uid, ...inputState(stream) });
    setText($("b", row), name);
    // The end of the uid tells apart two amplifiers of one make on one computer.
    const facts = [type, counted(count, "channel"), rateHz > 0 && `${Number(rateHz.toFixed(2))} Hz`, `on ${hostname}`, `id …${uid.slice(-4)}`];
    setText($("small", row), joined(stream.in_use && "in use", ...facts));
  });
}
