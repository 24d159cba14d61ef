// Wires the server's messages and the operator's choices to the parts of the page.

import { bindCompare, isComparing, plotCompare, showCompare } from "./compare/compare.js";
import { Connection } from "./connection.js";
import { bindControls, showChannel, showControls } from "./controls.js";
import { showDesk } from "./desk/desk.js";
import { showSoundLost } from "./desk/sound.js";
import { bindLearning, plotLearning, showLearning } from "./learning/learning.js";
import { showLog } from "./log.js";
import { isLeftOut } from "./methods.js";
import { showDeviants, plotDeviants } from "./panels/deviants.js";
import { Eeg } from "./panels/eeg.js";
import { showQuality } from "./panels/quality.js";
import { drawScalp } from "./panels/scalp.js";
import { plotTrends } from "./panels/trends.js";
import { stayAwake } from "./participant/awake.js";
import { hasEnded, showLost, showParticipant, showRun } from "./status.js";
import { showGuide } from "./stopping/guide.js";
import { showOutlook } from "./stopping/outlook.js";
import { showVerdicts } from "./stopping/verdict.js";
import { showFittingQuality, showStudy, showStudyLost } from "./study/study.js";
import { applyTheme } from "./theme.js";
import { throttled } from "./throttle.js";
import { loadChoices, resolveView, saveChoices } from "./view.js";

const choices = loadChoices();
const eeg = new Eeg();
let state = null;
let run = null;
let view = null;
let quality = [];

// Text is cheap and follows every message; drawings are not, and keep their own pace.
const drawWaves = throttled(400, () => plotDeviants(state, view));
const drawContext = throttled(2000, () => {
  if (view.detailed) plotTrends(state, view);
  if (view.detailed) drawScalp(state, view);
  plotLearning(state, view);
});
const drawCompare = throttled(1000, () => isComparing() && plotCompare(state, view));

/** What follows the run as well as the result, and so each pulse too. */
function showProgress() {
  showLog(state, run);
  showQuality(quality, state, run);
  showVerdicts(state, view, run);
  showOutlook(state, view, run);
}

function showResult({ urgent = false } = {}) {
  if (!state) return;
  view = resolveView(choices, state);
  const drawn = isComparing() ? state.methods : [view.method];
  if (drawn.some((method) => isLeftOut(view.deviants[0].result, method))) connection.askForEveryWave();
  showControls(state, view);
  showParticipant(state);
  if (view.hasGoal) showGuide(state, view);
  showDeviants(state, view);
  showProgress();
  showLearning(state);
  showCompare(state, view);
  if (isComparing()) return drawCompare(urgent);
  drawWaves(urgent);
  drawContext(urgent);
  if (urgent) eeg.draw(view);
}

const connection = new Connection(choices.channel, {
  onState(newState, isWhole) {
    state = newState;
    run = state.run;
    if (isWhole) eeg.clear();
    if (!state.sample_rate) quality = []; // the next person's run has begun
    showRun(state.run);
    showChannel(state, choices.channel, true);
    showDesk(state.run, state);
    showStudy(state.run, state);
    showResult({ urgent: isWhole });
  },
  onPulse({ run: newRun, trace, quality: newQuality }) {
    run = newRun;
    quality = newQuality ?? quality;
    showRun(run);
    if (view) showProgress();
    showDesk(run, state);
    showStudy(run, state);
    if (newQuality) showFittingQuality(quality);
    if (trace) eeg.append(trace, view);
  },
  onLost() {
    showLost(run);
    showStudyLost();
    if (!state) return;
    showChannel(state, choices.channel, false);
    if (hasEnded(run)) return;
    run = { ...run, phase: "lost" };
    showProgress();
    showSoundLost();
  },
});

bindControls((choice) => {
  saveChoices(Object.assign(choices, choice));
  if ("channel" in choice) connection.watch(choices.channel);
  applyTheme(choices.dark);
  showResult({ urgent: true });
});

bindLearning(() => showResult({ urgent: true }));
bindCompare(showResult);
stayAwake();

applyTheme(choices.dark);
const resizes = new ResizeObserver(() => {
  applyTheme(choices.dark); // the size of the type follows the window's
  showResult({ urgent: true });
});
for (const area of document.querySelectorAll("main, #charts")) resizes.observe(area);
