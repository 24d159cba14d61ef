"""The montage of Najafi-Koopaie et al. (2014) on a sphere, and how each source spreads over it.

A pattern has shape (n_channels,) and is measured against the nose.
"""

import numpy as np

from realtime.signals import Channel, Kind, Wave
from realtime.simulation.settings import ParticipantSettings

# Degrees down from the vertex, and degrees around from the nose towards the right ear.
# fmt: off
_SITES = {
    "Fp1": (90, -18), "Fpz": (90, 0), "Fp2": (90, 18),
    "F7": (90, -54), "F3": (60, -39), "Fz": (45, 0), "F4": (60, 39), "F8": (90, 54),
    "FT7": (90, -72), "FC3": (49, -62), "FCz": (22.5, 0), "FC4": (49, 62), "FT8": (90, 72),
    "T7": (90, -90), "C3": (45, -90), "Cz": (0, 0), "C4": (45, 90), "T8": (90, 90),
    "TP7": (90, -108), "CP3": (49, -118), "CPz": (22.5, 180), "CP4": (49, 118), "TP8": (90, 108),
    "P3": (60, -141), "Pz": (45, 180), "P4": (60, 141), "POz": (67.5, 180),
    "M1": (120, -110), "M2": (120, 110),
    "VEOG": (122, -22), "HEOG": (108, -42),  # below the left eye, and at its outer corner
}
# fmt: on
_NOSE = (130, 0)

LABELS = tuple(_SITES)
CHANNELS = tuple(Channel(label, Kind.EOG if "EOG" in label else Kind.EEG) for label in LABELS)

_HOP_S = 4
_BAND_HZ = (0.5, 40)
_ALPHA_WIDTH_HZ = 0.8


def _point(down_deg: float, around_deg: float) -> Wave:
    down, around = np.radians([down_deg, around_deg])
    return np.array([np.sin(down) * np.sin(around), np.sin(down) * np.cos(around), np.cos(down)])


_POINTS = np.array([_point(*site) for site in (*_SITES.values(), _NOSE)])


def _pattern(potentials: Wave, unit_at: str) -> Wave:
    referenced = potentials[:-1] - potentials[-1]
    return np.asarray(referenced / referenced[LABELS.index(unit_at)])


def _falloff(centre: Wave, reach: float) -> Wave:
    return np.asarray(np.exp(-np.linalg.norm(_POINTS - centre, axis=1) / reach))


def auditory_pattern(tilt_deg: float) -> Wave:
    """Both auditory cortices as one dipole, tilted forward of the vertex. It reverses at the mastoids."""
    return _pattern(_POINTS @ _point(tilt_deg, 0), "FCz")


def alpha_pattern() -> Wave:
    return _pattern(_falloff(_point(75, 180), 0.9), "POz")


def blink_pattern() -> Wave:
    """Positive above the eyes and fading towards the back; negative below them."""
    pattern = _pattern(_falloff(_point(85, -18), 0.4) + _falloff(_point(85, 18), 0.4), "Fp1").clip(0.02)
    pattern[[LABELS.index("VEOG"), LABELS.index("HEOG")]] = -0.6, 0.1
    return pattern


def background_mixing() -> Wave:
    """Shape (n_sources, n_channels): turns independent noise into noise that neighbours share.

    Sources of unit variance give unit variance at FCz.
    """
    covariance = np.array([_falloff(point, 1.2) for point in _POINTS])
    sources = np.linalg.cholesky(covariance).T
    mixing = sources[:, :-1] - sources[:, -1:]
    return np.asarray(mixing / np.linalg.norm(mixing[:, LABELS.index("FCz")]))


class Background:
    """Endless 1/f noise that neighbours share, and alpha, made as overlapping frames of a given spectrum."""

    def __init__(self, settings: ParticipantSettings, rng: np.random.Generator) -> None:
        self._rng = rng
        self._hop = round(_HOP_S * settings.sample_rate)
        length = 2 * self._hop
        hz = np.fft.rfftfreq(length, 1 / settings.sample_rate)

        # Above 100 Hz the power falls faster, as behind the paper's amplifier.
        pink = np.divide(1, hz * (1 + (hz / 100) ** 4), out=np.zeros_like(hz), where=hz > 0)
        pink *= settings.background_uv**2 / pink[(hz >= _BAND_HZ[0]) & (hz <= _BAND_HZ[1])].sum()
        alpha = np.exp(-0.5 * ((hz - settings.alpha_hz) / _ALPHA_WIDTH_HZ) ** 2)
        alpha *= settings.alpha_uv**2 / alpha.sum()

        self._mixing = np.vstack([background_mixing(), alpha_pattern()])
        power = np.array([pink] * (len(self._mixing) - 1) + [alpha])
        self._gains = np.sqrt(power) * self._hop
        # The squares of overlapping sine windows add up to 1, so the variance is steady.
        self._window = np.sin(np.pi * (np.arange(length) + 0.5) / length)
        self._overlap = self._frame()[self._hop :]
        self._ready = self._overlap[:0]

    def take(self, count: int) -> Wave:
        """The next samples in µV, shape (count, n_channels)."""
        samples = np.empty((count, len(LABELS)))
        filled = 0
        while filled < count:
            if not len(self._ready):
                frame = self._frame()
                self._ready, self._overlap = self._overlap + frame[: self._hop], frame[self._hop :]
            part, self._ready = self._ready[: count - filled], self._ready[count - filled :]
            samples[filled : filled + len(part)] = part
            filled += len(part)
        return samples

    def _frame(self) -> Wave:
        real, imaginary = self._rng.standard_normal((2, *self._gains.shape))
        sources = np.fft.irfft((real + 1j * imaginary) * self._gains) * self._window
        # Unlike a matrix product, einsum wakes no threads to compete with the monitor.
        return np.asarray(np.einsum("st,sc->ct", sources, self._mixing).T)
