// The switches. Each reports a choice, and shows the view that came of it.

import { methodTitle } from "./methods.js";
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
  $("#dark").onclick = ({ target }) => choose({ dark: isOff(target) });
}

export function showControls(state, view) {
  const methodName = (id) => (methodTitle(state, id) === id ? id : `${id}: ${methodTitle(state, id)}`);
  setOptions($("#channel"), state.channels.map(({ label }) => label), state.channel);
  setOptions($("#method"), state.methods, view.method, methodName);
  setOptions($("#scalp-deviant"), view.deviants.map(({ name }) => name), view.scalp.name);
  $("#channel").dataset.analysis = state.analysis_channel;
  $("#negative-up").setAttribute("aria-pressed", view.negativeUp);
  $("#dark").setAttribute("aria-pressed", view.dark);
  $("#legend-estimate").hidden = view.method === "dw";
  $("#legend").classList.toggle("is-denoised", view.isDenoised);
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
