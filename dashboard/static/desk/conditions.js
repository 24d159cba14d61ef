// Marker codes and their conditions. New codes join the table while the operator types in it.

import { $, fromTemplate, setChildren, setText } from "../text.js";
import { sendOnSubmit } from "./command.js";

const REFRESH_MS = 1000;
const sheet = $("#conditions");
const table = $("tbody", sheet);
const rows = new Map();
const edited = new Set(); // rows, which outlast a closing of the sheet until they are applied
let timer = null;
let kind = "given"; // or "built_in", or "unknown" for markers that do not fit the built-in codes
let compared = new Set(); // the conditions in [comparisons], which may not come until a later block

sheet.ontoggle = ({ newState }) => {
  clearInterval(timer);
  if (newState !== "open") return;
  if (!edited.size) {
    rows.clear();
    table.replaceChildren();
    setText($(".refusal", sheet), "");
  }
  refresh();
  timer = setInterval(refresh, REFRESH_MS);
};
table.oninput = ({ target }) => edited.add(target.closest("tr"));
table.onkeydown = (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault(); // which would apply a half-filled table
  const fields = [...table.querySelectorAll("input:read-write")];
  fields[fields.indexOf(event.target) + 1]?.focus();
};
$("#add-code").onclick = () => $(".code", addRow("")).focus();
$("#clear-unseen").onclick = () => {
  for (const row of table.querySelectorAll(".unseen")) {
    if (compared.has(nameIn(row))) continue;
    $(".condition", row).value = "";
    edited.add(row);
  }
};
sendOnSubmit($("form", sheet), () => ({ action: "conditions", conditions: conditions() }), () => {
  edited.clear();
  sheet.togglePopover(false);
});
setText($("#conditions-fixed b"), "Codes can be changed while EEG is being recorded and analysed.");
$("#conditions-fixed").before(
  Object.assign(document.createElement("p"), {
    innerHTML: 'Apply analyses the whole recording again. <span class="of-verdicts">The result notes a change made after a verdict.</span>',
  }),
);

export function showConditions({ can_set_conditions: canSet, codes }, { sounds, markers_seen: seen, settings }) {
  compared = new Set(Object.entries(settings.comparisons ?? {}).flat());
  kind = compared.size ? "given" : (codes ?? "given");
  $("#naming").hidden = compared.size > 0;
  $("#naming-compared").hidden = !compared.size;
  setText($("#naming-compared"), `[comparisons] uses ${[...compared].join(", ")}. Change either the name or the codes of each, not both at once.`);
  const isUnmatched = kind === "unknown" || (sounds === 0 && Object.keys(seen).length > 0);
  $("#open-conditions").hidden = canSet === undefined;
  $("#open-conditions").classList.toggle("doubtful", Boolean(canSet) && isUnmatched);
  $("#clear-unseen").hidden = kind !== "given";
  $("fieldset", sheet).disabled = !canSet;
  $("#conditions-fixed").hidden = Boolean(canSet);
}

async function refresh() {
  const all = await fetch("api/codes").then((response) => response.json()).catch(() => null);
  if (!Array.isArray(all)) return; // the page says by itself that the server is lost
  const codes = offered(all);
  for (const { key, code, count, condition } of codes) {
    if (!rows.has(key)) rows.set(key, addRow(code));
    const row = rows.get(key);
    row.classList.toggle("unseen", count === 0);
    setText($(".count", row), count ? `${count}×` : "not yet");
    if (!edited.has(row)) $(".condition", row).value = condition ?? "";
  }
  const names = new Set([...(compared.size ? compared : ["standard"]), ...codes.map(({ condition }) => condition).filter(Boolean)]);
  setChildren($("#condition-names"), [...names], () => new Option(), setText);
}

/** A built-in deviant that is never played would never be done, so only those that were seen are listed. */
function offered(all) {
  const seen = all.filter(({ count }) => count > 0);
  if (kind === "unknown") for (const entry of seen) entry.condition = null;
  const isTyped = (row) => nameIn(row) === "standard";
  const lacksStandard = !seen.some(({ condition }) => condition === "standard") && ![...edited].some(isTyped);
  const [commonest] = seen.toSorted((one, other) => other.count - one.count);
  if (commonest && lacksStandard && !compared.size) commonest.condition ??= "standard";
  return kind === "given" ? all : seen;
}

function addRow(code) {
  const row = table.appendChild(fromTemplate("#code-row"));
  Object.assign($(".code", row), { value: code, readOnly: code !== "" });
  return row;
}

function nameIn(row) {
  const typed = $(".condition", row).value.trim();
  return typed.toLowerCase() === "standard" && !compared.has(typed) ? "standard" : typed; // tablets capitalise
}

function conditions() {
  const codes = new Map();
  for (const row of table.children) {
    const [code, name] = [$(".code", row).value.trim(), nameIn(row)];
    if (code && name) codes.set(name, [...(codes.get(name) ?? []), /^[1-9]\d{0,8}$/.test(code) ? Number(code) : code]);
  }
  return Object.fromEntries(codes);
}
