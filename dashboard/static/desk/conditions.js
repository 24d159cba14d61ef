// Marker codes and their conditions. New codes join the table while the operator types in it.

import { $, fromTemplate, setChildren, setText } from "../text.js";
import { sendOnSubmit } from "./command.js";

const REFRESH_MS = 1000;
const sheet = $("#conditions");
const table = $("tbody", sheet);
const rows = new Map();
let timer = null;

sheet.ontoggle = ({ newState }) => {
  clearInterval(timer);
  if (newState !== "open") return;
  rows.clear();
  table.replaceChildren();
  setText($(".refusal", sheet), "");
  refresh();
  timer = setInterval(refresh, REFRESH_MS);
};
$("#add-code").onclick = () => $(".code", addRow({ code: "", condition: "" })).focus();
$("#clear-unseen").onclick = () => {
  for (const row of table.querySelectorAll(".unseen")) $(".condition", row).value = "";
};
sendOnSubmit($("form", sheet), () => ({ action: "conditions", conditions: conditions() }), () => sheet.togglePopover(false));

export function showConditions({ can_set_conditions: canSet }, { sounds, markers_seen: seen }) {
  $("#open-conditions").hidden = canSet === undefined;
  $("#open-conditions").classList.toggle("doubtful", Boolean(canSet) && sounds === 0 && Object.keys(seen).length > 0);
  $("fieldset", sheet).disabled = !canSet;
  $("#conditions-fixed").hidden = Boolean(canSet);
}

async function refresh() {
  const codes = await fetch("api/codes").then((response) => response.json()).catch(() => null);
  if (!Array.isArray(codes)) return; // the page says by itself that the server is lost
  for (const entry of codes) {
    if (!rows.has(entry.key)) rows.set(entry.key, addRow(entry));
    const row = rows.get(entry.key);
    row.classList.toggle("unseen", entry.count === 0);
    setText($(".count", row), entry.count ? `${entry.count}×` : "not yet");
  }
  const names = new Set(["standard", ...codes.map(({ condition }) => condition).filter(Boolean)]);
  setChildren($("#condition-names"), [...names], () => new Option(), setText);
}

function addRow({ code, condition }) {
  const row = table.appendChild(fromTemplate("#code-row"));
  Object.assign($(".code", row), { value: code, readOnly: code !== "" });
  $(".condition", row).value = condition ?? "";
  return row;
}

function conditions() {
  const codes = new Map();
  for (const row of table.children) {
    const [code, typed] = [".code", ".condition"].map((part) => $(part, row).value.trim());
    const name = typed.toLowerCase() === "standard" ? "standard" : typed; // tablets capitalise
    if (code && name) codes.set(name, [...(codes.get(name) ?? []), /^[1-9]\d{0,8}$/.test(code) ? Number(code) : code]);
  }
  return Object.fromEntries(codes);
}
