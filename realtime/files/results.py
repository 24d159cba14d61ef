"""Saved results: where they lie in a folder, and what readers need of one, checked as it is read."""

import json
import re
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from mmnbase.problems import InputError
from realtime.files.text import all_lines
from realtime.settings import MAIN_WINDOW, STANDARD
from stimulus.paradigms import PARADIGMS

FORMAT = 1
MOST_BYTES = 200_000_000
MOST_VALUES = 20_000_000
_NAME = re.compile(r"result(?:-(\d+))?\.json", re.IGNORECASE)
_FIX = "Give the result.json of a run, or of `mmnlive analyze FILE --out DIR`."

Number = Annotated[float, Field(allow_inf_nan=False, gt=-1e12, lt=1e12)]
Numbers = Annotated[list[Number], Field(fail_fast=True)]  # or each bad one takes memory for its error
Finite = Annotated[float, Field(allow_inf_nan=False)]  # a few trials' interval can be vast
Interval = Annotated[list[Finite], Field(min_length=2, max_length=2)]
Count = Annotated[int, Field(strict=False, ge=0, lt=10**12)]  # other programs save 600 as 600.0


class _Part(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True)


class SavedPeak(_Part):
    amplitude_uv: Number | None
    latency_ms: Number | None
    on_edge: bool | None = None


class SavedExtraction(_Part):
    reason: str | None = None
    is_in_uv: bool = True
    details: dict[str, Any] = {}


class SavedPerson(_Part):
    id: str
    group: str | None = None
    age: Number | None = None
    visit: str | None = None


class SavedElectrode(_Part):
    label: str
    kind: str | None = None
    position: Numbers | None = None


class SavedAmplitude(_Part):
    mean_amplitude_uv: Number
    error_uv: Number
    interval_uv: Interval
    peak: SavedPeak


class SavedDenoised(SavedAmplitude):
    difference_uv: Numbers = Field(min_length=1)
    trials: Count
    worth: Finite | None = None


class SavedWindow(_Part):
    mean_amplitude_uv: Number | None = None
    sme_uv: Number | None = None
    peak: SavedPeak = SavedPeak(amplitude_uv=None, latency_ms=None)
    area_latency_ms: Number | None = None
    denoised: SavedAmplitude | None = None


class SavedCondition(_Part):
    accepted: Count
    average_uv: Numbers | None = None
    difference_uv: Numbers | None = None
    waves_uv: dict[str, Numbers | None] = {}
    peaks: dict[str, SavedPeak] = {}
    extractions: dict[str, SavedExtraction] = {}
    verdict: str | None = None
    early_amplitude: bool = False
    mean_amplitude_uv: Number | None = None
    sme_uv: Number | None = None
    amplitude_interval_uv: Interval | None = None
    denoised: SavedDenoised | None = None
    sign: str | None = None
    explanation: str | None = None
    goal_met: bool | None = None  # None if it was saved before there were goals
    shortfall: str | None = None
    rejected: Count | None = None
    area_latency_ms: Number | None = None
    scalp_uv: list[Number | None] | None = Field(None, fail_fast=True)  # by `SavedResult.channels`
    windows: dict[str, SavedWindow] = {}
    standard: str = STANDARD
    halves_uv: dict[str, Interval] = {}  # by window: the mean amplitude of the odd and of the even trials

    @property
    def rejected_percent(self) -> float | None:
        presented = self.accepted + (self.rejected or 0)
        return 100 * self.rejected / presented if presented and self.rejected is not None else None

    def measures(self) -> dict[str, SavedWindow]:
        """By window, with `window_ms` first."""
        main = SavedWindow(
            mean_amplitude_uv=self.mean_amplitude_uv,
            sme_uv=self.sme_uv,
            peak=self.peaks.get("dw", SavedWindow().peak),
            area_latency_ms=self.area_latency_ms,
            denoised=self.denoised,
        )
        return {MAIN_WINDOW: main} | {name: one for name, one in self.windows.items() if name != MAIN_WINDOW}

    def waves(self) -> dict[str, list[float]]:
        """The condition's own average, each method's wave that is in µV, and the denoised one."""
        unscaled = [name for name, one in self.extractions.items() if not one.is_in_uv]
        each = {"average": self.average_uv, "dw": self.difference_uv, **self.waves_uv}
        each["denoised"] = self.denoised.difference_uv if self.denoised else None
        return {name: wave for name, wave in each.items() if wave and name not in unscaled}


class _Windows(BaseModel):
    windows: dict[str, tuple[Number, Number]] = {}


class _NamedWindows(BaseModel):
    analysis: _Windows = _Windows()


_NO_GOAL = {"goal": "none"}
_UNJUDGED = {
    **dict.fromkeys(("verdict", "sign", "explanation", "goal_met", "shortfall")),
    "early_amplitude": False,
}


class SavedResult(_Part):
    source: str | None = None
    simulated: bool
    played: bool = False
    participant: SavedPerson | None = None
    channel: str | None
    channels: list[SavedElectrode] = Field([], fail_fast=True)
    set_aside: list[str] = Field([], fail_fast=True)
    interpolated: list[str] = Field([], fail_fast=True)
    sample_rate: Number | None
    times_ms: Numbers
    window_ms: tuple[Number, Number] = Field(strict=False)
    duration_s: Number
    sounds: Count
    warnings: list[str] = Field([], fail_fast=True)
    settings: dict[str, Any]
    training: dict[str, Any] | None = None
    discrimination: dict[str, Any] | None = None
    rhythms: dict[str, Any] | None = None
    conditions: dict[str, SavedCondition]

    @property
    def deviants(self) -> dict[str, SavedCondition]:
        standards = self.standards
        return {name: one for name, one in self.conditions.items() if name not in standards}

    @property
    def standards(self) -> list[str]:
        named = {STANDARD, *(one.standard for one in self.conditions.values())}
        return [name for name in self.conditions if name in named]

    @property
    def windows_ms(self) -> dict[str, tuple[float, float]]:
        """By name, with `window_ms` first."""
        return {MAIN_WINDOW: self.window_ms} | _NamedWindows.model_validate(self.settings).analysis.windows

    @property
    def differences_uv(self) -> dict[str, list[float]]:
        return {name: one.difference_uv for name, one in self.deviants.items() if one.difference_uv}

    @property
    def goal(self) -> str:
        """Before there were goals, the rule was that of "snr"."""
        return self._setting("stopping", "goal", "snr")

    @property
    def polarity(self) -> str:
        return self._setting("analysis", "polarity", "negative")

    @property
    def why_no_verdict(self) -> str | None:
        paradigm = PARADIGMS.get(self._setting("stimulus", "paradigm", ""))
        return paradigm.why_no_verdict if paradigm else None

    def without_unsound_verdicts(self) -> Self:
        """Earlier versions gave verdicts in every paradigm."""
        if not self.why_no_verdict:
            return self
        withdrawn = {"verdict": "undecided", "sign": None, "explanation": self.why_no_verdict}
        deviants = {name: one.model_copy(update=withdrawn) for name, one in self.deviants.items()}
        return self.model_copy(update={"conditions": self.conditions | deviants})

    def _setting(self, table: str, key: str, default: str) -> str:
        values = self.settings.get(table)
        return str(values.get(key) or default) if isinstance(values, dict) else default

    @model_validator(mode="before")
    @classmethod
    def _has_no_verdict_without_a_goal(cls, result: Any) -> Any:
        """Nor has an older training or behavioural test, whatever was saved with it."""
        with suppress(AttributeError, KeyError, TypeError):  # the fields report any damage
            settings = result["settings"]
            is_task = result.get("training") or result.get("discrimination")
            if is_task or not settings["stopping"].get("enabled", True):
                conditions = {name: one | _UNJUDGED for name, one in result["conditions"].items()}
                return result | {"conditions": conditions, "settings": settings | {"stopping": _NO_GOAL}}
        return result

    @model_validator(mode="after")
    def _waves_fit_times(self) -> Self:
        if len(self.times_ms) == 1 or any(a >= b for a, b in pairwise(self.times_ms)):
            raise ValueError("times_ms must rise")
        _NamedWindows.model_validate(self.settings)
        for name, condition in self.conditions.items():
            if any(len(wave) != len(self.times_ms) for wave in condition.waves().values()):
                raise ValueError(f"a wave of {name!r} is not as long as times_ms")
        return self


def results_in(folder: Path) -> list[Path]:
    """In the order of saving. None is ever replaced, so the last is that of the whole run."""
    names = ((_NAME.fullmatch(path.name), path) for path in folder.glob("*"))
    return [path for _, path in sorted((int(match[1] or 1), path) for match, path in names if match)]


def read_result(path: Path) -> SavedResult:
    if not is_json(path):
        raise InputError(f"{path} is not a saved result. {_FIX}")
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"{path} is too large to be a saved result. {_FIX}")
    text = "".join(all_lines(path, MOST_BYTES, "a saved result")).strip()
    if sum(map(text.count, ",[{")) > MOST_VALUES:
        raise InputError(f"{path} has too many values to be a saved result. {_FIX}")
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not whole JSON ({error}). {_FIX}") from error
    if not isinstance(content, dict) or not {"format", "conditions"} <= content.keys():
        raise InputError(f"{path} is not a saved result: it lacks `format` or `conditions`. {_FIX}")
    if content["format"] != FORMAT:
        raise InputError(
            f"{path} has format {content['format']!r}, and this version reads {FORMAT}. "
            "Update mmnlive, or analyse the recording again."
        )
    try:
        return SavedResult.model_validate(content).without_unsound_verdicts()
    except ValidationError as error:
        fault = error.errors()[0]
        where = ".".join(map(str, fault["loc"])) or "its waves"
        raise InputError(
            f"{path} is damaged at {where}: {fault['msg']}. Analyse the recording again."
        ) from error


def is_json(path: Path) -> bool:
    """By its name or an opening brace, so that a recording given by mistake is not read to its end."""
    if path.suffix.lower() == ".json":
        return True
    with path.open("rb") as file:
        return file.read(64).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")
