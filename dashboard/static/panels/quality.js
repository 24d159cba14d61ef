// A tile for each electrode. Those that need attention come first, and say what is wrong.

import { $, fixed, fromTemplate, setChildren, setText } from "../text.js";

const MARKS = { good: "", unknown: "?" };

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
}
