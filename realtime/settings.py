"""The `[conditions]`, `[stream]`, `[analysis]` and `[stopping]` tables: all that the engine is told."""

from collections.abc import Mapping
from numbers import Integral
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    StrictInt,
    StrictStr,
    field_validator,
    model_validator,
)

from mmnbase.table import Table
from realtime.signals import (
    MOST_CODES,
    MOST_CONDITIONS,
    MOST_EPOCH_MS,
    MOST_MAINS_FREQUENCIES,
    marker_code,
    uv_per,
)
from stimulus.paradigm import STANDARD as STANDARD
from stimulus.paradigm import STANDARD_CODE
from stimulus.paradigms.multifeature import DEVIANT_CODES

_SNR_TARGETS = ("target_snr", "target_sme_uv")


class StoppingSettings(Table):
    error_rate: float = Field(0.05, gt=0, le=0.25)
    """The chance allowed of each wrong verdict, for each deviant."""
    familywise: bool = False
    """Divides `error_rate` among the deviants."""
    smallest_effect_uv: PositiveFloat = 2
    """The peak, of either sign, that "absent" rules out."""
    allow_absent: bool = True
    """Whether "absent" is ever given."""
    goal: Literal["protocol", "error", "verdict", "snr"] = "protocol"
    """When a deviant is done: "protocol", "error", "verdict" or "snr". Setting either target of "snr" chooses
    that goal."""
    target_error_uv: PositiveFloat = 1.5
    """The largest standard error of the denoised mean amplitude that will do."""
    target_snr: float = Field(4, ge=0)
    """The plain average's SNR at which the goal "snr" is met."""
    target_sme_uv: float | None = Field(None, gt=0, le=1e6)
    """A measurement error of the plain average to reach instead of that SNR."""
    max_deviants: int = Field(120, ge=1)
    """The whole protocol's number of each deviant, rejected ones included. The paradigm sets it; with another
    program's sounds, set it yourself."""
    auto_stop: bool = False
    """Ends mmnlive's sounds as soon as you can stop."""
    enabled: bool = True
    """Whether there are verdicts and a goal. A training and a behavioural test have neither."""

    @model_validator(mode="before")
    @classmethod
    def _a_target_chooses_its_goal(cls, table: Any) -> Any:
        """So a configuration or a run from before there were goals keeps its rule."""
        is_chosen = isinstance(table, Mapping) and any(table.get(key) is not None for key in _SNR_TARGETS)
        return {"goal": "snr", **table} if is_chosen else table

    def error_rate_each(self, n_deviants: int) -> float:
        return self.error_rate / n_deviants if self.familywise else self.error_rate


RHYTHM_WINDOW_S = 4.0  # of the running EEG
RHYTHM_MARGIN_S = 0.5  # left out at each end; 99.9% of the slowest level's kernel lies within 0.35 s
SHORTEST_TRIAL_MS, LONGEST_TRIAL_MS = 2000, 30_000
MOST_LEVELS = 60
MOST_WINDOWS = 16
MAIN_WINDOW = "mmn"  # the name of `window_ms` among the windows


class RhythmLevel(Table):
    """The trials of a stimulus level: `span_ms` around each marker with this `code`."""

    name: str = Field(min_length=1, max_length=60)
    code: StrictInt | StrictStr
    span_ms: tuple[float, float]

    @model_validator(mode="after")
    def _is_a_whole_trial(self) -> Self:
        start_ms, end_ms = self.span_ms
        if not (
            start_ms <= 0 <= end_ms and SHORTEST_TRIAL_MS <= round(end_ms - start_ms) <= LONGEST_TRIAL_MS
        ):
            raise ValueError(
                f"span_ms must hold its marker, at 0, and last from {SHORTEST_TRIAL_MS} to "
                f"{LONGEST_TRIAL_MS} ms, not {[start_ms, end_ms]}"
            )
        return self


def _plain_integer(code: object) -> object:
    """Codes taken from MNE's events are NumPy integers."""
    return int(code) if isinstance(code, Integral) and not isinstance(code, bool) else code


def method_spelling(written: str) -> str:
    return written.strip().casefold().replace("-", "_")


MethodName = Annotated[str, AfterValidator(method_spelling)]  # `realtime.methods` knows which exist
Conditions = dict[str, list[Annotated[StrictInt | StrictStr, BeforeValidator(_plain_integer)]]]
DEFAULT_CONDITIONS: Conditions = {
    STANDARD: [STANDARD_CODE],
    **{name: list(codes) for name, codes in DEVIANT_CODES.items()},
}


LONGEST_DELAY_MS = 2000


class StreamSettings(Table):
    eeg: str | None = None
    """The name of the EEG stream. By default it is found by its type."""
    markers: str | None = None
    """The name of the marker stream. With it, a trigger channel is read only if that is named too."""
    trigger_channel: str | None = None
    """The channel that carries the codes. By default it is the first with a name like `TRG` or `Status`."""
    trigger_mask: int = Field(0xFFFF, ge=1, le=0xFFFF_FFFF)
    """The bits of that channel that hold the code. `0xFF` leaves out buttons on the upper lines."""
    labels: list[str] | dict[str, str] = []
    """New channel labels, as a list in order or as a table from old to new."""
    unit: str | float | None = None
    """One of "V", "mV", "uV" and "nV", or the µV in one count. It replaces the unit that the source
    states."""
    late_marker_s: float = Field(20, ge=1, le=120)
    """How late a marker may arrive."""
    marker_offset_ms: float = Field(0, ge=-LONGEST_DELAY_MS, le=LONGEST_DELAY_MS)
    """How much later than its marker the sound comes. `mmnlive timing` measures it."""

    @property
    def uv_per_unit(self) -> float | None:
        return uv_per(self.unit) if isinstance(self.unit, str) else self.unit

    @field_validator("unit")
    @classmethod
    def _is_a_voltage(cls, unit: str | float | None) -> str | float | None:
        if unit is None or (uv_per(unit) if isinstance(unit, str) else 1e-9 <= unit <= 1e9):
            return unit
        raise ValueError(f'give "V", "mV", "uV", "nV" or, as a number, the µV in one count, not {unit!r}')


class TemplateWave(Table):
    """What was read from the user's file, so that a stored run does not depend on that file."""

    name: str = ""
    times_ms: tuple[float, ...] = Field(min_length=2)
    values: tuple[float, ...]

    @model_validator(mode="after")
    def _is_a_wave(self) -> Self:
        if len(self.values) != len(self.times_ms) or sorted({*self.times_ms}) != [*self.times_ms]:
            raise ValueError("give the template's file, or rising times_ms and as many values")
        return self


def sign_of(polarity: str | None) -> int:
    return 1 if polarity == "positive" else -1


class AnalysisSettings(Table):
    channel: str | list[str] | None = None
    """The electrode at which the MMN is read, or a list of electrodes whose mean is read."""
    channels: list[str] = []
    """The labels to use. By default these are all EEG and eye channels."""
    exclude: list[str] = []
    """The labels to leave out."""
    reference: list[str] = []
    """The labels whose mean is subtracted, or `["average"]`. By default the EEG stays as recorded."""
    recorded_reference: str | None = None
    """The electrode that the amplifier recorded against, to be restored as a channel. By default the header
    or the labels name it; `""` restores none."""
    interpolate: list[str] | Literal["auto"] = []
    """Bad electrodes to rebuild from the others by spherical splines, or "auto" for those set aside."""
    epoch_ms: tuple[float, float] = (-100, 380)
    """The stretch cut around each sound. Its part before 0 is the baseline."""
    window_ms: tuple[float, float] = (100, 230)
    """Where the MMN is measured and the verdict is taken."""
    windows: dict[str, tuple[float, float]] = Field({}, max_length=MOST_WINDOWS)
    """Further windows to measure, by name, such as `{ p3a = [250, 350] }`."""
    polarity: Literal["negative", "positive", "either"] = "negative"
    """The sign of the peaks and of "present". Young children may need "positive" or "either"."""
    band_hz: tuple[PositiveFloat, PositiveFloat] = (0.5, 40)
    """The edges of the band-pass."""
    mains_hz: list[Annotated[float, Field(ge=10)]] = Field([50, 60], max_length=MOST_MAINS_FREQUENCIES)
    """The frequencies to notch out; `[]` for none."""
    lookahead_ms: float = Field(750, ge=0, le=10_000)
    """The EEG awaited after each epoch, for filtering with zero phase."""
    reject_uv: PositiveFloat = 80
    """The limit beyond which a trial is left out of the plain average."""
    correct_blinks: bool = False
    """Subtracts blinks instead of rejecting them."""
    skip_standards: int = Field(15, ge=0)
    """The standards left out at the start of a block. The paradigm sets it."""
    block_gap_s: PositiveFloat = 3
    """A longer silence starts a new block. The paradigm sets it."""
    methods: list[MethodName] = []
    """Further methods to run beside the usual six."""
    lead_method: MethodName | None = None
    """The method shown first, in place of `swt_bs`."""
    standard: Literal["average", "preceding"] = "average"
    """The value "preceding" subtracts only the last standard before each deviant, which is noisier. It
    changes the plain waves and peaks, but not the verdicts or the denoised estimate."""
    apply_to: Literal["difference", "deviant"] = "difference"
    """The value "deviant" makes the filter methods work on the deviant's average alone, N1 and all. For
    ICA, use the method `ica_deviant`."""
    odf_hz: tuple[NonNegativeFloat, PositiveFloat] = (2, 8.5)
    """The band of the method `odf`."""
    meyer_template: TemplateWave | None = None
    """The path of a template for `matched_meyer`. Its wave is stored with the run."""
    rhythms: bool = False
    """Measures the rhythms in every electrode, and not only in the analysis channel."""
    rhythm_levels: list[RhythmLevel] = Field([], max_length=MOST_LEVELS)
    """Trials of 2 to 30 s in which to measure the rhythms, each with a `name`, a `code` and a `span_ms`."""
    cautions: list[str] = []
    """Sentences about the design, which are added to every result's warnings."""

    @property
    def channel_members(self) -> list[str]:
        return list(filter(None, [self.channel])) if not isinstance(self.channel, list) else self.channel

    @property
    def channel_name(self) -> str | None:
        """As results give it, such as "Fz+FCz+Cz"."""
        return "+".join(self.channel_members) or None

    @property
    def sign(self) -> int:
        return sign_of(self.polarity)

    @model_validator(mode="after")
    def _ranges_fit(self) -> Self:
        (start_ms, end_ms), (low_ms, high_ms) = self.epoch_ms, self.window_ms
        if not start_ms < 0 < end_ms:
            raise ValueError(
                f"epoch_ms must start before 0, for the baseline, and end after it, not {[start_ms, end_ms]}"
            )
        if end_ms - start_ms > MOST_EPOCH_MS:
            raise ValueError(f"epoch_ms spans {end_ms - start_ms:g} ms, and the limit is {MOST_EPOCH_MS}")
        if not start_ms <= low_ms < high_ms <= end_ms:
            raise ValueError(
                f"window_ms {[low_ms, high_ms]} must run forward inside epoch_ms {[start_ms, end_ms]}"
            )
        for name, (low_ms, high_ms) in self.windows.items():
            if name.strip().casefold() in ("", MAIN_WINDOW):
                raise ValueError(f"a window cannot be called {name!r}: {MAIN_WINDOW!r} is window_ms")
            if not start_ms <= low_ms < high_ms <= end_ms:
                raise ValueError(
                    f"windows.{name} {[low_ms, high_ms]} must run forward inside epoch_ms "
                    f"{[start_ms, end_ms]}: move it, or lengthen the epoch"
                )
        for key, (low_hz, high_hz) in {"band_hz": self.band_hz, "odf_hz": self.odf_hz}.items():
            if low_hz >= high_hz:
                raise ValueError(f"{key} must give the low edge first, not {[low_hz, high_hz]}")
        return self


class EngineSettings(Table):
    """All that the engine's result depends on, besides the data."""

    conditions: Conditions = DEFAULT_CONDITIONS
    """Each condition's name with its marker codes, as in `standard = [1]` and `pitch = [2, 3]`. Every
    condition but the standards is a deviant. Your table replaces the whole of the paradigm's."""
    comparisons: dict[str, str] = {}
    """A deviant's own standard, as in `da = "da_as_standard"`. Other deviants are compared with
    `standard`."""
    stream: StreamSettings = StreamSettings()
    analysis: AnalysisSettings = AnalysisSettings()
    stopping: StoppingSettings = StoppingSettings()

    @property
    def deviants(self) -> list[str]:
        standards = self.standards
        return [name for name in self.conditions if name not in standards]

    @property
    def standards(self) -> list[str]:
        """The conditions that are no deviants."""
        return [name for name in self.conditions if name == STANDARD or name in self.comparisons.values()]

    @property
    def why_no_verdict(self) -> str | None:
        """Why the sounds allow none, though there is a goal. Only settings that know the paradigm can say."""
        return None

    def standard_of(self, deviant: str) -> str:
        return self.comparisons.get(deviant, STANDARD)

    def comparisons_under(self, conditions: Conditions) -> dict[str, str]:
        """A name that is gone passes to the one new name that has its codes. A pair may go as a whole."""

        def codes(each: Conditions, name: str) -> set[str]:
            return {marker_code(str(code)) for code in each[name]}

        def successor(old: str) -> str:
            new = [name for name in conditions if name not in self.conditions]
            heirs = [name for name in new if codes(conditions, name) & codes(self.conditions, old)]
            return heirs[0] if old not in conditions and len(heirs) == 1 else old

        pairs = (tuple(map(successor, pair)) for pair in self.comparisons.items())
        return {
            deviant: standard
            for deviant, standard in pairs
            if deviant in conditions or standard in conditions
        }

    @field_validator("conditions")
    @classmethod
    def _codes_are_distinct(cls, conditions: Conditions) -> Conditions:
        if len(conditions) > MOST_CONDITIONS:
            raise ValueError(f"there are {len(conditions)} conditions, and the limit is {MOST_CONDITIONS}")
        if (count := sum(map(len, conditions.values()))) > MOST_CODES:
            raise ValueError(f"there are {count} marker codes, and the limit is {MOST_CODES}")
        owners: dict[str, str] = {}
        for name, codes in conditions.items():
            if not name.strip():
                raise ValueError(f"the condition with the codes {codes} has an empty name: give it one")
            if not codes:
                raise ValueError(f"{name!r} has no marker code: give it one or remove it")
            for code in codes:
                owner = owners.setdefault(marker_code(str(code)), name)
                if owner != name:
                    raise ValueError(f"code {code!r} is in both {owner!r} and {name!r}: keep it in one")
        return conditions

    @model_validator(mode="after")
    def _each_deviant_has_its_standard(self) -> Self:
        names = list(self.conditions)
        for deviant, standard in self.comparisons.items():
            if unknown := [name for name in (deviant, standard) if name not in names]:
                raise ValueError(f"[comparisons] names {unknown[0]!r}, which is not in [conditions] {names}")
            if deviant in self.standards:
                raise ValueError(f"[comparisons] has {deviant!r} as a deviant, but it is a standard")
        if not self.deviants or any(self.standard_of(name) not in names for name in self.deviants):
            raise ValueError(f'[conditions]: name "{STANDARD}" and at least one deviant, not only {names}')
        return self

    @model_validator(mode="after")
    def _levels_are_heard(self) -> Self:
        unused = {marker_code(str(code)) for codes in self.conditions.values() for code in codes}
        for level in self.analysis.rhythm_levels:
            if (code := marker_code(str(level.code))) not in unused:
                raise ValueError(
                    f"code {level.code!r} of analysis.rhythm_levels must be in [conditions], and in one level"
                )
            unused.remove(code)
        return self
