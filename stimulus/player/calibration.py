"""What a sound level meter read for each audio device."""

import datetime
import hashlib
import json
from pathlib import Path
from typing import Self

import platformdirs
from pydantic import ValidationError, model_validator

from mmnbase.folders import write_whole
from mmnbase.problems import InputError
from mmnbase.table import Table
from stimulus.sequence import Event, Sequence
from stimulus.tone import Tone

FORMAT = 1
TONE_HZ = 1000
TONES_DBFS = (-40.0, -30.0)  # two, so that a mistyped reading disagrees with the other
READING_RANGE_DB_SPL = (20.0, 120.0)
_TOLERANCE_DB = 1.0
_TONE_S = 15
_TONE_REPEATS = 20


class Calibration(Table):
    device: str
    date: datetime.date
    readings_db_spl: tuple[float, float]  # of TONES_DBFS

    @model_validator(mode="after")
    def _is_plausible(self) -> Self:
        lowest, highest = READING_RANGE_DB_SPL
        soft, loud = self.readings_db_spl
        step_db = TONES_DBFS[1] - TONES_DBFS[0]
        if not (lowest <= soft <= highest and lowest <= loud <= highest):
            raise ValueError(f"readings lie from {lowest:g} to {highest:g} dB SPL, not {soft:g} and {loud:g}")
        if abs(loud - soft - step_db) > _TOLERANCE_DB:
            raise ValueError(
                f"the second tone is {step_db:g} dB louder than the first, but the readings are {soft:g} and "
                f"{loud:g}. Look for a typing error, noise in the room, or a sound effect of the system"
            )
        return self

    @property
    def full_scale_db_spl(self) -> float:
        """The level of a sine at 0 dBFS, by the reading that makes the sounds softer."""
        return max(spl - dbfs for spl, dbfs in zip(self.readings_db_spl, TONES_DBFS, strict=True))


def calibration_tone(level_dbfs: float) -> Sequence:
    """Five minutes of a sine in both ears, with a short dip where it repeats."""
    tone = Tone((TONE_HZ,), (0,), level_dbfs, duration_ms=_TONE_S * 1000, ramp_ms=20)
    events = tuple(Event(index * _TONE_S, 0, "calibration", 0, tone) for index in range(_TONE_REPEATS))
    return Sequence(events, _TONE_REPEATS * _TONE_S)


def calibration_path(device: str) -> Path:
    name = hashlib.sha256(device.encode()).hexdigest()[:16]  # a device's name may hold any character
    return platformdirs.user_config_path("mmnlive", appauthor=False) / f"calibration-{name}.json"


def load_calibration(device: str) -> Calibration | None:
    path = calibration_path(device)
    try:
        stored = json.loads(path.read_bytes())
        if not isinstance(stored, dict) or stored.pop("format", None) != FORMAT:
            raise ValueError(f"it is not in format {FORMAT}, which this mmnlive reads")
        return Calibration.model_validate(stored)
    except FileNotFoundError:
        return None
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot use the calibration {path}: {_reason(error)}. Run mmnlive calibrate again."
        ) from None


def save_calibration(device: str, readings_db_spl: tuple[float, float]) -> Calibration:
    """Store today's readings. If they are refused, the earlier calibration stays."""
    path = calibration_path(device)
    try:
        calibration = Calibration(device=device, date=datetime.date.today(), readings_db_spl=readings_db_spl)
        write_whole(path, json.dumps({"format": FORMAT} | calibration.model_dump(mode="json")).encode())
    except (OSError, ValueError) as error:
        raise InputError(f"The calibration was not stored: {_reason(error)}.") from None
    return calibration


def _reason(error: Exception) -> str:
    if isinstance(error, ValidationError):
        return error.errors()[0]["msg"].removeprefix("Value error, ")
    return str(error)
