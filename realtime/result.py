"""The result's one shape, which page, files and Python share. What cannot be computed yet is None."""

from collections.abc import Iterable
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr, SerializeAsAny, computed_field

from mmnbase.problems import RunWarning, Severity
from realtime.files.results import FORMAT
from realtime.measures.handover import EveryChannel, evokeds_of, frame_of
from realtime.signals import Json

Values = list[float]
Gappy = list[float | None]


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


def _only_if_present() -> Any:
    return Field(None, exclude_if=lambda value: value is None)


class WarningDetail(Model):
    code: str
    severity: Severity
    text: str
    has_ended: bool


class Note(Model):
    elapsed_s: float
    text: str


class Person(Model):
    """`age` is in years."""

    id: str
    group: str | None = None
    age: float | None = None
    visit: str | None = None
    operator: str | None = None


class Electrode(Model):
    label: str
    kind: str
    position: Values | None


class BlinkCorrection(Model):
    channels: list[str]
    blink_epochs: int
    corrected_epochs: int
    coefficients: Values | None


class MethodPeak(Model):
    amplitude_uv: float | None = None
    latency_ms: float | None = None
    on_edge: bool | None = None


class MethodAccount(Model):
    """What a further method made of the trials, or the `reason` why it has no wave."""

    trials: int
    reason: str | None
    is_in_uv: bool
    details: Json


class EValues(Model):
    present: float
    absent: float
    threshold: float


class EvidenceHistory(Model):
    presented: list[int]
    present: Values
    absent: Values


class DeviantHistory(Model):
    trials: list[int]
    snr: Gappy
    amplitude_uv: dict[str, Gappy]
    evidence: EvidenceHistory


class PrecisionState(Model):
    measure: str
    value: float | None
    target: float
    progress: float | None
    reached: bool


class Denoised(Model):
    """The difference wave at the analysis channel, from every trial and sensor."""

    difference_uv: Values
    band_uv: Values
    mean_amplitude_uv: float
    error_uv: float
    interval_uv: Values
    peak: MethodPeak
    trials: int
    worth: float | None


class DenoisedAmplitude(Model):
    mean_amplitude_uv: float
    error_uv: float
    interval_uv: Values
    peak: MethodPeak


class WindowMeasures(Model):
    """The difference wave in one of `analysis.windows`."""

    mean_amplitude_uv: float | None = None
    sme_uv: float | None = None
    peak: MethodPeak = MethodPeak()
    peak_sign: Literal["negative", "positive"] | None = None  # that peaks and area were sought with
    area_latency_ms: float | None = None
    denoised: DenoisedAmplitude | None = None


class Misses(Model):
    """How far each estimate of a few trials lay from the plain average of the others: root mean squares."""

    plain_uv: float
    denoised_uv: float
    ratio: float
    ratio_interval: Values


class DenoisingCheck(Model):
    """Whether a deviant's denoised estimate predicts the other trials better. The amplitude decides."""

    answer: Literal["yes", "no", "unclear", "too_few"]
    sentence: str
    few_trials: int | None = None
    other_trials: int | None = None
    others_error_uv: float | None = None
    amplitude: Misses | None = None
    wave: Misses | None = None


class Condition(Model):
    """A standard has only these."""

    accepted: int = 0
    rejected: int = 0
    skipped: int = 0
    rejections: dict[str, int] = {}
    trials: int = 0
    average_uv: Values | None = None


class Deviant(Condition):
    difference_uv: Values | None = None
    band_uv: Values | None = None
    mean_amplitude_uv: float | None = None
    area_latency_ms: float | None = None
    scalp_uv: Gappy | None = None
    sme_uv: float | None = None
    snr: float | None = None
    single_trial_snr: float | None = None
    amplitude_interval_uv: Values | None = None
    waves_uv: dict[str, Values | None] = {}
    peaks: dict[str, MethodPeak] = {}
    extractions: dict[str, MethodAccount] = {}
    denoised: Denoised | None = None
    windows: dict[str, WindowMeasures] = {}
    halves_uv: dict[str, Values] = {}  # by window: the mean amplitude of the odd and of the even trials
    standard: str = "standard"  # the condition that it is compared with
    history: DeviantHistory
    presented: int
    verdict: Literal["present", "absent", "undecided"]
    sign: Literal["negative", "positive"] | None
    explanation: str | None = None
    decided_after: int | None
    decided_at_s: float | None
    evidence: EValues
    precision: PrecisionState
    done: bool
    done_reason: Literal["measured", "absent", "limit"] | None
    goal_met: bool
    shortfall: str | None
    done_after: int | None
    done_at_s: float | None
    minutes_left: float | None
    early_amplitude: bool


class Stopping(Model):
    goal: str
    goal_met: bool
    can_stop: bool
    could_stop_at_s: float | None
    could_stop_after_sounds: int | None
    minutes_left: float | None
    at_most_minutes: float | None
    error_rate_per_deviant: float
    why_no_verdict: str | None = _only_if_present()


class MethodInsight(Model):
    single_trial_snr: float | None
    trials_saved_percent: float | None
    sar_db: float | None


class Insight(Model):
    """A deviant's single trials: how well each method does on them, and three pictures."""

    trials: int
    methods: dict[str, MethodInsight]
    scalogram: Json | None
    image: Json | None
    level6: Json | None


class RhythmCourse(Model):
    time_s: Values
    energy: dict[str, Gappy]
    entropy: Gappy


class RhythmCell(Model):
    energy: dict[str, float | None]
    entropy: float | None
    windows: int


class Rhythms(Model):
    """While a run lasts, it has `names` and `trace` alone."""

    names: list[str]
    bands_hz: dict[str, Values] | None = _only_if_present()
    trace: RhythmCourse
    electrodes: dict[str, RhythmCell] | None = _only_if_present()
    regions: dict[str, RhythmCell] | None = _only_if_present()
    levels: dict[str, dict[str, dict[str, RhythmCell]]] | None = _only_if_present()


class Result(Model):
    """The waves and measures of one person's recording. docs/reference/python.md explains each field."""

    format: int = FORMAT
    source: str | None = None
    participant: Person | None = None
    simulated: bool = False
    played: bool = False  # whether mmnlive itself played the sounds
    channel: str | None
    analysis_channel: str | None
    channels: list[Electrode] = []
    restored_reference: str | None = _only_if_present()
    set_aside: list[str] = []
    interpolated: list[str] = []
    unit_correction: float | None = None
    blink_correction: BlinkCorrection | None = None
    sample_rate: float | None = None
    times_ms: Values = []
    window_ms: Values
    lookahead_ms: float | None = None
    declared_delay_ms: float = 0.0
    duration_s: float = 0.0
    sounds: int = 0
    markers_seen: dict[str, int] = {}
    methods: list[str]
    method_titles: dict[str, str]
    lead_method: str
    insights: dict[str, Insight | None] | None = None
    rhythms: Rhythms
    warning_details: list[WarningDetail] = []
    settings: Json
    stopping: Stopping
    conditions: dict[str, SerializeAsAny[Condition]]
    notes: list[Note] = []
    training: Json | None = _only_if_present()
    discrimination: Json | None = _only_if_present()
    denoising_check: dict[str, DenoisingCheck] | None = _only_if_present()
    _every_channel: EveryChannel = PrivateAttr(default_factory=EveryChannel)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def warnings(self) -> list[str]:
        return [detail.text for detail in self.warning_details]

    @property
    def deviants(self) -> dict[str, Deviant]:
        return {name: one for name, one in self.conditions.items() if isinstance(one, Deviant)}

    def to_dict(self) -> Json:
        """A copy of the result, in the shape of `result.json` and `GET /api/state`."""
        return self.model_dump(mode="json")

    def to_evokeds(self) -> dict[str, Any]:
        """An `mne.Evoked` of every channel for each condition that has trials, and each plain difference.

        The keys are the conditions' names, then "DEVIANT - STANDARD".
        """
        return evokeds_of(self.to_dict(), self._every_channel.means)

    def to_frame(self) -> Any:
        """A `pandas.DataFrame` with one row for each deviant and window. `window_ms` is called "mmn"."""
        return frame_of(self.to_dict())

    def with_every_channel(self, every_channel: EveryChannel) -> Self:
        copy = self.model_copy()
        copy._every_channel = every_channel
        return copy

    def with_warnings(self, warnings: Iterable[RunWarning]) -> Self:
        """With these after its own. No sentence stands twice."""
        details = {detail.text: detail for detail in self.warning_details}
        for one in warnings:
            details[one.text] = WarningDetail(
                code=one.code, severity=one.severity, text=one.text, has_ended=one.has_ended
            )
        return self.model_copy(update={"warning_details": list(details.values())})

    def with_notes(self, notes: Iterable[Json]) -> Self:
        return self.model_copy(update={"notes": [Note(**note) for note in notes]})

    def __repr__(self) -> str:
        counts = ", ".join(f"{name} {one.accepted}" for name, one in self.conditions.items())
        return f"<Result at {self.channel}; epochs accepted: {counts}>"

    __str__ = __repr__
