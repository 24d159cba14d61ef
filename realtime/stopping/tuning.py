"""The detector's constants. `python -m benchmarks.stopping --tune` checks them on people held out."""

from dataclasses import dataclass

from realtime.intake.layout.positions import MMN_WIDTH


@dataclass(frozen=True)
class Tuning:
    """None of these bears on validity without a response; they decide how soon one is found."""

    pattern_width: float = MMN_WIDTH
    narrow_ms: float = 27  # σ of the templates
    wide_ms: float = 45
    ridge: float = 0.3  # times the median eigenvalue
    smoothing_hz: float = 1.5
    prior_stretches: float = 20  # how much the covariance over all frequencies counts at each one
    boldness: float = 6.3  # the bet is this over the root of the trial limit
    clip: float = 3.0  # in standard deviations
    weighting: float = 0.5  # a stretch's weight falls with this power of its noise
    rhythm_margin: float = 0.04  # in standard deviations, where deviants come at a fixed period
    views: tuple[float, ...] = (0.85, 0.1, 0.05)  # the share of the wealth that each starts with
