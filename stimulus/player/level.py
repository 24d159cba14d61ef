"""The gain that brings a sequence to its level in dB SPL, and the ceiling on it."""

import math
from dataclasses import dataclass

import numpy as np

from mmnbase.problems import InputError
from stimulus.player.calibration import Calibration
from stimulus.player.settings import USUAL_LEVEL_DB_SPL, SoundSettings
from stimulus.sequence import Event, Sequence, Stereo

UNCALIBRATED_PEAK_DBFS = -40.0
_WINDOW_S = 0.02
_ROUNDING_DB = 0.01
_CREST_DB = 0.5  # at another pitch, the samples of a tone fall differently on its crests


@dataclass(frozen=True)
class Level:
    gain: float
    peak: float  # the largest sample, after the gain
    db_spl: float | None  # of the standard; None if uncalibrated


def level_of(sequence: Sequence, settings: SoundSettings, calibration: Calibration | None) -> Level:
    """Raises InputError if any sound would pass the ceiling or clip."""
    sounds = sequence.rendered_sounds(settings.sample_rate)
    levels_dbfs = {sound: _level_dbfs(samples, settings.sample_rate) for sound, samples in sounds.items()}
    standard = standard_of(sequence)
    above_db = max(levels_dbfs.values()) - levels_dbfs[standard.sound]
    if settings.level_db_spl + above_db > settings.ceiling_db_spl + _ROUNDING_DB:
        raise InputError(
            f"With sound.level_db_spl = {settings.level_db_spl:g} the loudest sound, {above_db:.0f} dB above "
            f"the standard, would reach {settings.level_db_spl + above_db:.1f} dB SPL. The ceiling is "
            f"{settings.ceiling_db_spl:g}. Lower sound.level_db_spl or stimulus.intensity_db."
        )
    peak_dbfs = 20 * math.log10(max(np.abs(samples).max() for samples in sounds.values()))
    if calibration is None:
        # With no scale to go by, a setting may make it softer but never louder.
        gain_db = UNCALIBRATED_PEAK_DBFS - peak_dbfs + min(0, settings.level_db_spl - USUAL_LEVEL_DB_SPL)
    else:
        gain_db = settings.level_db_spl - calibration.full_scale_db_spl - levels_dbfs[standard.sound]
    if peak_dbfs + gain_db > 0:
        raise InputError(
            f"At {settings.level_db_spl:g} dB SPL the loudest sound would clip by {peak_dbfs + gain_db:.1f} "
            "dB. Lower sound.level_db_spl, or turn the volume up and run mmnlive calibrate again."
        )
    return Level(
        gain=10 ** (gain_db / 20),
        peak=10 ** ((peak_dbfs + gain_db) / 20),
        db_spl=settings.level_db_spl if calibration else None,
    )


def standard_of(sequence: Sequence) -> Event:
    """The sound that sound.level_db_spl is the level of."""
    return next((one for one in sequence.events if one.trial_type == "standard"), sequence.events[0])


def check_addition(
    standard: Event, added: Event, settings: SoundSettings, calibration: Calibration | None, level: Level
) -> None:
    """Raises InputError unless `added` keeps every limit at the gain that is in use, which stays."""
    pair = Sequence((standard, added), 0)
    if level.gain > level_of(pair, settings, calibration).gain * 10 ** (_CREST_DB / 20):
        raise InputError("It is louder than is allowed without a calibration. Run mmnlive calibrate.")
    check_pulse(pair, settings, calibration, level)


def pulse_height(settings: SoundSettings, level: Level) -> float:
    return level.peak if settings.trigger_dbfs is None else float(10 ** (settings.trigger_dbfs / 20))


def check_pulse(
    sequence: Sequence, settings: SoundSettings, calibration: Calibration | None, level: Level
) -> None:
    """A system may mix a spare channel into the ears, so the pulse counts towards the ceiling."""
    if not settings.trigger_channel or settings.trigger_is_isolated:
        return
    height, rate = pulse_height(settings, level), settings.sample_rate
    if calibration is None:
        if 20 * math.log10(height) <= UNCALIBRATED_PEAK_DBFS + _ROUNDING_DB:
            return
        danger = f"pass the {UNCALIBRATED_PEAK_DBFS:g} dBFS allowed without a calibration"
    else:
        width, db_spl = round(settings.trigger_ms * rate / 1000), -math.inf
        for samples in sequence.rendered_sounds(rate).values():
            mixed = np.pad(samples * level.gain, ((0, max(0, width - len(samples))), (0, 0)))
            mixed[:width] += height
            db_spl = max(db_spl, calibration.full_scale_db_spl + _level_dbfs(mixed, rate))
        if db_spl <= settings.ceiling_db_spl + _ROUNDING_DB:
            return
        danger = f"reach {db_spl:.0f} dB SPL, past the ceiling of {settings.ceiling_db_spl:g}"
    raise InputError(
        f"If the trigger pulse were mixed into the ears, it would {danger}. Lower sound.trigger_dbfs, or "
        "check with nobody wearing the earphones that it is not, and set sound.trigger_is_isolated = true."
    )


def _level_dbfs(samples: Stereo, sample_rate: int) -> float:
    """The RMS of the loudest 20 ms in the louder ear, where a full-scale sine is 0."""
    window = min(len(samples), round(_WINDOW_S * sample_rate))
    energy = np.cumsum(np.pad(samples**2, ((1, 0), (0, 0))), axis=0)
    power = (energy[window:] - energy[:-window]).max() / window
    return 10 * math.log10(max(2 * power, 1e-30))
