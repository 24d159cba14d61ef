// Sends the operator's commands. One that fails says so where it was given.

import { $, setText } from "../text.js";

const PATIENCE_MS = 15000;

/** Whether the monitor carried out `command`. If not, `outlet` shows why. */
export async function send(command, outlet) {
  const refusal = await fetch("api/control", {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(command),
    signal: AbortSignal.timeout(PATIENCE_MS),
  })
    .then(async (response) => (response.ok ? "" : `Not done. ${(await response.json()).detail}`))
    .catch(() => `The monitor did not confirm “${command.action}”. Look at its terminal.`);
  setText(outlet, refusal);
  return !refusal;
}

/** Have `form` send what `command()` returns, once per press, and call `done` if that was carried out. */
export function sendOnSubmit(form, command, done) {
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    form.ariaBusy = "true";
    if (await send(command(), $(".refusal", form))) done();
    form.ariaBusy = null;
  };
}
