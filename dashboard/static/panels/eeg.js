// The last seconds of EEG, with a line at each marker.

import { $, setList, setText } from "../text.js";
import { theme } from "../theme.js";
import { blankCanvas } from "./drawing.js";

const VISIBLE_S = 8;
const SPARE = 0.05; // the canvas is this much wider than its frame: see panels.css
const ROW_UV = 100;
const PULSE_MS = 250;
const LONGEST_LABEL = 16; // holds a code and its level
const calm = matchMedia("(prefers-reduced-motion: reduce)");

export class Eeg {
  #canvas = $("#eeg canvas");
  #trace = null;

  clear() {
    this.#trace = null;
  }

  append(trace, view) {
    const old = this.#trace;
    const continues = old?.next === trace.start && String(old.labels) === String(trace.labels);
    if (continues && trace.next === old.next && trace.markers.length === old.markers.length) return;
    const kept = Math.ceil(span(trace));
    const rows = trace.samples_uv.map((row, index) => (continues ? old.samples_uv[index].concat(row) : row).slice(-kept));
    this.#trace = { ...trace, samples_uv: rows };
    if (document.hidden) return;
    this.draw(view);
    if (continues) this.#slide((trace.next - trace.start) / span(trace));
  }

  draw({ deviants, negativeUp }) {
    const { context, width, height } = blankCanvas(this.#canvas);
    const trace = this.#trace;
    setList($("#eeg-labels"), trace?.labels ?? []);
    setText($("#eeg-scale"), `last ${VISIBLE_S} s · rows ${ROW_UV} µV apart · ${negativeUp ? "negative" : "positive"} up`);
    if (!trace) return;
    const xOf = (index) => width * (1 - (trace.next - index) / span(trace));
    const top = 1.2 * theme.remPx;
    drawMarkers(context, trace.markers, deviants, xOf, top, height);

    const rowPx = (height - top) / trace.labels.length;
    const pxPerUv = ((negativeUp ? 1 : -1) * rowPx) / ROW_UV;
    context.lineWidth = 1;
    context.lineJoin = "bevel";
    trace.samples_uv.forEach((row, index) => {
      const [first, zero] = [trace.next - row.length, top + (index + 0.5) * rowPx];
      context.strokeStyle = index === 0 ? theme.ink : theme.muted;
      context.beginPath();
      row.forEach((uv, at) => {
        if (uv === null) return;
        const held = Math.max(-2 * ROW_UV, Math.min(2 * ROW_UV, uv)); // a loose lead must not hide the rest
        const [x, y] = [xOf(first + at), zero + held * pxPerUv];
        if (row[at - 1] === null) context.moveTo(x, y); // missing samples leave a gap
        else context.lineTo(x, y);
      });
      context.stroke();
    });
  }

  /** Glide to the new position: moving the canvas costs far less than drawing it again. */
  #slide(fraction) {
    if (calm.matches || fraction > SPARE) return;
    const from = `translateX(${100 * fraction}%)`;
    this.#canvas.animate({ transform: [from, "none"] }, { duration: PULSE_MS, easing: "steps(4)" });
  }
}

/** How many samples fill the canvas. */
function span(trace) {
  return VISIBLE_S * (1 + SPARE) * trace.rate_hz;
}

function drawMarkers(context, markers, deviants, xOf, top, bottom) {
  context.textBaseline = "top";
  let freeFromX = -Infinity;
  for (const { index, text, condition } of markers) {
    const style = deviants.find(({ name }) => name === condition)?.style;
    const x = Math.round(xOf(index));
    context.fillStyle = style?.colour ?? theme.rule;
    context.fillRect(x, top, 1, bottom - top);
    if ((condition && !style) || x < freeFromX) continue;
    const glyph = style?.glyph ?? "?";
    const label = text.length > LONGEST_LABEL ? `${text.slice(0, LONGEST_LABEL - 1)}…` : text;
    const half = context.measureText(glyph).width / 2;
    context.fillStyle = style?.colour ?? theme.muted;
    context.fillText(glyph, x - half, 1);
    context.fillStyle = theme.ink;
    context.fillText(label, x + half + 2, 1);
    freeFromX = x + 2 * half + context.measureText(label).width + 4;
  }
}
