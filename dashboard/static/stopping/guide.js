// The parts of "What the verdicts mean" that depend on the settings.

import { $, setList, setRows, setText } from "../text.js";
import { GOALS } from "./goals.js";

const SOUGHT = { negative: "negativity", positive: "positivity", either: "response, of either sign," };

export function showGuide({ settings: { analysis, stopping }, stopping: { goal, error_rate_per_deviant: perDeviant } }, { deviants, hasVerdicts }) {
  const percent = (rate) => `${Number((100 * rate).toPrecision(3))}%`;
  setText($("#guide-polarity"), SOUGHT[analysis.polarity]);
  setText($("#guide-goal"), GOALS[goal].done);
  const explained = deviants.filter(({ result }) => result.explanation);
  setList($("#explanations"), explained.map(({ name, result }) => `${name}: ${result.explanation}`));
  setText($("#guide-effect"), String(stopping.smallest_effect_uv));
  const floored = (value) => (value < 1000 ? (Math.floor(10 * value) / 10).toFixed(1) : "over 1000"); // never rounded up to the line
  setText($("#evidence-values caption"), `Evidence as e-values. A verdict needs ${Number(deviants[0].result.evidence.threshold.toFixed(1))}`);
  setRows($("#evidence-values tbody"), deviants.map(({ name, result: { evidence } }) => [name, floored(evidence.present), floored(evidence.absent)]));
  const overAll = stopping.familywise ? `, ${percent(stopping.error_rate)} over all` : "";
  const ofVerdicts = [
    ["Error rate", `${percent(perDeviant)} per deviant${overAll}`],
    ["Response sought", `${analysis.polarity}, ${analysis.window_ms.join("–")} ms`],
    ["Smallest effect", stopping.allow_absent ? `${stopping.smallest_effect_uv} µV` : "none: “No MMN” is not tested"],
  ];
  setRows($("#stopping-settings tbody"), [
    ...(hasVerdicts ? ofVerdicts : []),
    ["Goal", `${goal}: ${GOALS[goal].target(stopping)}`],
    ["Trial limit", `${stopping.max_deviants} of each deviant (stopping.max_deviants)`],
    ["Automatic stop", stopping.auto_stop ? "on, for mmnlive’s own sequence" : "off"],
  ]);
}
