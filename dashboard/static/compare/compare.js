// The second view: methods side by side, and rhythms. While it is closed it asks for nothing and draws nothing.

import { setOptions } from "../controls.js";
import { $, setText } from "../text.js";
import { plotInsight } from "./insight.js";
import { bindOverlay, plotOverlay, showMethods } from "./overlay.js";
import { Poll } from "./poll.js";
import { plotRhythms, showRhythms } from "./rhythms.js";

// Not remembered: a page always opens on the operator's screen.
const chosen = { isOpen: false, tab: "methods", deviant: null, level: "", site: null };
let poll = null;

export function bindCompare(redraw) {
  const choose = (choice) => {
    Object.assign(chosen, choice);
    redraw({ urgent: true });
  };
  poll = new Poll(() => redraw({ urgent: true }));
  const openerOf = (tab) => $(tab === "methods" ? "#open-compare" : "#open-rhythms");
  for (const tab of ["methods", "rhythms"]) {
    openerOf(tab).onclick = () => {
      choose({ isOpen: true, tab });
      $("#close-compare").focus();
    };
  }
  $("#close-compare").onclick = () => {
    choose({ isOpen: false });
    openerOf(chosen.tab).focus();
  };
  for (const button of $("#tabs").children) button.onclick = () => choose({ tab: button.value });
  for (const key of ["deviant", "level", "site"]) $(`#compare-${key}`).onchange = ({ target }) => choose({ [key]: target.value });
  bindOverlay(() => choose({}));
}

export function isComparing() {
  return chosen.isOpen;
}

export function showCompare(state, view) {
  document.body.classList.toggle("comparing", chosen.isOpen);
  $("#compare").hidden = !chosen.isOpen;
  if (!chosen.isOpen) return poll.follow(null);

  const isMethods = chosen.tab === "methods";
  for (const button of $("#tabs").children) button.setAttribute("aria-pressed", button.value === chosen.tab);
  $("#compare-methods").hidden = $("#compare-deviant").parentElement.hidden = !isMethods;
  $("#compare-rhythms").hidden = isMethods;
  const deviant = chosenDeviant(view);
  if (isMethods) {
    const url = `api/insights?${new URLSearchParams({ condition: deviant.name })}`;
    const { accepted, extractions = {} } = deviant.result;
    poll.follow(accepted ? url : null, [accepted, Object.values(extractions).map(({ trials }) => trials)]);
    setOptions($("#compare-deviant"), view.deviants.map(({ name }) => name), deviant.name);
    showMethods(state, view, deviant, poll.answer);
  } else {
    poll.follow(state.rhythms ? "api/rhythms" : null, state.rhythms?.trace);
    showRhythms(state, chosen, poll.answer);
  }
  setText($("#compare-problem"), poll.problem);
}

export function plotCompare(state, view) {
  if (chosen.tab !== "methods") return plotRhythms(state.rhythms);
  plotOverlay(state, view, chosenDeviant(view));
  plotInsight(state, view, poll.answer);
}

function chosenDeviant({ deviants }) {
  return deviants.find(({ name }) => name === chosen.deviant) ?? deviants[0];
}
