// The words for each `stopping.goal`: what it asks, how near a deviant is, and how one ended.

import { fixed } from "../text.js";

const NOT_INFLATED = "That does not look at the response, so amplitudes are not inflated, and a deviant can be done without a verdict.";
const INFLATED = "That looks at the response, so an amplitude marked “early” may be inflated. Only the plain interval allows for it.";

const nearError = ({ value, target }) => (value === null ? "no error yet" : `error ${fixed(value, 2)}, goal ${fixed(target, 2)}\u00a0µV`);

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
    near: () => "the goal is a verdict",
  },
  snr: {
    target: (rule) => (rule.target_sme_uv === null ? `SNR ${rule.target_snr}` : `SME ${rule.target_sme_uv} µV`),
    done: `it is absent, or present with a plain average that reaches the target. ${INFLATED}`,
    met: "",
    near: ({ measure, value, target }) =>
      measure === "snr" ? `SNR ${fixed(value, 1)}${target ? ` of ${target}` : ""}` : `SME ${fixed(value, 2)} to ${target} µV`,
  },
};

/** A paradigm can have a goal and still allow no verdict. */
export function hasVerdicts({ goal, why_no_verdict: why }) {
  return goal !== "none" && !why;
}

/** What a deviant shows, for its panel and for the banner alike. Only a negative response is called an MMN. */
export function finding({ verdict, sign }, stopping, isOver) {
  if (!hasVerdicts(stopping)) return { kind: "undecided", words: "No verdict" };
  if (verdict === "absent") return { kind: "absent", words: "No MMN" };
  if (sign === "positive") return { kind: "other", words: "Positive response" };
  if (verdict === "present") return { kind: "present", words: "MMN present" };
  if (sign) return { kind: "other", words: "Negative response" };
  return { kind: "undecided", words: isOver ? "Not clear" : "Not yet clear" };
}

/** How a deviant that is done ended. Only a "finding" has a verdict. */
export function ending({ verdict, goal_met: isMet }) {
  if (!isMet) return { kind: "short", label: "Goal not met" };
  return verdict === "undecided" ? { kind: "open", label: "Done, no verdict" } : { kind: "finding", label: "Done" };
}
