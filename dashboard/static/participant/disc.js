// The sun. It follows its target through two lags, so neither its size nor its speed ever jumps.

const LAG_MS = 900;
const LONGEST_STEP_MS = 100; // a tab that was hidden must not leap
const [SMALLEST, LARGEST] = [12, 47];

export class Disc {
  #circle;
  #target = 0;
  #lead = 0;
  #size = 0;
  #lastMs = null;

  constructor(circle) {
    this.#circle = circle;
  }

  /** `value` is from 0 to 1. Without one the disc stays as it is. */
  glideTo(value) {
    if (!Number.isFinite(value)) return;
    this.#target = Math.min(1, Math.max(0, value));
    if (this.#lastMs !== null) return;
    this.#lastMs = performance.now();
    requestAnimationFrame(() => this.#step());
  }

  /** At once, so only while it is out of sight. */
  reset() {
    this.#target = this.#lead = this.#size = 0;
    this.#circle.setAttribute("r", SMALLEST);
  }

  #step() {
    const nowMs = performance.now();
    const share = 1 - Math.exp(-Math.min(nowMs - this.#lastMs, LONGEST_STEP_MS) / LAG_MS);
    this.#lead += share * (this.#target - this.#lead);
    this.#size += share * (this.#lead - this.#size);
    this.#circle.setAttribute("r", SMALLEST + (LARGEST - SMALLEST) * this.#size);
    const isThere = Math.abs(this.#target - this.#lead) + Math.abs(this.#target - this.#size) < 0.001;
    this.#lastMs = isThere ? null : nowMs;
    if (!isThere) requestAnimationFrame(() => this.#step());
  }
}
