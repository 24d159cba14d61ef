// Is the signal good? The answer in words, and a tile for each electrode, the bad ones first.

import { hasStandingFault } from "../log.js";
import { alarmsOf, hasEnded } from "../status.js";
import { $, counted, fixed, fromTemplate, joined, setChildren, setRows, setText } from "../text.js";

const MARKS = { good: "", unknown: "?" };
const MOST_NAMED = 4;
const LEAST_KEPT = 0.5;
const FEWEST_JUDGED = 20; // trials, before their kept share says anything

// Tiles are too small to hold their levels, so a tap on one opens the table at its row.
$("#electrodes").onclick = ({ target, currentTarget }) => {
  const index = [...currentTarget.children].indexOf(target.closest("li"));
  const rows = [...$("#levels tbody").children];
  rows.forEach((row, at) => row.classList.toggle("chosen", at === index));
  $("#levels").togglePopover(true);
  rows[index]?.scrollIntoView({ block: "center" });
};

/** `quality` is the last that came, and says nothing of the present unless the run is live. */
export function showQuality(quality, state, run) {
  const isLive = run.phase === "live";
  const electrodes = isLive ? quality : quality.map(({ label }) => ({ label, status: "unknown" }));
  setChildren($("#electrodes"), electrodes, () => fromTemplate("#electrode"), (tile, electrode) => {
    const { label, status, rms_uv: rmsUv, mains_uv: mainsUv } = electrode;
    const kind = status in MARKS ? status : "bad";
    if (tile.className !== kind) tile.className = kind;
    tile.title = `${label}: ${status}, ${fixed(rmsUv, 1)} µV RMS, mains ${fixed(mainsUv, 1)} µV`;
    setText($("b", tile), label);
    setText($("span", tile), MARKS[status] ?? status);
  });
  setRows($("#levels tbody"), electrodes.map((one) => [one.label, one.status, fixed(one.rms_uv, 1), fixed(one.mains_uv, 1)]));

  const good = electrodes.filter(({ status }) => status === "good");
  const bad = electrodes.filter(({ status }) => !(status in MARKS));
  const isKnown = good.length + bad.length > 0;
  setText($("#quality-summary"), isKnown ? `${good.length} of ${electrodes.length} good` : "not measured");
  const named = bad.slice(0, MOST_NAMED).map(({ label, status }) => `${label} ${status}`).join(", ");
  const faults = joined(named, bad.length > MOST_NAMED && `${bad.length - MOST_NAMED} more`);
  setText($("#signal-electrodes"), faults || (isKnown ? `${good.length} of ${counted(electrodes.length, "electrode")} good` : hasEnded(run) ? "Electrodes no longer watched" : "Electrodes not measured"));

  const total = (key) => Object.values(state.conditions).reduce((sum, condition) => sum + condition[key], 0);
  const [kept, trials] = [total("accepted"), total("accepted") + total("rejected")];
  const isTraining = state.learning?.kind === "training"; // whose threshold uses the trials with blinks too
  setText($("#signal-trials"), trials ? `${kept} of ${counted(trials, "trial")} ${isTraining ? "clean" : "kept"}` : "No trials yet");

  const [kind, words] = hasEnded(run) ? ["unknown", "Recording ended"]
    : !isLive ? [run.phase === "stalled" ? "bad" : "unknown", "No signal"]
    : alarmsOf(run).length ? ["bad", "See the alarm"]
    : bad.length ? ["doubtful", `Check ${counted(bad.length, "electrode")}`]
    : hasStandingFault(state) ? ["doubtful", "See the caution"]
    : trials >= FEWEST_JUDGED && kept < LEAST_KEPT * trials ? ["doubtful", isTraining ? "Few clean trials" : "Many trials lost"]
    : isKnown ? ["good", "Signal good"]
    : ["unknown", "Checking the signal"];
  $("#signal").dataset.kind = kind;
  setText($("#signal strong"), words);
}
