// A tile for each electrode. Those that need attention come first, and say what is wrong.

import { $, fixed, fromTemplate, setChildren, setRows, setText } from "../text.js";

const MARKS = { good: "", unknown: "?" };

// Tiles are too small to hold their levels, so a tap on one opens the table at its row.
$("#electrodes").onclick = ({ target, currentTarget }) => {
  const index = [...currentTarget.children].indexOf(target.closest("li"));
  const rows = [...$("#levels tbody").children];
  rows.forEach((row, at) => row.classList.toggle("chosen", at === index));
  $("#levels").togglePopover(true);
  rows[index]?.scrollIntoView({ block: "center" });
};

export function showQuality(electrodes) {
  setChildren($("#electrodes"), electrodes, () => fromTemplate("#electrode"), (tile, electrode) => {
    const { label, status, rms_uv: rmsUv, mains_uv: mainsUv } = electrode;
    const kind = status in MARKS ? status : "bad";
    if (tile.className !== kind) tile.className = kind;
    tile.title = `${label}: ${status}, ${fixed(rmsUv, 1)} µV RMS, mains ${fixed(mainsUv, 1)} µV`;
    setText($("b", tile), label);
    setText($("span", tile), MARKS[status] ?? status);
  });
  const good = electrodes.filter(({ status }) => status === "good").length;
  setText($("#quality-summary"), electrodes.length ? `${good} of ${electrodes.length} good` : "");
  setRows($("#levels tbody"), electrodes.map((one) => [one.label, one.status, fixed(one.rms_uv, 1), fixed(one.mains_uv, 1)]));
}
