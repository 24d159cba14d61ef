// Numbers as text, and text into the page. Whatever a user named enters by textContent alone.

export const $ = (selector, parent = document) => parent.querySelector(selector);

export const create = (tag) => () => document.createElement(tag);

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Give `parent` one child per item, reusing those it has, and call `fill(child, item)` on each. */
export function setChildren(parent, items, create, fill) {
  while (parent.children.length > items.length) parent.lastElementChild.remove();
  while (parent.children.length < items.length) parent.append(create());
  items.forEach((item, index) => fill(parent.children[index], item));
}

export function setList(list, texts) {
  setChildren(list, texts, create("li"), setText);
}

export function setRows(body, rows) {
  setChildren(body, rows, create("tr"), (row, cells) => setChildren(row, cells, create("td"), setText));
}

export function fromTemplate(selector) {
  return $(selector).content.firstElementChild.cloneNode(true);
}

/** With a true minus sign, never "−0.0", and a dash for what is not known yet. */
export function fixed(value, decimals) {
  if (!Number.isFinite(value)) return "–";
  const digits = Math.abs(value).toFixed(decimals);
  return value < 0 && Number(digits) !== 0 ? `−${digits}` : digits;
}

export function signed(value, decimals) {
  const text = fixed(value, decimals);
  return Number(text) > 0 ? `+${text}` : text;
}

export function clock(seconds) {
  const whole = Math.floor(seconds);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

export function counted(count, noun) {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

export function joined(...parts) {
  return parts.filter(Boolean).join(" · ");
}
