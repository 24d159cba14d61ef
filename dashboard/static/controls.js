// The switches. Each reports a choice, and shows the view that came of it.

import { methodTitle } from "./methods.js";
import { hasVerdicts } from "./stopping/goals.js";
import { $, setChildren, setText } from "./text.js";

export function bindControls(choose) {
  const isOff = (button) => button.getAttribute("aria-pressed") !== "true";
  $("#channel").onchange = ({ target }) => {
    // Back on the analysis channel, follow it: the next study may analyse another.
    choose({ channel: target.value === target.dataset.analysis ? null : target.value });
  };
  $("#other-channel button").onclick = () => choose({ channel: null });
  $("#method").onchange = ({ target }) => choose({ method: target.value });
  $("#scalp-deviant").onchange = ({ target }) => choose({ scalp: target.value });
  $("#negative-up").onclick = ({ target }) => choose({ negativeUp: isOff(target) });
  $("#detailed").onclick = ({ target }) => choose({ detailed: isOff(target) });
  $("#dark").onclick = ({ target }) => choose({ dark: isOff(target) });
}

export function showControls(state, view) {
  document.body.classList.toggle("detailed", view.detailed);
  document.body.classList.toggle("without-goal", !view.hasGoal);
  document.body.classList.toggle("without-verdicts", !view.hasVerdicts);
  setOptions($("#method"), state.methods, view.method, (method) => methodTitle(state, method));
  setOptions($("#scalp-deviant"), view.deviants.map(({ name }) => name), view.scalp.name);
  $("#channel").dataset.analysis = state.analysis_channel;
  $("#negative-up").setAttribute("aria-pressed", view.negativeUp);
  $("#detailed").setAttribute("aria-pressed", view.detailed);
  setText($("#legend-window"), `Mean of ${state.window_ms.join("–")} ms`);
  $("#dark").setAttribute("aria-pressed", view.dark);
  $("#legend-estimate").hidden = view.method === "dw";
  $("#legend").classList.toggle("is-denoised", view.isDenoised);
}

/** The menu and the notice name the channel that the numbers are from, which may not be the one `asked` for. */
export function showChannel({ channel, analysis_channel: analysed, channels, stopping }, asked, isConnected) {
  const isRefused = asked !== channel && channels.some(({ label }) => label === asked);
  setOptions($("#channel"), channels.map(({ label }) => label), channel);
  if (isRefused) $("#channel").value = channel;
  $("#channel").disabled = !isConnected || channels.length === 0;
  $("#other-channel").hidden = channel === analysed && !isRefused;
  const viewing = `Viewing ${channel}. ${hasVerdicts(stopping) ? "The verdicts and the saved result stay" : "The saved result stays"} on ${analysed}.`;
  setText($("#other-channel span"), isRefused ? `${asked} is not available, so these numbers are from ${channel}.` : viewing);
  setText($("#other-channel button"), `Back to ${analysed}`);
  $("#other-channel button").disabled = !isConnected && channel !== analysed;
}

/** Leaves a menu alone unless it has news, since a write would disturb one that is open. */
export function setOptions(select, values, chosen, describe = String) {
  const content = JSON.stringify([values, values.map(describe), chosen]);
  if (select.dataset.content === content) return;
  select.dataset.content = content;
  setChildren(select, values, () => new Option(), (option, value) => {
    option.value = value;
    setText(option, describe(value));
  });
  select.value = chosen;
  select.disabled = values.length === 0;
}
