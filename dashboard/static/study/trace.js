// The last seconds of one electrode, fetched for as long as it is followed.

import { blankCanvas } from "../panels/drawing.js";
import { setText } from "../text.js";
import { theme } from "../theme.js";

const VISIBLE_S = 5;
const LIMIT_UV = 100; // fixed, so that a noisy electrode looks noisy
const REST_MS = 250;
const PATIENCE_MS = 3000;

export class Trace {
  #canvas;
  #note;
  #followed = { label: null };

  constructor(canvas, note) {
    this.#canvas = canvas;
    this.#note = note;
  }

  /** Show the electrode `label`, or none if it is null. */
  async follow(label) {
    if (label === this.#followed.label) return;
    const followed = (this.#followed = { label });
    this.#draw(null); // the last electrode's trace must not stand under this one's name
    while (label !== null && followed === this.#followed) {
      const trace = await read(label);
      if (followed === this.#followed) this.#draw(trace);
      await new Promise((resolve) => setTimeout(resolve, REST_MS));
      await new Promise(requestAnimationFrame); // a hidden tab waits here
    }
  }

  #draw(trace) {
    const { context, width, height } = blankCanvas(this.#canvas);
    const span = VISIBLE_S * trace?.rate_hz;
    const row = trace?.samples_uv[0].slice(-Math.ceil(span)) ?? [];
    setText(this.#note, row.length ? `Last ${VISIBLE_S} s, filtered · ±${LIMIT_UV} µV, positive up` : "No trace yet");
    context.fillStyle = theme.rule;
    for (const share of [0, 0.5, 1]) context.fillRect(0, share * (height - 1), width, 1);
    context.strokeStyle = theme.ink;
    context.lineJoin = "bevel";
    context.beginPath();
    row.forEach((uv, at) => {
      if (uv === null) return;
      const held = Math.max(-1, Math.min(1, uv / LIMIT_UV));
      const [x, y] = [width * (1 - (row.length - at) / span), (height / 2) * (1 - held)];
      if (row[at - 1] === null) context.moveTo(x, y); // missing samples leave a gap
      else context.lineTo(x, y);
    });
    context.stroke();
  }
}

function read(channel) {
  return fetch(`api/trace?${new URLSearchParams({ channel })}`, { signal: AbortSignal.timeout(PATIENCE_MS) })
    .then((response) => (response.ok ? response.json() : null))
    .catch(() => null);
}
