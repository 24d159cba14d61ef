// The operator's choices. They live in this browser, and the analysis never hears of them.

import { hasVerdicts } from "./stopping/goals.js";
import { seriesStyle } from "./theme.js";

const KEY = "mmnlive.view.1";

export function loadChoices() {
  const dark = matchMedia("(prefers-color-scheme: dark)").matches;
  const defaults = { channel: null, method: null, scalp: null, negativeUp: false, detailed: false, dark };
  try {
    return { ...defaults, ...JSON.parse(localStorage.getItem(KEY)) };
  } catch {
    return defaults; // storage is switched off or damaged
  }
}

export function saveChoices(choices) {
  try {
    localStorage.setItem(KEY, JSON.stringify(choices));
  } catch {
    // Storage is switched off: the choices last until the page is closed.
  }
}

/** The choices as they apply to `state`: one remembered from another study gives way to the default. */
export function resolveView(choices, state) {
  const deviants = Object.entries(state.conditions)
    .filter(([, result]) => "verdict" in result)
    .map(([name, result], index) => ({ name, result, style: seriesStyle(index) }));
  return {
    ...choices,
    deviants,
    standards: Object.keys(state.conditions).filter((name) => !deviants.some((one) => one.name === name)),
    hasGoal: state.stopping.goal !== "none", // a training or a behavioural test has none
    hasVerdicts: hasVerdicts(state.stopping),
    isDenoised: deviants.some(({ result }) => result.denoised),
    method: state.methods.includes(choices.method) ? choices.method : state.lead_method,
    scalp: deviants.find(({ name }) => name === choices.scalp) ?? deviants[0],
  };
}
