// After a run: where it was saved, its report and tables, and the way to the next person.

import { $, setText } from "../text.js";
import { build, sendOnce, showFiles } from "./parts.js";

const panel = build(`
  <section id="saved" class="card" aria-label="What was saved" hidden>
    <div role="status"><h2 class="start" tabindex="-1"></h2><p class="folder"></p></div>
    <p class="files"></p>
    <button class="control primary" type="button">Next participant</button>
    <p class="closed">mmnlive has closed. The report and the tables are in that folder.</p>
    <p class="refusal" role="alert"></p>
  </section>`);

$("button", panel).onclick = () => sendOnce({ action: "next" }, $(".refusal", panel));

export function showSaved({ study, saved, files = [] }, isServed) {
  panel.hidden = study ? study.step !== "saved" : !saved;
  if (panel.hidden) return;
  panel.classList.toggle("is-empty", !saved);
  setText($("h2", panel), saved ? "Saved" : "No result was saved");
  setText($(".folder", panel), saved ? `In ${saved}` : "");
  showFiles($(".files", panel), "api/files", isServed ? files : []);
  $(".closed", panel).hidden = isServed || !saved;
  $("button", panel).hidden = !study || !isServed;
}
