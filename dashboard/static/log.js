// The run's log, in a sheet. The gravest entry that still holds stays in sight, and the rest are counted.

import { alarmsOf } from "./status.js";
import { $, counted, joined, setChildren, fromTemplate, setText } from "./text.js";

const KINDS = { note: "Note", caution: "Caution", alarm: "Fault" };

export function showLog({ warning_details: details }, run) {
  const entries = [...details].reverse();
  setChildren($("#warnings"), entries, () => fromTemplate("#log-entry"), (item, { severity, text, has_ended: hasEnded }) => {
    item.dataset.kind = hasEnded ? "ended" : severity;
    setText($("b", item), hasEnded ? `${KINDS[severity]}, ended` : KINDS[severity]);
    setText($("span", item), text);
  });

  // One that has ended still bears on the figures, so it is counted too.
  const cautions = entries.filter(({ severity }) => severity !== "note");
  setText($("#open-log"), joined("Log", cautions.length > 0 && counted(cautions.length, "caution")));
  $("#open-log").classList.toggle("doubtful", cautions.length > 0);

  const alarms = alarmsOf(run);
  const hasOwnBanner = ({ code, text }) => code === "limit_reached" || alarms.includes(text);
  const standing = cautions.filter((entry) => !entry.has_ended && !hasOwnBanner(entry));
  const gravest = standing.find(({ severity }) => severity === "alarm") ?? standing[0];
  $("#caution").hidden = !gravest;
  setText($("#caution span"), gravest?.text ?? "");
  setText($("#caution u"), standing.length > 1 ? `${standing.length - 1} more` : "Read");
}

/** Whether the log holds a fault that is not over: data are being lost, or the figures mean nothing. */
export function hasStandingFault({ warning_details: details }) {
  return details.some(({ severity, has_ended: hasEnded }) => severity === "alarm" && !hasEnded);
}
