// The parts of "What the verdicts mean" that depend on the settings.

import { $, setList, setRows, setText } from "../text.js";
import { GOALS } from "./goals.js";

const SOUGHT = { negative: "negativity", positive: "positivity", either: "response, of either sign," };

export function showGuide({ settings: { analysis, stopping }, stopping: { goal, error_rate_per_deviant: perDeviant } }, { deviants }) {
  const percent = (rate) => `${Number((100 * rate).toPrecision(3))}%`;
  setText($("#guide-polarity"), SOUGHT[analysis.polarity]);
  setText($("#guide-goal"), GOALS[goal].done);
  const explained = deviants.filter(({ result }) => result.explanation);
  setList($("#explanations"), explained.map(({ name, result }) => `${name}: ${result.explanation}`));
  setText($("#guide-effect"), String(stopping.smallest_effect_uv));
  const overAll = stopping.familywise ? `, ${percent(stopping.error_rate)} over all` : "";
  setRows($("#stopping-settings tbody"), [
    ["Error rate", `${percent(perDeviant)} per deviant${overAll}`],
    ["Response sought", `${analysis.polarity}, ${analysis.window_ms.join("–")} ms`],
    ["Smallest effect", stopping.allow_absent ? `${stopping.smallest_effect_uv} µV` : "none: “absent” is not tested"],
    ["Goal", `${goal}: ${GOALS[goal].target(stopping)}`],
    ["Trial limit", `${stopping.max_deviants} of each deviant (stopping.max_deviants)`],
    ["Automatic stop", stopping.auto_stop ? "on, for mmnlive’s own sequence" : "off"],
  ]);
}
