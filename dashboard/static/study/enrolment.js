// Between two people: the form for the next one, and everyone's runs so far.

import { $, clock, counted, create, setChildren, setText } from "../text.js";
import { build, sendOnce, showFiles } from "./parts.js";

const OPERATOR_KEY = "mmnlive.operator.1";
const STATE_NAMES = { saved: "Saved", interrupted: "Interrupted", recording: "Recording" };
const ACTIVITY_NAMES = { recording: "MMN", training: "Training", discrimination: "Test" };

const field = (name, title, hint = "optional") =>
  `<label><span>${title} <small>${hint}</small></span><input type="text" name="${name}" spellcheck="false"></label>`;

const section = build(`
  <section id="enrolment" aria-label="Participants" hidden>
    <form class="card control" autocomplete="off">
      <h2>Next participant</h2>
      <fieldset>
        ${field("id", "Participant id", "a code, not a name")}
        <label class="wide"><span>What to run</span><select name="activity"></select></label>
        ${field("group", "Group")}
        ${field("age", "Age", "in years, optional")}
        ${field("visit", "Visit")}
        ${field("operator", "Operator")}
        <button type="submit">Fit the cap</button>
      </fieldset>
      <p class="refusal" role="alert"></p>
    </form>
    <div id="runs" class="card">
      <h2>Runs <small></small></h2>
      <p class="folder"></p>
      <p class="refusal" role="alert"></p>
      <table>
        <thead><tr><th>Participant</th><th>Kind</th><th>Visit</th><th>Group</th><th>Started</th><th>Length</th><th>State</th></tr></thead>
      </table>
    </div>
  </section>`);
const sheet = build(`
  <aside id="resume-saved" class="control" popover aria-label="Resume a saved run">
    <h2></h2>
    <p>This run is saved. What is recorded next joins its averages, so it must be the same person.</p>
    <div class="actions">
      <p class="refusal" role="alert"></p>
      <button type="button" popovertarget="resume-saved" popovertargetaction="hide" autofocus>Leave it</button>
      <button class="primary" type="button">Record more</button>
    </div>
  </aside>`);
const form = $("form", section);
const inputs = Object.fromEntries([...form.querySelectorAll("input")].map((input) => [input.name, input]));
const menu = $("select", form);
const table = $("table", section);

$("#runs").hidden = document.body.dataset.role !== "control"; // one who watches is sent none
inputs.id.classList.add("start");
inputs.id.required = true;
inputs.age.inputMode = "decimal";
inputs.operator.value = withStorage((storage) => storage.getItem(OPERATOR_KEY)) ?? "";

let entered = null; // the id that this form last sent

form.onsubmit = async (event) => {
  event.preventDefault();
  const filled = Object.values(inputs).map(({ name, value }) => [name, value.trim()]).filter(([, value]) => value);
  const participant = Object.fromEntries(filled);
  if (!(await sendOnce({ action: "participant", ...participant, ...menu.selectedOptions[0].dataset }, $(".refusal", form)))) return;
  entered = participant.id;
  withStorage((storage) => storage.setItem(OPERATOR_KEY, participant.operator ?? ""));
};

export function showEnrolment(study, isServed) {
  section.hidden = study?.step !== "between";
  // Not sooner, so that a fitting can be cancelled to mend one typing error.
  if (entered !== null && ["recording", "saved"].includes(study?.step)) clearForm();
  if (section.hidden || !isServed) sheet.togglePopover(false);
  if (section.hidden) return;
  $("button", form).disabled = !isServed; // not the fields, which would lose the focus and what is being typed
  showActivities(study.features);
  setText($("#runs h2 small"), study.runs.length ? counted(study.runs.length, "run") : "none yet");
  setText($("#runs .folder"), isServed ? `In ${study.folder}` : `mmnlive has closed. The runs are in ${study.folder}`);
  showRuns(study.runs, isServed);
}

/** The choice stays from one person to the next, as most days have one kind of run. */
function showActivities({ training = [], discrimination = [] } = {}) {
  const choices = [
    ["MMN recording", {}],
    [`Training day: ${training.join(", ")}`, { activity: "training" }],
    ...discrimination.map((feature) => [`Behavioural test: ${feature}`, { activity: "discrimination", feature }]),
  ];
  setChildren(menu, choices, create("option"), (option, [title, keys]) => {
    setText(option, title);
    Object.assign(option.dataset, keys);
  });
}

/** One person's age or group must not pass to the next. */
function clearForm() {
  for (const input of Object.values(inputs)) if (input !== inputs.operator) input.value = "";
  entered = null;
}

function showRuns(runs, isServed) {
  table.hidden = runs.length === 0;
  const newestFirst = runs.toSorted((one, other) => new Date(other.started) - new Date(one.started));
  while (table.tBodies.length > runs.length) table.lastElementChild.remove();
  newestFirst.forEach((run, at) => fillRun(table.tBodies[at] ?? newRun(), run, isServed));
}

function newRun() {
  return build(`
    <tbody>
      <tr><th scope="row"></th><td></td><td></td><td></td><td></td><td></td><td></td></tr>
      <tr><td colspan="7"><div class="offers">
        <button class="control" type="button" popovertargetaction="show">Resume</button><span class="files"></span>
      </div></td></tr>
    </tbody>`, table);
}

function fillRun(body, run, isServed) {
  const started = run.started && new Date(run.started).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  const length = Number.isFinite(run.duration_s) ? `${clock(run.duration_s)} min` : null;
  const cells = [run.id, ACTIVITY_NAMES[run.activity], run.visit, run.group, started, length, STATE_NAMES[run.state]];
  setChildren(body.rows[0], cells, null, (cell, value) => setText(cell, String(value ?? "–")));
  body.dataset.run = run.state;
  const resume = $("button", body);
  resume.hidden = !run.can_resume || !isServed;
  resume.ariaLabel = `Resume ${run.name}`;
  resume.classList.toggle("primary", run.state === "interrupted");
  resume.popoverTargetElement = run.state === "saved" ? sheet : null;
  resume.onclick = () => (run.state === "saved" ? askToResume(run) : resumeRun(run, $("#runs .refusal")));
  showFiles($(".files", body), `api/runs/${encodeURIComponent(run.name)}`, isServed ? run.files : []);
}

function askToResume(run) {
  setText($("h2", sheet), `Resume ${run.name}?`);
  setText($(".refusal", sheet), "");
  $(".primary", sheet).onclick = () => resumeRun(run, $(".refusal", sheet));
}

function resumeRun({ name }, outlet) {
  return sendOnce({ action: "resume_run", name }, outlet);
}

function withStorage(use) {
  try {
    return use(localStorage);
  } catch {
    return null; // storage is switched off, so the name lasts until the page is closed
  }
}
