"""The detector's constants. `python -m benchmarks.stopping --tune` checks them on people held out."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """None of these bears on validity without a response; they decide how soon one is found."""

    pattern_width: float = 0.7  # σ of the scalp pattern, where Cz to T7 is 1
    template_ms: float = 30  # σ of the templates
    guard_ms: float = 30  # σ of the P3a's shapes
    ridge: float = 0.3  # times the median eigenvalue
    smoothing_hz: float = 1.5
    prior_windows: float = 20  # how much the covariance over all frequencies counts at each one
    bets: tuple[float, ...] = (0.3, 0.6, 1.0)
    clip: float = 3.0
    noise_weighting: float = 1.0
    absent_gain: float = 0.7  # the share of a real response that a template is sure to catch
    views: tuple[float, ...] = (0.7, 0.2, 0.1)
    late_ms: float = 5
    veto: float = 1
