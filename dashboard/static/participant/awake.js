// Keeps the screen on, since nobody touches it for many minutes. The monitor's page uses it too.

/** Browsers offer the lock on loopback only, and drop it whenever the page is hidden. */
export function stayAwake() {
  const lock = () => document.hidden || navigator.wakeLock?.request("screen").catch(() => {});
  document.addEventListener("visibilitychange", lock);
  lock();
}
