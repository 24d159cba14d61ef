"""Recognises blinks, and takes them out by regression."""

import numpy as np
from numpy.typing import NDArray

from mmnbase.problems import InputError
from realtime.intake.montage import Montage
from realtime.intake.positions import site_name
from realtime.signals import Json, Kind, Rows, Wave

BLINK_UV = (50.0, 1000.0)
FEWEST_BLINKS = 5
FRONTOPOLAR = ("fp1", "fpz", "fp2")


def is_slow(waves_uv: Wave, sample_rate: float) -> NDArray[np.bool_]:
    """Per channel of shape (n_times, n_channels): whether it changes little in 20 ms, as a blink does."""
    lag = max(1, round(0.02 * sample_rate))
    return np.asarray(((waves_uv[lag:] - waves_uv[:-lag]) ** 2).sum(axis=0) < (waves_uv**2).sum(axis=0) / 2)


class BlinkRegression:
    """Least squares of each channel on the eyes, over epochs with a blink.

    It is fitted to each epoch less the one before it of the same condition. That cancels the response,
    which would otherwise be taken for part of a blink that tends to follow the sound.
    The eyes are each EOG channel as recorded or, without any, the referenced mean of the frontopolar sites.
    """

    def __init__(self, montage: Montage, essential: list[int], sample_rate: float) -> None:
        free = [index for index in range(len(montage.channels)) if index not in essential]
        eog = [index for index in free if montage.channels[index].kind is Kind.EOG]
        self.eyes = eog or [index for index in free if site_name(montage.labels[index]) in FRONTOPOLAR]
        if not self.eyes:
            raise InputError(
                "analysis.correct_blinks needs an EOG channel, Fp1, Fpz or Fp2, other than the analysis "
                f"channel and the reference, and there is none among {montage.labels}. Set it to false."
            )
        self._labels, self._rate, self._has_eog = montage.labels, sample_rate, bool(eog)
        n_channels, n_eyes = len(montage.channels), len(eog) or 1
        self._eye_products = np.zeros((n_channels, n_eyes, n_eyes))
        self._cross_products = np.zeros((n_channels, n_eyes, 1))
        self._shares = np.zeros((n_eyes, n_channels))
        self._previous_uv: dict[str, Wave] = {}
        self._blinks = self._corrected = 0

    def correct(
        self, condition: str, recorded_uv: Rows, reference: NDArray[np.intp], weights: Wave
    ) -> Wave | None:
        """Take the eyes out of an epoch, shape (n_times, n_channels), in place, and learn from it.

        `weights`, shape (n_channels,), derive a signal from the channels. Returns those that derive it
        without the eyes, or None if nothing was corrected.
        """
        mix = self._mix(reference)
        used = mix.any(axis=1)
        eyes_uv = recorded_uv[:, used] @ mix[used]
        if not np.isfinite(eyes_uv).all():
            return None
        if condition in self._previous_uv and self._is_blink(eyes_uv):
            change_uv = recorded_uv - self._previous_uv[condition]
            self._learn(change_uv[:, used] @ mix[used], change_uv)
        self._previous_uv[condition] = recorded_uv.astype(np.float64)
        if self._blinks < FEWEST_BLINKS:
            return None
        self._corrected += 1
        recorded_uv -= eyes_uv @ self._shares
        return np.asarray(weights - mix @ (self._shares @ weights))

    def summary(self, weights: Wave) -> Json:
        return {
            "channels": [self._labels[eye] for eye in self.eyes],
            "blink_epochs": self._blinks,
            "corrected_epochs": self._corrected,
            "coefficients": (self._shares @ weights).tolist() if self._corrected else None,
        }

    def _mix(self, reference: NDArray[np.intp]) -> Wave:
        """From the channels to the eyes, shape (n_channels, n_eyes)."""
        mix = np.zeros(self._shares.T.shape)
        if self._has_eog:
            mix[self.eyes] = np.eye(len(self.eyes))
        else:
            mix[self.eyes] = 1 / len(self.eyes)
            mix[reference] -= 1 / max(1, len(reference))
        return mix

    def _is_blink(self, eyes_uv: Wave) -> bool:
        peaks_uv = np.abs(eyes_uv).max(axis=0)
        return bool(
            BLINK_UV[0] < peaks_uv.max() < BLINK_UV[1] and is_slow(eyes_uv, self._rate)[peaks_uv.argmax()]
        )

    def _learn(self, eyes_uv: Wave, recorded_uv: Wave) -> None:
        if not self._is_blink(eyes_uv):
            return
        self._blinks += 1
        # A channel that is missing, or far larger than the eyes, has trouble of its own.
        clean = np.abs(recorded_uv).max(axis=0) < 2 * np.abs(eyes_uv).max()
        centred_uv = eyes_uv - eyes_uv.mean(axis=0)
        self._eye_products[clean] += centred_uv.T @ centred_uv
        self._cross_products[clean, :, 0] += recorded_uv[:, clean].T @ centred_uv
        self._shares = (np.linalg.pinv(self._eye_products, hermitian=True) @ self._cross_products)[..., 0].T
