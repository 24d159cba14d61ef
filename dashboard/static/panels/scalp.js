// The difference wave's mean in the window, on a head seen from above.

import { SIGNED, colourScale, gradient } from "../colours.js";
import { $, fixed, joined, setText } from "../text.js";
import { theme } from "../theme.js";
import { blankCanvas, needsDrawing, roundLimit } from "./drawing.js";
import { thinPlate } from "./spline.js";

const FEWEST_FOR_SURFACE = 8; // a surface through fewer would be mostly invention
const MOST_WITH_SIGNS = 70;
const MARGIN = 0.25; // how far the surface reaches beyond the outermost electrodes, in units of position
const PIXELS = 64;

const canvas = $("#scalp canvas");
let limitUv = 0;

export function drawScalp(state, view) {
  const valuesUv = view.scalp.result.scalp_uv;
  const eeg = state.channels.map((channel, at) => ({ ...channel, value: valuesUv?.[at] })).filter(({ kind }) => kind === "eeg");
  const sites = eeg.filter(({ position }) => position).map(({ label, value, position: [x, y] }) => ({ label, value, x, y }));
  const measured = sites.filter(({ value }) => Number.isFinite(value));
  limitUv = roundLimit(measured.map(({ value }) => value), limitUv);
  showScale(state.window_ms, measured.length > 0, eeg.length - sites.length);
  if (!needsDrawing(canvas, [sites, state.channel, limitUv, canvas.clientWidth, canvas.clientHeight])) return;

  const { context, width, height } = blankCanvas(canvas);
  const radiusPx = Math.min(width / 2.25, height / 2.2);
  const extent = Math.max(1.2, ...sites.map(({ x, y }) => Math.hypot(x, y) + 0.1));
  const shade = colourScale(SIGNED, -limitUv, limitUv);
  const hasSurface = measured.length >= FEWEST_FOR_SURFACE;
  context.translate(width / 2, height / 2 + 0.06 * radiusPx);
  if (hasSurface) drawSurface(context, measured, shade, extent, radiusPx);
  drawHead(context, radiusPx);
  for (const site of sites) {
    const [x, y] = [(site.x / extent) * radiusPx, (-site.y / extent) * radiusPx];
    const hasValue = Number.isFinite(site.value);
    if (hasValue && !hasSurface) drawCircle(context, x, y, 0.16 * radiusPx, `rgb(${shade(site.value)})`);
    context.fillStyle = context.strokeStyle = hasValue ? "#14202c" : theme.muted;
    const arm = hasValue && sites.length <= MOST_WITH_SIGNS ? Math.max(2, 0.03 * radiusPx) : 0.7;
    context.fillRect(x - arm, y - 0.7, 2 * arm, 1.4);
    if (site.value > 0) context.fillRect(x - 0.7, y - arm, 1.4, 2 * arm);
    if (site.label === state.channel) drawCircle(context, x, y, 0.085 * radiusPx);
  }
}

function showScale([fromMs, toMs], hasValues, unplaced) {
  $("#scalp-scale").style.visibility = hasValues ? "visible" : "hidden";
  $("#scalp-scale i").style.background = gradient(SIGNED);
  setText($("#scalp-scale :first-child"), fixed(-limitUv, 1));
  setText($("#scalp-scale :last-child"), `+${fixed(limitUv, 1)} µV`);
  setText($("#scalp-note"), joined(`Mean, ${fromMs}–${toMs} ms`, unplaced > 0 && `${unplaced} with no position`));
}

function drawSurface(context, sites, shade, extent, radiusPx) {
  const surface = thinPlate(sites);
  const distanceOutside = hullDistance(sites);
  const image = new ImageData(PIXELS, PIXELS);
  const position = (pixel) => ((2 * pixel + 1) / PIXELS - 1) * extent;
  for (let row = 0; row < PIXELS; row++) {
    for (let column = 0; column < PIXELS; column++) {
      const [x, y] = [position(column), -position(row)];
      const opacity = (MARGIN - distanceOutside(x, y)) / (2 * extent / PIXELS);
      if (opacity > 0) image.data.set([...shade(surface(x, y)), 255 * opacity], 4 * (row * PIXELS + column));
    }
  }
  const tile = new OffscreenCanvas(PIXELS, PIXELS);
  tile.getContext("2d").putImageData(image, 0, 0);
  context.save();
  context.beginPath();
  context.arc(0, 0, radiusPx, 0, 2 * Math.PI);
  context.clip();
  context.drawImage(tile, -radiusPx, -radiusPx, 2 * radiusPx, 2 * radiusPx);
  context.restore();
}

/** A function giving a point's distance outside the sites' convex hull, as seen from 48 directions. */
function hullDistance(sites) {
  const sides = Array.from({ length: 48 }, (_, index) => {
    const [dx, dy] = [Math.cos((index * Math.PI) / 24), Math.sin((index * Math.PI) / 24)];
    return { dx, dy, reach: Math.max(...sites.map(({ x, y }) => x * dx + y * dy)) };
  });
  return (x, y) => sides.reduce((most, { dx, dy, reach }) => Math.max(most, x * dx + y * dy - reach), 0);
}

function drawHead(context, radius) {
  context.strokeStyle = theme.muted;
  context.lineWidth = 1.5;
  drawCircle(context, 0, 0, radius);
  context.beginPath();
  for (const side of [-1, 1]) {
    context.moveTo(side * 0.13 * radius, -0.99 * radius);
    context.lineTo(0, -1.13 * radius);
    context.moveTo(side * 0.985 * radius, -0.17 * radius);
    context.bezierCurveTo(side * 1.13 * radius, -0.25 * radius, side * 1.13 * radius, 0.25 * radius, side * 0.985 * radius, 0.17 * radius);
  }
  context.stroke();
}

function drawCircle(context, x, y, radius, fill) {
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  if (!fill) return context.stroke();
  context.fillStyle = fill;
  context.fill();
}
