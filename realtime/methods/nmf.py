"""Cong et al. (2009), as summarised by Kalyakin (2010): factor the channels' time-frequency maps."""

import warnings

import numpy as np

from realtime.dsp.wavelets import scalogram
from realtime.methods.filters import band_passed
from realtime.methods.inputs import Extraction, Trials, UnfitError, require
from realtime.signals import Wave

FEWEST_TRIALS, FEWEST_CHANNELS = 8, 4
BAND_HZ = (2.0, 8.5)
FREQUENCIES_HZ = np.linspace(*BAND_HZ, 8)
COMPONENTS = 3


def nmf(trials: Trials) -> Extraction:
    """The envelope, shape (n_times,), of the component strongest in the window at the analysis channel.

    It has the response's sign, and is in standard errors of the filtered average, so noise stays small.
    """
    require(trials, FEWEST_TRIALS, FEWEST_CHANNELS)
    sweeps_uv, rate = trials.differences_uv, trials.sample_rate
    averages_uv = band_passed(sweeps_uv.mean(axis=0, dtype=float), rate, *BAND_HZ)
    # Power has no sign, so a map of the whole wave would merge the MMN with the P3a.
    maps_uv2 = scalogram(np.maximum(0, trials.sign * averages_uv), rate, FREQUENCIES_HZ)
    noise_uv2 = band_passed(sweeps_uv[:, trials.channel].astype(float), rate, *BAND_HZ).var(axis=0, ddof=1)
    if not (maps_uv2[trials.channel].any() and noise_uv2.any()):
        raise UnfitError(f"The difference wave is flat at {trials.labels[trials.channel]}.")

    loadings, components = _factor(maps_uv2 / maps_uv2.mean())
    courses_uv2 = loadings[trials.channel, :, None] * components.mean(axis=1) * maps_uv2.mean()
    chosen = courses_uv2[:, trials.window].max(axis=1).argmax()
    if not courses_uv2[chosen, trials.window].any():
        raise UnfitError(f"No component shows at {trials.labels[trials.channel]} in the window.")
    envelope = np.sqrt(courses_uv2[chosen] * len(sweeps_uv) / noise_uv2[trials.window].mean())
    details = {
        "strongest_channel": trials.labels[loadings[:, chosen].argmax()],
        "height": float(envelope[trials.window].max()),
    }
    return Extraction(trials.sign * envelope, is_in_uv=False, details=details)


def _factor(maps: Wave) -> tuple[Wave, Wave]:
    """Loadings, shape (n_channels, n_components), and maps, shape (n_components, n_frequencies, n_times)."""
    from sklearn.decomposition import NMF
    from sklearn.exceptions import ConvergenceWarning

    model = NMF(COMPONENTS, init="nndsvda", tol=1e-3, max_iter=300, random_state=0)
    with warnings.catch_warnings():
        # Where fewer components would do, the spare ones drift on without changing the fit.
        warnings.simplefilter("ignore", ConvergenceWarning)
        loadings = model.fit_transform(maps.reshape(len(maps), -1))
    return loadings, model.components_.reshape(COMPONENTS, *maps.shape[1:])
