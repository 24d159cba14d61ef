// The parts of "What the verdicts mean" that depend on the settings.

import { $, setRows, setText } from "../text.js";

export function showGuide({ settings: { analysis, stopping }, stopping: { error_rate_per_deviant: perDeviant } }) {
  const percent = (rate) => `${Number((100 * rate).toPrecision(3))}%`;
  setText($("#guide-polarity"), analysis.polarity === "positive" ? "positivity" : "negativity");
  setText($("#guide-effect"), String(stopping.smallest_effect_uv));
  const overAll = stopping.familywise ? `, ${percent(stopping.error_rate)} over all` : "";
  setRows($("#stopping-settings tbody"), [
    ["Error rate", `${percent(perDeviant)} per deviant${overAll}`],
    ["Response sought", `${analysis.polarity}, ${analysis.window_ms.join("–")} ms`],
    ["Smallest effect", stopping.allow_absent ? `${stopping.smallest_effect_uv} µV` : "none: “absent” is not tested"],
    ["Target", stopping.target_sme_uv === null ? `SNR ${stopping.target_snr}` : `SME ${stopping.target_sme_uv} µV`],
    ["Trial limit", `${stopping.max_deviants} of each deviant`],
    ["Automatic stop", stopping.auto_stop ? "on, for mmnlive’s own sequence" : "off"],
  ]);
}
