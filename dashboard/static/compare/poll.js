// Keeps one address's answer fresh, asking only when there is news and never twice at once.

const REST_MS = 3000;
const PATIENCE_MS = 15000;

export class Poll {
  answer = null;
  problem = "";
  #onAnswer;
  #url = null;
  #wanted;
  #asked;
  #busy = null;

  constructor(onAnswer) {
    this.#onAnswer = onAnswer;
  }

  /** Follow `url`, or nothing if it is null. A change in `version` means that the answer is out of date. */
  follow(url, version) {
    if (url !== this.#url) {
      this.#url = url;
      this.answer = this.#asked = this.#busy = null;
      this.problem = "";
    }
    this.#wanted = JSON.stringify(version);
    this.#ask();
  }

  async #ask() {
    if (!this.#url || this.#busy || this.#asked === this.#wanted) return;
    const turn = (this.#busy = Symbol());
    this.#asked = this.#wanted;
    await new Promise(requestAnimationFrame); // a hidden tab waits here
    const [answer, problem] = turn === this.#busy ? await read(this.#url) : [];
    if (turn !== this.#busy) return;
    Object.assign(this, { answer, problem });
    if (problem) this.#asked = null;
    this.#onAnswer();
    await new Promise((resolve) => setTimeout(resolve, REST_MS));
    if (turn !== this.#busy) return;
    this.#busy = null;
    this.#ask();
  }
}

async function read(url) {
  try {
    const response = await fetch(url, { signal: AbortSignal.timeout(PATIENCE_MS) });
    const body = await response.json();
    return response.ok ? [body, ""] : [null, String(body.detail)];
  } catch {
    return [null, "The monitor did not send these measures. Trying again…"];
  }
}
