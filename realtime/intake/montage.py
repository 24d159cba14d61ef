"""Which of a stream's channels are analysed, and against what reference."""

import math
from dataclasses import dataclass

from mmnbase.problems import InputError, RunWarning, Severity
from realtime.intake.positions import MASTOIDS, Position, bipolar, cap_positions, plain_name, site_names
from realtime.intake.reference import recorded_reference, reference_warnings
from realtime.settings import EngineSettings
from realtime.signals import Channel, Kind, Layout

PREFERRED_SITES = ("fcz", "fz", "cz")
FCZ = (0.0, 0.25)
AVERAGE_REFERENCE = "average"


@dataclass(frozen=True)
class Montage:
    """`columns` and `trigger_column` index the stream; `analysis` and `reference` index `channels`.

    The last channel has no column if it is the recording's own reference, restored as zeros.
    """

    channels: tuple[Channel, ...]
    positions: tuple[Position | None, ...]  # of the channels
    columns: list[int]
    analysis: int
    reference: list[int]
    reference_can_shrink: bool  # an average of three or more goes on without a bad electrode
    trigger_column: int | None
    warnings: list[RunWarning]
    origin: int | None = None  # the recording's own reference, which is 0 with no fault
    question: RunWarning | None = None  # while it is open, `analysis` is a mere stand-in
    unit_is_blank: bool = False

    @property
    def restored(self) -> int | None:
        return len(self.columns) if len(self.columns) < len(self.channels) else None

    @property
    def revived(self) -> list[int]:
        """The origin, if another reference gives it a signal."""
        return [] if self.origin is None or self.reference in ([], [self.origin]) else [self.origin]

    @property
    def labels(self) -> list[str]:
        return [channel.label for channel in self.channels]

    @property
    def eyes(self) -> list[int]:
        return [index for index, channel in enumerate(self.channels) if channel.kind is Kind.EOG]

    @property
    def sites(self) -> dict[int, Position]:
        """The scalp channels whose place is known."""
        eyes = self.eyes
        return {index: at for index, at in enumerate(self.positions) if at and index not in eyes}


def choose_montage(layout: Layout, settings: EngineSettings) -> Montage:
    analysis, channels = settings.analysis, list(layout.channels)
    recorded = recorded_reference(layout, analysis)
    origin = _index_of(recorded, layout.labels) if recorded else None
    is_restored = bool(recorded) and origin is None
    if is_restored:
        origin = len(channels)
        channels.append(Channel(recorded))
    labels = [channel.label for channel in channels]
    # Apart, since the restored electrode has no say in which of the stream's channels are bipolar.
    are_bipolar = bipolar(layout.labels) + [False] * is_restored
    positions = cap_positions(layout.labels) + cap_positions(labels[len(layout.labels) :])
    names = site_names(layout.labels) + site_names(labels[len(layout.labels) :])

    def find(wanted: list[str], key: str) -> list[int]:
        fix = f"Set {key}."
        if key in ("analysis.channel", "analysis.reference") and not recorded:
            fix += " If it was the recording's own reference, name it in analysis.recorded_reference."
        return [
            len(layout.labels)
            if is_restored and plain_name(label) == plain_name(recorded)
            else find_channel(label, layout.labels, layout.name, fix)
            for label in wanted
        ]

    def of_kind(*kinds: Kind) -> list[int]:
        return [column for column, channel in enumerate(channels) if channel.kind in kinds]

    def is_one_bit(column: int) -> bool:
        return labels[column] == "DeviceTrigger"  # a LiveAmp's own input, beside its trigger box

    if name := settings.stream.trigger_channel:
        triggers = [find_channel(name, layout.labels, layout.name, "Set stream.trigger_channel.")]
    else:
        triggers = [] if settings.stream.markers else sorted(of_kind(Kind.TRIGGER), key=is_one_bit)[:1]
    chosen = find(analysis.channel_members, "analysis.channel")
    has_sites = any(positions[: len(layout.labels)])
    in_use = set(find(analysis.channels, "analysis.channels")) or {
        *(column for column in of_kind(Kind.EEG) if not (has_sites and are_bipolar[column])),
        *of_kind(Kind.EOG),
    }
    in_use -= {*find(analysis.exclude, "analysis.exclude"), *triggers}
    scalp = [column for column in sorted(in_use) if channels[column].kind is not Kind.EOG]
    if all(column >= len(layout.labels) for column in scalp) and not chosen:
        raise InputError(
            f"{layout.name!r} has no EEG channel in use among {layout.labels}. Set analysis.channels."
        )
    is_average = [label.casefold() for label in analysis.reference] == [AVERAGE_REFERENCE]
    reference = scalp if is_average else find(analysis.reference, "analysis.reference")
    zero = reference or [len(layout.labels)] * is_restored  # a channel that is all of this has no signal

    warnings, question = [], None
    if not chosen:
        silent = reference if reference or origin is None else [origin]
        candidates = [column for column in scalp if [column] != silent] or scalp
        chosen = [_nearest_to_fcz(names, positions, candidates)]
        [column] = chosen
        has_unnamed = not all(positions[one] for one in candidates)
        is_blind = names[column] not in PREFERRED_SITES and positions[column] in (None, *MASTOIDS)
        if is_blind and has_unnamed and len(analysis.channels) != 1:
            question = _which_channel(layout.name, labels[column], are_bipolar[column])
            warnings.append(question)
        elif names[column] != "fcz" and not (is_restored and names[-1] == "fcz"):
            warnings.append(_no_fcz(labels[column], names, may_be_reference=not (recorded or reference)))
    if zero == chosen:
        raise InputError(
            f"{labels[chosen[0]]!r} is both the analysis channel and its whole reference, which leaves "
            'nothing. Set analysis.reference to other electrodes, such as ["M1", "M2"] or ["average"], '
            "or change analysis.channel."
        )
    columns = sorted({*in_use, *chosen, *reference})
    warnings += reference_warnings(
        [labels[column] for column in {*chosen, *reference} if column < len(layout.labels)],
        labels[chosen[0]],
        recorded,
        is_restored,
        is_kept=reference in ([], [origin]),
    )
    return Montage(
        channels=tuple(channels[column] for column in columns),
        positions=tuple(positions[column] for column in columns),
        columns=[column for column in columns if column < len(layout.labels)],
        analysis=columns.index(chosen[0]),
        reference=[columns.index(column) for column in reference],
        reference_can_shrink=is_average and len(reference) > 2,
        trigger_column=triggers[0] if triggers else None,
        warnings=warnings,
        origin=columns.index(origin) if origin in columns else None,
        question=question,
        unit_is_blank=any(RunWarning.of(one, "source").code == "blank_unit" for one in layout.warnings),
    )


def find_channel(wanted: str, labels: list[str], source: str, fix: str) -> int:
    """The index of `wanted`, written exactly or else apart from letter case and decoration."""
    if (index := _index_of(wanted, labels)) is None:
        raise InputError(f"Channel {wanted!r} is not in {source!r}, which has {labels}. {fix}")
    return index


def _index_of(wanted: str, labels: list[str]) -> int | None:
    if wanted in labels:
        return labels.index(wanted)
    name = plain_name(wanted)
    spellings = ([plain_name(label) for label in labels], site_names(labels))
    return next((names.index(name) for names in spellings if name in names), None)


def _nearest_to_fcz(names: list[str], positions: list[Position | None], columns: list[int]) -> int:
    for site in PREFERRED_SITES:
        for column in columns:
            if names[column] == site:
                return column
    return min(columns, key=lambda column: math.dist(positions[column] or (math.inf, 0), FCZ))


def _which_channel(source: str, stand_in: str, is_bipolar: bool) -> RunWarning:
    cause = "are bipolar, each between two sites" if is_bipolar else "do not say where the electrodes are"
    other_fix = "" if is_bipolar else ", or name the sites in stream.labels"
    return RunWarning(
        "unknown_sites",
        f"The labels of {source!r} {cause}, so there can be no verdict. Set analysis.channel to the channel "
        f"nearest FCz, written like {stand_in!r}{other_fix}.",
        Severity.ALARM,
    )


def _no_fcz(label: str, names: list[str], may_be_reference: bool) -> RunWarning:
    text = f"There is no FCz, so {label} is analysed. Set analysis.channel to choose."
    if not (may_be_reference and {"fz", "cz"} <= {*names}) or "fcz" in names:
        return RunWarning("no_fcz", text, Severity.NOTE)
    return RunWarning(
        "no_fcz",
        f"{text} If FCz was the recording's reference, little of the MMN is left here: set "
        'analysis.recorded_reference = "FCz" and analysis.reference.',
        Severity.CAUTION if {"fc1", "fc2"} <= {*names} else Severity.NOTE,  # the cap has a gap just there
    )
