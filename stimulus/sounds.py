"""The sounds other than a single tone: a chain of sines, and the user's own file."""

import io
import math
import re
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path

import numpy as np

from mmnbase.problems import InputError
from stimulus.sequence import Stereo

_LONGEST_S = 60
_SILENT = 1e-4  # a few steps of 16 bits, as dither leaves
_UNKNOWN_SIZE = 0x7FFF_0000  # and above: what a program puts in the header when it writes to a pipe


@dataclass(frozen=True)
class Chain:
    """Sines with no silence between. Each starts at phase 0, so whole cycles join without a step."""

    frequencies_hz: tuple[float, ...]
    durations_ms: tuple[int, ...]
    level_dbfs: float

    @property
    def onsets_ms(self) -> list[int]:
        return [0, *accumulate(self.durations_ms[:-1])]

    def render(self, sample_rate: int) -> Stereo:
        if max(self.frequencies_hz) >= sample_rate / 2:
            raise InputError(
                f"A tone of {max(self.frequencies_hz):g} Hz needs a sample rate above twice that, "
                f"not {sample_rate} Hz. Raise the rate or lower the tone."
            )
        # Rounded down, so that a chain never reaches into the next.
        times_ms = np.arange(sum(self.durations_ms) * sample_rate // 1000) * 1000 / sample_rate
        tone = np.searchsorted(self.onsets_ms, times_ms, side="right") - 1
        cycles = np.take(self.frequencies_hz, tone) * (times_ms - np.take(self.onsets_ms, tone)) / 1000
        wave = 10 ** (self.level_dbfs / 20) * np.sin(2 * math.pi * cycles)
        return np.column_stack([wave, wave])


@dataclass(frozen=True)
class Clip:
    """It holds its samples, so that the file may change or go once it is read."""

    frames: bytes = field(repr=False)  # float64, left and right in turn
    sample_rate: int
    gain: float = 1

    @property
    def duration_ms(self) -> float:
        return 1000 * len(self.frames) / 16 / self.sample_rate

    def render(self, sample_rate: int) -> Stereo:
        samples = self.gain * np.frombuffer(self.frames).reshape(-1, 2)
        if sample_rate == self.sample_rate:
            return samples
        from scipy.signal import resample_poly

        common = math.gcd(sample_rate, self.sample_rate)
        return np.asarray(resample_poly(samples, sample_rate // common, self.sample_rate // common))


def read_clip(path: Path) -> Clip:
    """A mono file goes to both ears."""
    import soundfile

    try:
        # Not by name, whose ending libsndfile would trust, nor by descriptor, which fails on Windows.
        with soundfile.SoundFile(io.BytesIO(path.read_bytes())) as file:
            if file.channels > 2:
                raise InputError(f"{path} has {file.channels} channels. Save it as mono or stereo.")
            if file.frames > _LONGEST_S * file.samplerate:
                raise InputError(f"{path} lasts over {_LONGEST_S} s. Cut it down to the one sound.")
            missing = re.search(r"^data *: (\d+) \(should be (\d+)\)", file.extra_info, re.MULTILINE)
            if missing and int(missing[2]) < int(missing[1]) < _UNKNOWN_SIZE:
                raise InputError(f"{path} is cut short of the length in its header. Copy or save it again.")
            samples, rate = file.read(always_2d=True), file.samplerate
    except OSError as error:
        raise InputError(
            f"Cannot read {str(path)!r}: {error.strerror}. Give the file's path from the configuration's "
            "folder, in single quotes if it has backslashes."
        ) from None
    except soundfile.SoundFileError:
        raise InputError(f"{path} is no sound file that can be read. Save it as a PCM WAV.") from None
    if not np.isfinite(samples).all():
        raise InputError(f"{path} has samples that are not numbers. Save it again as a PCM WAV.")
    if np.abs(samples).max(initial=0) < _SILENT:
        raise InputError(f"{path} is silent. Give a file with the sound in it.")
    return Clip(np.broadcast_to(samples, (len(samples), 2)).tobytes(), rate)
