"""Ongoing EEG: 1/f noise that neighbouring electrodes share, and alpha."""

import numpy as np

from realtime.signals import Wave
from realtime.simulation import head
from realtime.simulation.settings import ParticipantSettings

_HOP_S = 4
_BAND_HZ = (0.5, 40)
_ALPHA_WIDTH_HZ = 0.8


class Background:
    """Endless noise, made as overlapping frames of a given spectrum."""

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

        self._mixing = np.vstack([head.background_mixing(), head.alpha_pattern()])
        power = np.array([pink] * (len(self._mixing) - 1) + [alpha])
        self._gains = np.sqrt(power) * self._hop
        # The squares of overlapping sine windows add up to 1, so the variance is steady.
        self._window = np.sin(np.pi * (np.arange(length) + 0.5) / length)
        self._overlap = self._frame()[self._hop :]
        self._ready = self._overlap[:0]

    def take(self, count: int) -> Wave:
        """The next samples in µV, shape (count, n_channels)."""
        samples = np.empty((count, len(head.LABELS)))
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
