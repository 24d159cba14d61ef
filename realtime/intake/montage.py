"""Which of a stream's channels are analysed, and against what reference."""

import math
from dataclasses import dataclass, field

from mmnbase.problems import InputError, RunWarning, Severity
from realtime.intake.positions import MASTOIDS, Position, bipolar, cap_positions, plain_name, site_names
from realtime.intake.reference import recorded_reference, reference_warnings
from realtime.intake.splines import FEWEST_DONORS, Splines
from realtime.settings import EngineSettings
from realtime.signals import Channel, Kind, Layout

PREFERRED_SITES = ("fcz", "fz", "cz")
FCZ = (0.0, 0.25)
AVERAGE_REFERENCE = "average"


@dataclass(frozen=True)
class Montage:
    """`columns` and `trigger_column` index the stream; `analysis` and `reference` index `channels`.

    After the channels with a column may come the recording's own reference, restored as zeros, and then
    the mean of a `cluster`, which is the analysis channel.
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
    cluster: list[int] = field(default_factory=list)
    named_bad: list[int] = field(default_factory=list)  # always interpolated
    finds_bad: bool = False  # whether those set aside are interpolated
    splines: Splines | None = None

    @property
    def members(self) -> list[int]:
        """The electrodes of the analysis channel."""
        return self.cluster or [self.analysis]

    @property
    def derived(self) -> list[int]:
        """The channels that never have a signal of their own."""
        return self.named_bad + [self.analysis] * bool(self.cluster)

    @property
    def analysis_position(self) -> Position | None:
        """The middle of its electrodes, if all have a place."""
        places = [at for one in self.members if (at := self.positions[one])]
        if len(places) < len(self.members):
            return None
        return sum(x for x, _ in places) / len(places), sum(y for _, y in places) / len(places)

    @property
    def restored(self) -> int | None:
        return len(self.columns) if len(self.columns) < len(self.channels) - bool(self.cluster) else None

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
        """The scalp channels whose place is known, and which have a signal of their own."""
        others = self.eyes + self.named_bad
        return {index: at for index, at in enumerate(self.positions) if at and index not in others}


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
    chosen = list(dict.fromkeys(find(analysis.channel_members, "analysis.channel")))
    named = [] if analysis.interpolate == "auto" else find(analysis.interpolate, "analysis.interpolate")
    has_sites = any(positions[: len(layout.labels)])
    in_use = set(find(analysis.channels, "analysis.channels")) or {
        *(column for column in of_kind(Kind.EEG) if not (has_sites and are_bipolar[column])),
        *of_kind(Kind.EOG),
    }
    excluded = find(analysis.exclude, "analysis.exclude")
    for column in named:
        if column in excluded or column == origin:
            why = "is in analysis.exclude too" if column in excluded else "is the recording's own reference"
            raise InputError(f"{labels[column]!r} {why}. Take it out of analysis.interpolate.")
    in_use = {*in_use, *named} - {*excluded, *triggers}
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
    analysed = "+".join(labels[column] for column in chosen)
    if {*zero} == {*chosen}:
        raise InputError(
            f"{analysed!r} is both the analysis channel and its whole reference, which leaves "
            'nothing. Set analysis.reference to other electrodes, such as ["M1", "M2"] or ["average"], '
            "or change analysis.channel."
        )
    columns = sorted({*in_use, *chosen, *reference, *named})
    warnings += reference_warnings(
        [labels[column] for column in {*chosen, *reference} if column < len(layout.labels)],
        analysed,
        recorded,
        is_restored,
        is_kept=reference in ([], [origin]),
    )
    cluster = [columns.index(column) for column in chosen] if len(chosen) > 1 else []
    means = [Channel(analysed, Kind.CLUSTER)] if cluster else []
    in_montage = (*(channels[column] for column in columns), *means)
    named_bad, splines = sorted({columns.index(column) for column in named}), None
    if analysis.interpolate:
        are_pins = "c32" in names  # of a large BioSemi cap, some of which are spelled like sites
        sites = [None if are_pins or channels[one].kind is Kind.EOG else names[one] for one in columns]
        splines = _checked(Splines(sites + [None] * len(means)), named_bad, in_montage)
    return Montage(
        channels=in_montage,
        positions=(*(positions[column] for column in columns), *[None] * len(means)),
        columns=[column for column in columns if column < len(layout.labels)],
        analysis=len(columns) if cluster else columns.index(chosen[0]),
        reference=[columns.index(column) for column in reference],
        reference_can_shrink=is_average and len(reference) > 2,
        trigger_column=triggers[0] if triggers else None,
        warnings=warnings,
        origin=columns.index(origin) if origin in columns else None,
        question=question,
        unit_is_blank=any(RunWarning.of(one, "source").code == "blank_unit" for one in layout.warnings),
        cluster=cluster,
        named_bad=named_bad,
        finds_bad=analysis.interpolate == "auto",
        splines=splines,
    )


def _checked(splines: Splines, named_bad: list[int], channels: tuple[Channel, ...]) -> Splines:
    if unplaced := [channels[one].label for one in named_bad if not splines.is_placed[one]]:
        raise InputError(
            f"{unplaced[0]!r} has no known position on the scalp, so it cannot be interpolated. Give its "
            "10-05 name in stream.labels, or move it from analysis.interpolate to analysis.exclude."
        )
    if (donors := int(splines.is_placed.sum()) - max(1, len(named_bad))) < FEWEST_DONORS:
        raise InputError(
            f"Interpolation needs {FEWEST_DONORS} other electrodes with a known position, and there are "
            f"{max(0, donors)}. Name the sites in stream.labels, or leave analysis.interpolate out."
        )
    return splines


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
        f"The labels of {source!r} {cause}, so no MMN can be sought. Set analysis.channel to the channel "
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
