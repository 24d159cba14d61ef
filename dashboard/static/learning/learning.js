// Training and behavioural tests. The server words the numbers and lays out the charts, as for the report.

import { $, counted, fromTemplate, joined, setChildren, setText } from "../text.js";
import { drawChart, showLegend } from "./chart.js";

const BEFORE_EEG = { name: "", tests: [], charts: [], message: "The level track and the thresholds appear once EEG arrives." };
let chosen = null;
let wantsWaves = false;

export function bindLearning(redraw) {
  $("#waves").onclick = () => {
    wantsWaves = !wantsWaves;
    redraw();
  };
  $("#thresholds").onclick = ({ target }) => {
    chosen = target.closest("button")?.dataset.name ?? chosen;
    redraw();
  };
  const path = document.body.dataset.participant;
  $("#open-stage").hidden = !path;
  if (!path) return;
  const href = `${location.origin}${path}/`;
  $("#stage h2").after(Object.assign(document.createElement("a"), { href, textContent: href, target: "_blank" }));
}

export function showLearning({ learning, run, sample_rate: rate }) {
  const hadEeg = run.phase === "finished" && Boolean(rate); // a study lets go of the stream after each run
  const lacksEeg = learning?.kind === "discrimination" && !run.stream && !hadEeg && run.phase !== "waiting";
  const isShown = Boolean(learning) && (lacksEeg || !wantsWaves);
  document.body.classList.toggle("learning", isShown);
  document.body.classList.toggle("with-task", Boolean(learning));
  document.body.classList.toggle("without-eeg", lacksEeg);
  $("#learning").hidden = !isShown;
  $("#waves").hidden = !learning;
  $("#sham").hidden = !learning?.sham;
  if (!learning) return;
  $("#waves").setAttribute("aria-pressed", wantsWaves);

  const feature = chosenFeature(learning);
  const trained = learning.features.filter(({ threshold }) => threshold);
  $("#thresholds").hidden = trained.length === 0;
  $("#thresholds").classList.toggle("many", trained.length > 2);
  setChildren($("#thresholds"), trained, () => fromTemplate("#threshold"), (card, one) => showThreshold(card, one, one === feature));
  $("#tests").hidden = feature.tests.length === 0;
  setText($("#tests th"), `Test of ${feature.name}`);
  setChildren($("#tests tbody"), feature.tests, () => fromTemplate("#test-row"), showTest);
  setText($("#learning-message"), [feature.message, feature.trend].filter(Boolean).join("\n"));
  setChildren($("#charts"), feature.charts, () => fromTemplate("#chart"), (card, chart) => {
    setText($("h2 span", card), chart.title);
    setText($("h2 small", card), feature.name);
    showLegend($("ul", card), chart);
  });
}

export function plotLearning({ learning }, view) {
  if (!learning) return;
  chosenFeature(learning).charts.forEach((chart, at) => drawChart($(".plot", $("#charts").children[at]), chart, view));
}

function chosenFeature({ features }) {
  return features.find(({ name }) => name === chosen) ?? features[0] ?? BEFORE_EEG;
}

function showThreshold(card, { name, threshold }, isChosen) {
  const { value, interval, trials, rejected, unrewarded, day, sham, is_current: isCurrent } = threshold;
  card.dataset.name = name;
  card.setAttribute("aria-current", isChosen);
  setText($(".feature", card), joined(name, card.closest(".many") ? "" : "neural threshold"));
  setText($(".value", card), value);
  setText($(".span", card), interval && `90% interval ${interval.replaceAll(" ", "\u00a0")}`);
  const counts = [counted(trials, "trial"), `${rejected} rejected`, unrewarded > 0 && `${unrewarded} unrewarded`];
  setText($(".basis", card), joined(!isCurrent && day, sham && "sham", ...counts));
}

function showTest(row, test) {
  const cells = [{ value: test.label, interval: joined(test.day, `${counted(test.trials, "answer")} used`) }, test.pse, test.limen, test.weber];
  row.title = test.message;
  cells.forEach(({ value, interval }, at) => {
    setText($("b", row.children[at]), value);
    setText($("small", row.children[at]), interval);
  });
}
