// Fitting the cap: each electrode's quality, one electrode's trace, and how long this noise would make the run.

import { $, fixed, joined, setList, setText } from "../text.js";
import { Head } from "./head.js";
import { build, sendOnce } from "./parts.js";
import { Trace } from "./trace.js";

const FAULTS = { noisy: "Noisy", mains: "Mains hum", flat: "Flat or missing" };

const section = build(`
  <section id="fitting" aria-label="Fitting the cap" hidden>
    <div class="card heading">
      <div>
        <h2 class="start" tabindex="-1">Fit the cap</h2>
        <p>This part is not in the averages. They begin with Record.</p>
      </div>
      <button class="control" type="button" value="next">Cancel</button>
      <button class="control primary" type="button" value="record">Record</button>
      <p class="refusal" role="alert"></p>
    </div>
    <div id="cap" class="card" role="radiogroup" aria-label="Electrode whose trace is shown"></div>
    <div id="fit" class="card">
      <h2></h2>
      <h3></h3>
      <ul></ul>
    </div>
    <div id="fitting-trace" class="card">
      <h2><label>Trace of <select></select></label></h2>
      <p></p>
      <div class="frame"><canvas role="img" aria-label="The last seconds of the chosen electrode"></canvas></div>
      <small></small>
    </div>
  </section>`);
const buttons = section.querySelectorAll(".heading button");
const menu = $("select", section);
const head = new Head($("#cap"), choose);
const trace = new Trace($("#fitting-trace canvas"), $("#fitting-trace small"));
let labels = [];
let quality = new Map();
let chosen = null;

for (const button of buttons) button.onclick = () => sendOnce({ action: button.value }, $(".refusal", section));
menu.onchange = () => choose(menu.value);

export function showFitting({ study, phase }, state, isServed) {
  section.hidden = study?.step !== "fitting";
  if (section.hidden) return trace.follow(null);
  for (const button of buttons) button.disabled = !isServed;
  const forecast = phase === "live" && isServed && study.fitting?.sentence;
  setText($("#fit h2"), forecast || "The time cannot be told without EEG.");
  if (!isServed) quality = new Map(); // old grades must not pass for live ones
  const electrodes = state.channels.filter(({ kind }) => kind !== "cluster");
  if (head.place(electrodes)) {
    labels = electrodes.map(({ label }) => label);
    menu.replaceChildren(...labels.map((label) => new Option(label, label)));
    choose(labels.includes(state.analysis_channel) ? state.analysis_channel : (labels[0] ?? null));
  }
  trace.follow(isServed ? chosen : null);
  showGrades();
}

export function showFittingQuality(electrodes) {
  quality = new Map(electrodes.map((electrode) => [electrode.label, electrode]));
  if (!section.hidden) showGrades();
}

function choose(label) {
  chosen = menu.value = label;
  head.choose(label);
  trace.follow(label);
  showGrades();
}

function showGrades() {
  const statusOf = (label) => quality.get(label)?.status ?? "unknown";
  const having = (status) => labels.filter((label) => statusOf(label) === status);
  const isMeasured = having("unknown").length < labels.length;
  head.grade(statusOf);
  setText($("#fit h3"), isMeasured ? `${having("good").length} of ${labels.length} electrodes good` : "No electrode is measured yet");
  const groups = Object.entries(isMeasured ? { ...FAULTS, unknown: "Not measured" } : {}).filter(([status]) => having(status).length);
  setList($("#fit ul"), groups.map(([status, words]) => `${words}: ${having(status).join(", ")}`));
  const { status, rms_uv: rmsUv, mains_uv: mainsUv } = quality.get(chosen) ?? {};
  const levels = Number.isFinite(rmsUv) && `${fixed(rmsUv, 1)} µV RMS · mains ${fixed(mainsUv, 1)} µV`;
  setText($("#fitting-trace p"), joined(status === "good" ? "Good" : (FAULTS[status] ?? "Not measured"), levels));
  menu.disabled = labels.length === 0;
}
