// Each rhythm's share of the wavelet energy, and the wavelet entropy: over time, and by place and level.

import { setOptions } from "../controls.js";
import { axis, caption, plot } from "../panels/drawing.js";
import { $, create, fixed, setChildren, setText } from "../text.js";
import { seriesStyle, theme } from "../theme.js";

const levelName = (level) => level || "Whole recording";

export function showRhythms(state, chosen, rhythms) {
  const { names = [], bands_hz: bandsHz = {}, levels = {}, electrodes = {} } = rhythms ?? {};
  const parts = new Map([...(Object.keys(electrodes).length ? [["", rhythms]] : []), ...Object.entries(levels)]);
  const level = parts.has(chosen.level) ? chosen.level : [...parts.keys()][0];
  const part = parts.get(level) ?? { regions: {}, electrodes: {} };
  const sites = [...Object.keys(part.regions), ...Object.keys(part.electrodes)];
  const site = [chosen.site, state.analysis_channel].find((one) => sites.includes(one)) ?? sites[0];
  setOptions($("#compare-level"), [...parts.keys()], level, levelName);
  setOptions($("#compare-site"), sites, site);
  setText($("#by-electrode h2 small"), parts.size ? levelName(level) : "");
  setText($("#rhythm-trace h2 span"), `Rhythms at ${state.analysis_channel}`);
  showCells($("#by-region"), names, Object.entries(part.regions));
  showCells($("#by-electrode"), names, Object.entries(part.electrodes));
  showCells($("#by-level"), names, Object.entries(levels).map(([name, one]) => [name, one.regions[site] ?? one.electrodes[site]]));

  setChildren($("#rhythm-trace ul"), names, create("li"), (item, name) => {
    const { colour, glyph } = seriesStyle(names.indexOf(name));
    item.dataset.glyph = glyph;
    item.style.setProperty("--colour", colour);
    setText(item, bandsHz[name] ? `${name} ${bandsHz[name].map((hz) => Number(hz.toFixed(1))).join("–")} Hz` : name);
  });
}

function showCells(card, names, entries) {
  $(".scrolling", card).hidden = entries.length === 0;
  $(".lack", card).hidden = entries.length > 0 || names.length === 0;
  setChildren($("thead tr", card), ["", ...names, "entropy", "n"], create("th"), setText);
  setChildren($("tbody", card), entries, create("tr"), (row, [label, cell]) => {
    const shares = names.map((name) => cell?.energy?.[name] ?? NaN).map((share) => [fixed(100 * share, 0), share]);
    const cells = [[label], ...shares, [fixed(cell?.entropy, 2)], [String(cell?.windows ?? 0)]];
    setChildren(row, cells, create("td"), (element, [text, share]) => {
      setText(element, text);
      element.style.setProperty("--share", share || 0);
    });
  });
}

export function plotRhythms(rhythms) {
  const { time_s: timesS = [], energy = {}, entropy = [] } = rhythms?.trace ?? {};
  const x = timesS.map((seconds) => seconds / 60);
  const rem = theme.remPx;
  const shares = (rhythms?.names ?? []).map((name, index) => {
    const { colour: color, dash, symbol } = seriesStyle(index);
    const y = (energy[name] ?? []).map((share) => (share === null ? null : 100 * share));
    return { name, x, y, mode: "lines+markers", line: { color, dash, width: rem / 7 }, marker: { symbol, size: 0.6 * rem, maxdisplayed: 8 } };
  });
  const heading = { yanchor: "bottom", xanchor: "left", font: { color: theme.ink } };
  const minutes = { title: { text: "Minutes", standoff: 2 }, zeroline: false };
  plot(
    $("#rhythm-trace .plot"),
    [...shares, { name: "entropy", x, y: entropy, xaxis: "x2", yaxis: "y2", mode: "lines", line: { color: theme.ink, width: rem / 7 } }],
    {
      margin: { l: 2.2 * rem, r: 4, t: 1.4 * rem, b: 2.5 * rem },
      xaxis: axis({ ...minutes, domain: [0, 0.62] }),
      xaxis2: axis({ ...minutes, domain: [0.68, 1], anchor: "y2" }),
      yaxis: axis({ type: "log", tickvals: [0.1, 0.3, 1, 3, 10, 30, 100] }),
      yaxis2: axis({ range: [0, 1.02], anchor: "x2" }),
      annotations: [caption("Share of the energy, % (log scale)", 0, 1, heading), caption("Entropy", 0.68, 1, heading)],
    },
  );
}
