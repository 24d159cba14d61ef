// Yes or no, by touch or by key. The page stays still while the tones play.

const KEYS = { y: true, arrowright: true, n: false, arrowleft: false };
const CHOICES = [[false, "✗ No", "N or ←"], [true, "✓ Yes", "Y or →"]];

let answer = null; // set while a question is open

export function showQuestion(root, scene, send) {
  if (!root.firstChild) build(root);
  root.querySelector("h1").textContent = scene.text;
  root.querySelector("p").textContent = `${scene.trial} of ${scene.of}`;
  // The server closes the question, so an answer that was lost on the way can be given again.
  answer = scene.open ? (yes) => send(scene.trial, yes) : null;
  for (const button of root.querySelectorAll("button")) button.disabled = !scene.open;
}

function build(root) {
  document.head.append(element("link", { rel: "stylesheet", href: new URL("answer.css", import.meta.url) }));
  const buttons = CHOICES.map(([yes, label, keys]) => {
    const button = element("button", { type: "button", onclick: () => answer?.(yes) }, label, element("small", {}, keys));
    button.addEventListener("click", () => button.blur()); // or Space would repeat this answer later
    return button;
  });
  root.append(element("h1"), element("div", {}, ...buttons), element("p"));
  document.addEventListener("keydown", (event) => {
    const yes = KEYS[event.key.toLowerCase()];
    if (typeof yes === "boolean" && !(event.repeat || event.ctrlKey || event.altKey || event.metaKey)) answer?.(yes);
  });
}

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
