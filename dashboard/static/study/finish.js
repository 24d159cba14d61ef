// The button that ends a run and saves it. It asks first unless the goal is met.

import { $, setText } from "../text.js";
import { build, sendOnce } from "./parts.js";

const button = build(`<button id="finish" class="control" type="button" popovertargetaction="show" hidden></button>`, $("#finishing"));
const sheet = build(`
  <aside id="finish-early" class="control" popover aria-label="Finish the run">
    <h2>Finish now?</h2>
    <p></p>
    <div class="actions">
      <p class="refusal" role="alert"></p>
      <button type="button" popovertarget="finish-early" popovertargetaction="hide" autofocus>Keep recording</button>
      <button class="primary" type="button">Finish and save</button>
    </div>
  </aside>`, document.body);

button.onclick = () => button.popoverTargetElement || sendOnce({ action: "finish" }, $("#refusal"));
$(".primary", sheet).onclick = () => sendOnce({ action: "finish" }, $(".refusal", sheet));
sheet.ontoggle = () => setText($(".refusal", sheet), "");

export function showFinish(run, { stopping }, isServed) {
  const isRecording = !run.study || run.study.step === "recording";
  const isOffered = Boolean(run.can_finish) && !run.is_saving && isRecording && isServed;
  const isMet = stopping.goal_met;
  button.hidden = !isOffered && !(run.is_saving && isServed);
  button.disabled = !isOffered;
  button.classList.toggle("primary", isMet);
  button.popoverTargetElement = isMet ? null : sheet;
  setText(button, run.is_saving ? "Saving…" : "Finish");
  const standing = stopping.goal === "none" ? "The session is not over." : isMet ? "The goal is met." : "The goal is not met.";
  setText($("p", sheet), `${standing} Finishing ends the recording and saves everything so far.`);
  if (!isOffered) sheet.togglePopover(false);
}
