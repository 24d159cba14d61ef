// The words for each `stopping.goal`: what it asks, how near a deviant is, and how one ended.

import { fixed } from "../text.js";

const NOT_INFLATED = "That does not look at the response, so amplitudes are not inflated, and a deviant can be done without a verdict.";
const INFLATED = "That looks at the response, so an amplitude marked “early” may be inflated. Only the plain interval allows for it.";

const nearError = ({ value, target }) => (value === null ? "No error yet" : `Error ${fixed(value, 2)}, goal ${fixed(target, 2)} µV`);

export const GOALS = {
  protocol: {
    target: (rule) => `the error of a plain average of ${rule.max_deviants}, and ${rule.target_error_uv} µV at most`,
    done: `its denoised mean is as precise as the whole protocol’s plain average would have been. ${NOT_INFLATED}`,
    met: "As precise as the whole protocol",
    near: nearError,
  },
  error: {
    target: (rule) => `a denoised error of ${rule.target_error_uv} µV`,
    done: `the error of its denoised mean is down to the target. ${NOT_INFLATED}`,
    met: "Every error is down to the target",
    near: nearError,
  },
  verdict: {
    target: () => "present, absent, or the other sign",
    done: `it has a verdict, or a response of the other sign. ${INFLATED}`,
    met: "",
    near: () => "Goal: a verdict",
  },
  snr: {
    target: (rule) => (rule.target_sme_uv === null ? `SNR ${rule.target_snr}` : `SME ${rule.target_sme_uv} µV`),
    done: `it is absent, or present with a plain average that reaches the target. ${INFLATED}`,
    met: "",
    near: ({ measure, value, target }) =>
      measure === "snr" ? `SNR ${fixed(value, 1)}${target ? ` of ${target}` : ""}` : `SME ${fixed(value, 2)} to ${target} µV`,
  },
};

/** How a deviant that is done ended, for its panel and for the banner alike. Only a "finding" has a verdict. */
export function ending({ verdict, sign, goal_met: isMet, shortfall, precision }, goal) {
  if (!isMet) return { kind: "short", label: "Not met", words: shortfall };
  if (verdict === "absent") return { kind: "finding", label: "Done", words: "Absent" };
  if (verdict === "undecided" && sign) return { kind: "open", label: "Other sign", words: `No verdict, but a ${sign} response` };
  if (verdict === "undecided") return { kind: "open", label: "No verdict", words: "Measured, no verdict" };
  const isMeasured = goal !== "verdict" && precision.target > 0;
  const found = sign ? `Present (${sign})` : "Present";
  return { kind: "finding", label: "Done", words: isMeasured ? `${found} and measured` : found };
}
