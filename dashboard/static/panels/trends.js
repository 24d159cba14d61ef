// Evidence, peak amplitude and SNR against the number of trials: where are they heading?

import { methodTitle } from "../methods.js";
import { towardLine } from "../stopping/verdict.js";
import { $, joined, setText } from "../text.js";
import { theme } from "../theme.js";
import { axis, caption, plot, roundLimit } from "./drawing.js";

const SETTLING_PART = 0.2; // the first trials swing widely, and may leave the scale

export function plotTrends(state, view) {
  if (!state.sample_rate) return;
  const series = (pick) =>
    view.deviants.map(({ result: { history }, style }) => ({ x: history?.trials ?? [], y: (history && pick(history)) ?? [], style }));
  const amplitudes = series((history) => history.amplitude_uv?.[view.method]);
  const ratios = series((history) => history.snr);
  const lacksPeaks = ratios.some(({ y }) => y.length) && !amplitudes.some(({ y }) => y.some(Number.isFinite));
  setText($("#trends-note"), joined(state.analysis_channel, lacksPeaks && "no peaks by trial", methodTitle(state, view.method)));
  const lastTrial = Math.max(10, ...ratios.map(({ x }) => x.at(-1) ?? 0));
  const lastPresented = Math.max(10, ...view.deviants.map(({ result }) => result.presented));

  const [lowUv, highUv] = settledRange(amplitudes);
  const rem = theme.remPx;
  const trials = { range: [0, 1.06 * lastTrial], nticks: 3, tickangle: 0 };
  const heading = { yanchor: "bottom", xanchor: "left", font: { color: theme.ink } };
  const [peakPart, snrPart] = view.hasVerdicts ? [[0.42, 0.68], [0.78, 1]] : [[0, 0.45], [0.56, 1]];
  const ofEvidence = (items) => (view.hasVerdicts ? items : []);
  $("#trends .plot").ariaLabel = `${view.hasVerdicts ? "Evidence, amplitude" : "Amplitude"} and SNR against trials`;
  plot(
    $("#trends .plot"),
    [
      ...amplitudes.flatMap((one) => traces(one, "x", "y")),
      ...ratios.flatMap((one) => traces(one, "x2", "y2")),
      ...ofEvidence(view.deviants).flatMap((deviant) => traces(evidencePath(deviant), "x3", "y3")),
    ],
    {
      margin: { l: 2.1 * rem, r: 4, t: 1.4 * rem, b: 1.4 * rem },
      xaxis: axis({ ...trials, domain: peakPart }),
      xaxis2: axis({ ...trials, domain: snrPart, anchor: "y2" }),
      xaxis3: axis({ ...trials, visible: view.hasVerdicts, range: [0, 1.06 * lastPresented], domain: [0, 0.31], anchor: "y3" }),
      yaxis3: axis({ visible: view.hasVerdicts, range: [-1.25, 1.25], tickvals: [-1, 0, 1], ticktext: ["No", "", "Yes"], showgrid: false, anchor: "x3" }),
      shapes: ofEvidence([-1, 1]).map((y) => ({ type: "line", layer: "below", xref: "x3 domain", x0: 0, x1: 1, yref: "y3", y0: y, y1: y, line: { color: theme.ink, width: 1.5 } })),
      yaxis: axis({ range: view.negativeUp ? [highUv, lowUv] : [lowUv, highUv], nticks: 4 }),
      yaxis2: axis({ range: settledRange(ratios), nticks: 4, anchor: "x2" }),
      annotations: [
        ...ofEvidence([caption("Evidence", 0, 1, heading)]),
        caption("Peak, µV", peakPart[0], 1, heading),
        caption("SNR", snrPart[0], 1, heading),
      ],
    },
  );
}

/** The stronger side's way to its line, up for present and down for absent. It ends at the verdict. */
function evidencePath({ result: { history, evidence, verdict, decided_after: decidedAfter }, style }) {
  const { presented, present, absent } = history.evidence;
  const x = presented.filter((count) => decidedAfter === null || count < decidedAfter);
  const y = x.map((_, at) => (present[at] >= absent[at] ? 1 : -1) * towardLine(Math.max(present[at], absent[at]), evidence.threshold));
  if (decidedAfter === null) return { x, y, style };
  return { x: [...x, decidedAfter], y: [...y, verdict === "present" ? 1 : -1], style };
}

/** A range that holds zero and the later part of every series. */
function settledRange(series) {
  const values = series.flatMap(({ y }) => y.slice(Math.floor(SETTLING_PART * y.length)));
  const reach = (sign) => {
    const side = values.filter((value) => sign * value > 0);
    return side.length ? roundLimit(side) : 0;
  };
  const [low, high] = [-reach(-1), reach(+1)];
  const margin = 0.06 * (high - low) || 1;
  return [low - margin, high + margin];
}

/** A line that ends in its deviant's shape. */
function traces({ x, y, style }, xaxis, yaxis) {
  const marker = { symbol: style.symbol, color: style.colour, size: 0.75 * theme.remPx, line: { color: theme.card, width: 1 } };
  return [
    { x, y, xaxis, yaxis, mode: "lines", line: { color: style.colour, dash: style.dash, width: theme.remPx / 8 } },
    { x: x.slice(-1), y: y.slice(-1), xaxis, yaxis, mode: "markers", marker },
  ];
}
