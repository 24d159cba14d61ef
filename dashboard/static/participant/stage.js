// The participant's page: shows the scene that it is sent, and never an error.

import { showQuestion } from "./answer.js";
import { stayAwake } from "./awake.js";
import { Disc } from "./disc.js";
import { offerFullScreen } from "./screen.js";

const SILENCE_MS = 6000; // three missed scenes
const RETRY_MS = 1000;

const $ = (selector) => document.querySelector(selector);
const disc = new Disc($("#disc"));
let socket;
let timer;
let restS = 0;

function show(scene) {
  if (document.body.dataset.kind === "done" && scene.kind !== "done") disc.reset(); // for the next person
  document.body.dataset.kind = scene.kind;
  for (const section of document.querySelectorAll("body > section")) section.classList.toggle("shown", section.id === scene.kind);
  if (scene.kind === "feedback") disc.glideTo(scene.value);
  if (scene.kind === "question") showQuestion($("#question"), scene, send);
  if (scene.kind === "rest") showRest(scene.seconds_left);
  else restS = 0;
}

/** A ring that runs out, for those who cannot read yet. The words are coarse, since scenes come unevenly. */
function showRest(leftS) {
  const isTimed = Number.isFinite(leftS);
  if (isTimed) restS = Math.max(restS, leftS);
  $("#ring").style.strokeDashoffset = isTimed && restS > 0 ? 1 - leftS / restS : 0;
  const isEnding = isTimed && leftS <= 5;
  $("#at-ease").style.visibility = isEnding ? "hidden" : "";
  $("#left").textContent = !isTimed ? "" : isEnding ? "Get ready, and sit still." : `${5 * Math.ceil(leftS / 5)} seconds`;
}

function send(trial, yes) {
  if (document.body.dataset.kind === "question" && socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ trial, yes }));
}

function connect() {
  socket = new WebSocket(new URL("ws", location.href.replace(/^http/, "ws")));
  socket.onclose = lose;
  socket.onmessage = ({ data }) => {
    after(SILENCE_MS, lose);
    show(JSON.parse(data));
  };
  after(SILENCE_MS, lose);
}

function lose() {
  socket.onmessage = socket.onclose = null;
  socket.close();
  if (document.body.dataset.kind !== "done") show({ kind: "wait" });
  after(RETRY_MS, connect);
}

function after(delayMs, action) {
  clearTimeout(timer);
  timer = setTimeout(action, delayMs);
}

offerFullScreen($("#full-screen"));
stayAwake();
show({ kind: "wait" });
connect();
