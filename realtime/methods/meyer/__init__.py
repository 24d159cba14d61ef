"""Meyer wavelets matched to a neural waveform, after Samar, Begleiter, Chapa, Raghuveer et al."""

from realtime.methods.inputs import Difference, UnfitError
from realtime.methods.meyer.template import Template, generic_mmn, read_template
from realtime.methods.meyer.transforms import representation
from realtime.methods.meyer.wavelet import Wavelet, design
from realtime.signals import Wave

__all__ = ["Template", "check_fit", "matched_meyer", "read_template"]

DETAILS = 2  # the matched level and the next finer


def matched_meyer(difference: Difference) -> Wave:
    """The wave, shape (n_times,), at the resolution of the wavelet matched to the template."""
    given = difference.options.meyer_template
    wavelet = design(Template(given.times_ms, given.values) if given else generic_mmn())
    check_fit(wavelet, difference.times_ms)
    return representation(difference.wave_uv, difference.times_ms, wavelet, DETAILS)


def check_fit(wavelet: Wavelet, times_ms: Wave) -> None:
    """A template in seconds, or of another kind of response, has a scale that these waves cannot show."""
    span_ms = times_ms[-1] - times_ms[0]
    step_ms = span_ms / (len(times_ms) - 1)
    if not 4 * step_ms <= wavelet.scale_ms <= 2 * span_ms:
        raise UnfitError(
            f"The template's scale is {wavelet.scale_ms:.3g} ms, and these waves can show {4 * step_ms:.3g} "
            f"to {2 * span_ms:.0f} ms. Give a template of the same kind of response, with times in ms."
        )
