// What the drawings share. Plotly reads its strings as markup, so no user's text is ever given to it.

import { translucent } from "../colours.js";
import { theme } from "../theme.js";

const lastDrawn = new WeakMap();
const waiting = new Map(); // each element's latest drawing, until Plotly is here
const STEPS = [1, 1.5, 2, 3, 4, 5, 6, 8, 10];

/** Whether `element` was last drawn from anything other than `inputs`. */
export function needsDrawing(element, inputs) {
  const content = JSON.stringify([inputs, theme]);
  if (lastDrawn.get(element) === content) return false;
  lastDrawn.set(element, content);
  return true;
}

export function plot(element, traces, layout) {
  const { clientWidth: width, clientHeight: height } = element.parentElement;
  if (Math.min(width, height) < 10 || !needsDrawing(element, [traces, layout, width, height])) return;
  const font = { family: theme.font, size: 0.88 * theme.remPx, color: theme.muted };
  const common = { width, height, font, showlegend: false, paper_bgcolor: theme.card, plot_bgcolor: theme.card };
  withPlotly(element, () => Plotly.react(element, traces, { ...common, ...layout }, { staticPlot: true }));
}

/** Plotly takes seconds to load, so the page goes live without it and fetches it for the first plot. */
function withPlotly(element, draw) {
  if (window.Plotly) return draw();
  const isLoading = waiting.size > 0;
  waiting.set(element, draw);
  if (isLoading) return;
  const script = Object.assign(document.createElement("script"), { src: "plotly.min.js" });
  script.onload = () => {
    for (const drawOne of waiting.values()) drawOne();
    waiting.clear();
  };
  script.onerror = () => {
    for (const one of waiting.keys()) lastDrawn.delete(one); // so that the next update tries again
    waiting.clear();
    script.remove();
  };
  document.head.append(script);
}

export function axis(options) {
  return { gridcolor: theme.wash, zerolinecolor: theme.rule, zerolinewidth: 1.5, ...options };
}

/** The grey column in which the peak is sought. */
export function windowShape([x0, x1]) {
  return { type: "rect", layer: "below", x0, x1, yref: "paper", y0: 0, y1: 1, fillcolor: translucent(theme.muted, 0.11), line: { width: 0 } };
}

/** A caption inside the plot, anchored at a fraction of its width and height. */
export function caption(text, x, y, options) {
  return { text, x, y, xref: "paper", yref: "paper", showarrow: false, ...options };
}

/** The context of `canvas`, cleared and sharp at the screen's density, with its size in CSS pixels. */
export function blankCanvas(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [columns, rows] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== columns || canvas.height !== rows) Object.assign(canvas, { width: columns, height: rows });
  const context = canvas.getContext("2d");
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, width, height);
  context.font = `${0.88 * theme.remPx}px ${theme.font}`;
  return { context, width, height };
}

/** A round limit that holds every value. It keeps to `current` while that will do, so axes sit still. */
export function roundLimit(values, current = 0) {
  const largest = values.reduce((most, value) => Math.max(most, Math.abs(value ?? 0)), 0.9);
  if (largest <= current && largest > 0.65 * current) return current;
  const decade = 10 ** Math.floor(Math.log10(largest));
  return decade * STEPS.find((step) => step * decade >= largest);
}
