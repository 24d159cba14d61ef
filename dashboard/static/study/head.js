// Electrodes on a head seen from above. They are radio buttons, so the arrow keys walk through them.

import { $, setText } from "../text.js";
import { build } from "./parts.js";

const MARKS = { good: "✓", noisy: "!", mains: "~", flat: "×", unknown: "?" };
const WIDEST = 0.115; // of a disc. Lengths here are fractions of the drawing's width
const CROWDING = 0.66; // a disc's width times the root of their number; more would shift them far from their sites
const REACH = 0.45; // from the centre to the rim of the outermost disc
const NUDGES = 80;

export class Head {
  #card;
  #layout = null;
  #discs = new Map();

  constructor(card, onChoice) {
    this.#card = card;
    card.onchange = ({ target }) => onChoice(target.value);
    build(`
      <div class="room"><div class="head">
        <svg viewBox="-50 -50 100 100" aria-hidden="true">
          <path d="M-6 -44 0 -49.5 6 -44M-45 -8c-6 -3 -6 19 0 16M45 -8c6 -3 6 19 0 16"/><circle r="45.5"/>
        </svg>
        <small class="left">Left</small><small class="right">Right</small>
        <div class="sites"></div>
      </div></div>`, card);
    build(`<div class="unplaced" hidden><h3>No position</h3><div></div></div>`, card);
    const key = Object.entries(MARKS).map(([status, mark]) => `<span><i data-status="${status}">${mark}</i> ${status}</span>`);
    build(`<p class="key" aria-hidden="true">${key.join("")}</p>`, card);
  }

  /** Lay out `channels`, and say whether they differ from the last. */
  place(channels) {
    const layout = JSON.stringify(channels);
    if (layout === this.#layout) return false;
    this.#layout = layout;
    const [onHead, beside] = [$(".sites", this.#card), $(".unplaced div", this.#card)];
    for (const list of [onHead, beside]) list.replaceChildren();
    this.#discs = new Map(channels.map(({ label, position }) => [label, newDisc(label, position ? onHead : beside)]));
    const placed = channels.filter(({ position }) => position);
    const width = Math.min(WIDEST, CROWDING / Math.sqrt(placed.length));
    spread(placed.map(({ position }) => position), width).forEach(([x, y], at) => {
      Object.assign(onHead.children[at].style, { left: `${50 + 100 * x}%`, top: `${50 - 100 * y}%` });
    });
    this.#card.style.setProperty("--disc", width);
    $(".unplaced", this.#card).hidden = placed.length === channels.length;
    $(".room", this.#card).hidden = placed.length === 0 && channels.length > 0;
    return true;
  }

  choose(label) {
    if (this.#discs.has(label)) $("input", this.#discs.get(label)).checked = true;
  }

  grade(statusOf) {
    for (const [label, disc] of this.#discs) {
      const status = statusOf(label);
      if (disc.dataset.status === status) continue;
      disc.dataset.status = status;
      disc.title = $("input", disc).ariaLabel = `${label}: ${status}`;
      setText($("i", disc), MARKS[status]);
    }
  }
}

function newDisc(label, parent) {
  const disc = build(`<label class="disc"><input type="radio" name="electrode"><b></b><i aria-hidden="true"></i></label>`, parent);
  $("input", disc).value = label;
  setText($("b", disc), label);
  return disc;
}

/** The centres of discs of `width` at `positions`, nudged apart so that none hides another. */
function spread(positions, width) {
  const rim = REACH - width / 2;
  const scale = rim / Math.max(1, ...positions.map(([x, y]) => Math.hypot(x, y)));
  // Two names for one site must differ a little, or they would have no direction in which to part.
  const centres = positions.map(([x, y], at) => [x * scale + 1e-5 * Math.cos(at), y * scale + 1e-5 * Math.sin(at)]);
  for (let round = 0; round < NUDGES; round++) {
    centres.forEach((one, at) => {
      for (const other of centres.slice(0, at)) {
        const [dx, dy] = [one[0] - other[0], one[1] - other[1]];
        const push = (width / Math.sqrt(dx * dx + dy * dy) - 1) / 2;
        if (push <= 0) continue;
        [one[0], one[1]] = [one[0] + push * dx, one[1] + push * dy];
        [other[0], other[1]] = [other[0] - push * dx, other[1] - push * dy];
      }
      const inside = Math.min(1, rim / Math.hypot(...one));
      [one[0], one[1]] = [one[0] * inside, one[1] * inside];
    });
  }
  return centres;
}
