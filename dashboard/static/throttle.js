// Paces drawing, so that the browser leaves the processor to the recording.

const LONGEST_REST_MS = 2000;
const REST_PER_WORK = 14; // a slow computer draws less often instead of falling behind

/** A function that asks for `draw` soon, or at once if urgent. A hidden tab draws nothing. */
export function throttled(shortestRestMs, draw) {
  let restUntil = 0;
  let timer = null;
  let frame = null;

  function run() {
    timer = frame = null;
    const start = performance.now();
    draw();
    const end = performance.now();
    restUntil = end + Math.min(LONGEST_REST_MS, Math.max(shortestRestMs, REST_PER_WORK * (end - start)));
  }

  return (urgent) => {
    if (frame !== null || (timer !== null && !urgent)) return;
    clearTimeout(timer);
    timer = setTimeout(() => (frame = requestAnimationFrame(run)), urgent ? 0 : restUntil - performance.now());
  };
}
