// The way to full screen. A reload or Escape ends it, and a browser gives it back only on a tap or a key.

export function offerFullScreen(button) {
  button.hidden = !document.fullscreenEnabled;
  if (button.hidden) return;
  const enter = () => document.documentElement.requestFullscreen().catch(() => {}); // the button then stays
  button.onclick = enter;
  document.addEventListener("keydown", (event) => {
    if (event.key.toLowerCase() === "f" && !(event.ctrlKey || event.altKey || event.metaKey)) enter();
  });
}
