// The websocket: keeps a copy of the server's state, notices silence, and reconnects.

const SILENCE_S = 3; // a dozen missed pulses
const RETRY_MS = 1000;

export class Connection {
  #handlers;
  #channel;
  #wantsEveryWave = false;
  #socket;
  #timer;
  #state;

  constructor(channel, handlers) {
    this.#handlers = handlers;
    this.watch(channel);
  }

  /** Start afresh, on `channel` (null for the analysis channel). */
  watch(channel) {
    this.#close();
    this.#channel = channel;
    const url = new URL("ws", location.href.replace(/^http/, "ws"));
    if (channel !== null) url.searchParams.set("channel", channel);
    if (this.#wantsEveryWave) url.searchParams.set("waves", "all");
    this.#socket = new WebSocket(url);
    this.#socket.onmessage = (event) => this.#receive(JSON.parse(event.data));
    this.#socket.onclose = () => this.#lose();
    this.#loseAfter(SILENCE_S);
  }

  /** From now on. Until then the server sends only the waves that a new page draws. */
  askForEveryWave() {
    if (this.#wantsEveryWave) return;
    this.#wantsEveryWave = true;
    this.watch(this.#channel);
  }

  #receive(message) {
    this.#loseAfter(SILENCE_S);
    if (message.type === "pulse") {
      this.#handlers.onPulse(message);
    } else if (message.type === "state") {
      this.#state = message;
      this.#handlers.onState(this.#state, true);
    } else if (message.type === "patch") {
      for (const [path, value] of message.changes) this.#state = updated(this.#state, path, () => value);
      for (const [path, kept, items] of message.tails) {
        this.#state = updated(this.#state, path, (list) => list.slice(0, kept).concat(items));
      }
      this.#handlers.onState(this.#state, false);
    }
  }

  /** Second by second, so that a spell in which the page itself was busy, with messages waiting, counts as one. */
  #loseAfter(seconds) {
    this.#after(1000, () => (seconds > 1 ? this.#loseAfter(seconds - 1) : this.#lose()));
  }

  #lose() {
    this.#close();
    this.#handlers.onLost();
    this.#after(RETRY_MS, () => this.watch(this.#channel));
  }

  #close() {
    if (!this.#socket) return;
    this.#socket.onmessage = this.#socket.onclose = null;
    this.#socket.close();
  }

  #after(delayMs, action) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(action, delayMs);
  }
}

function updated(tree, [key, ...rest], update) {
  return key === undefined ? update(tree) : { ...tree, [key]: updated(tree[key], rest, update) };
}
