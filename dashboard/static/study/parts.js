// What the steps share: their place on the page, their buttons, and the links to saved files.

import { send } from "../desk/command.js";
import { $, create, setChildren, setText } from "../text.js";

const REPORT = "report.html";
const ECHO_MS = 1000; // the page hears of a command's effect well within this
let last = { command: null, untilMs: 0 };

/** Append `markup`, which must hold nothing that a user wrote, and return its element. */
export function build(markup, parent = $("#study")) {
  parent.insertAdjacentHTML("beforeend", markup);
  return parent.lastElementChild;
}

/** Whether the monitor carried out `command`. The same one at once again is a double press, and is dropped. */
export async function sendOnce(command, outlet) {
  const text = JSON.stringify(command);
  if (last.command === text && performance.now() < last.untilMs) return false;
  const mine = (last = { command: text, untilMs: Infinity });
  const isDone = await send(command, outlet);
  mine.untilMs = isDone ? performance.now() + ECHO_MS : 0;
  return isDone;
}

/** A link to the report, and a download for each table. `route` is where the server offers `files`. */
export function showFiles(list, route, files) {
  const offered = [...files.filter((name) => name === REPORT), ...files.filter((name) => /\.[ct]sv$/.test(name))];
  setChildren(list, offered, create("a"), (link, name) => {
    const address = `${route}/${encodeURIComponent(name)}`;
    if (link.getAttribute("href") === address) return;
    link.href = address;
    link.target = name === REPORT ? "_blank" : "";
    link.toggleAttribute("download", name !== REPORT);
    setText(link, name === REPORT ? "Open report" : name);
  });
}
