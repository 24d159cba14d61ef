// The steps around a recording: the participant, the cap, and what was saved.

import { $, setText } from "../text.js";
import { showBriefing } from "./briefing.js";
import { showEnrolment } from "./enrolment.js";
import { showFinish } from "./finish.js";
import { showFitting } from "./fitting.js";
import { showSaved } from "./saved.js";

export { showFittingQuality } from "./fitting.js";

let shown = null;
let stepAtPress = null;

// A click changes the step, so the second of a pair would land on a button that nobody aimed at.
$("#study").addEventListener("click", (event) => {
  if (event.detail < 2 || !event.target.closest("button, a")) return;
  event.preventDefault();
  event.stopPropagation();
}, { capture: true });

// Nor may it take the focus from where the new step put it.
document.addEventListener("mousedown", (event) => {
  if (event.detail < 2) stepAtPress = document.body.dataset.step;
  else if (stepAtPress !== document.body.dataset.step) event.preventDefault();
}, { capture: true });

export function showStudy(run, state) {
  show(run, state, true);
}

/** What was saved stays on the page, but nothing is offered that needs the server. */
export function showStudyLost() {
  if (shown) show(shown.run, shown.state, false);
}

function show(run, state, isServed) {
  shown = { run, state };
  const step = run.study?.step ?? "";
  const isNewStep = step !== (document.body.dataset.step ?? "");
  if (isNewStep) document.body.dataset.step = step;
  showEnrolment(run.study, isServed);
  showBriefing(run, isServed);
  showFitting(run, state, isServed);
  showFinish(run, state, isServed);
  showSaved(run, isServed);
  if (isNewStep) begin();
}

/** The button that led here is gone, so the keyboard starts afresh at the top of the new step. */
function begin() {
  for (const refusal of document.querySelectorAll("#study .refusal")) setText(refusal, "");
  $("#study > :not([hidden]) .start")?.focus();
}
