"""Which of a stream's channels are analysed, and against what reference."""

import math
from dataclasses import dataclass

from mmnbase.problems import InputError, RunWarning, Severity
from realtime.intake.positions import Position, cap_positions, site_name
from realtime.settings import EngineSettings
from realtime.signals import Channel, Kind, Layout

PREFERRED_SITES = ("fcz", "fz", "cz")
FCZ = (0.0, 0.25)
AVERAGE_REFERENCE = "average"


@dataclass(frozen=True)
class Montage:
    """`columns` and `trigger_column` index the stream; `analysis` and `reference` index `channels`."""

    channels: tuple[Channel, ...]
    positions: tuple[Position | None, ...]  # of the channels
    columns: list[int]
    analysis: int
    reference: list[int]
    reference_can_shrink: bool  # an average of three or more goes on without a bad electrode
    trigger_column: int | None
    warnings: list[RunWarning]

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
    analysis = settings.analysis

    def find(labels: list[str], key: str) -> list[int]:
        return [find_channel(label, layout.labels, layout.name, f"Set {key}.") for label in labels]

    def of_kind(*kinds: Kind) -> list[int]:
        return [column for column, channel in enumerate(layout.channels) if channel.kind in kinds]

    def is_one_bit(column: int) -> bool:
        return layout.labels[column] == "DeviceTrigger"  # a LiveAmp's own input, beside its trigger box

    if settings.stream.trigger_channel:
        triggers = find([settings.stream.trigger_channel], "stream.trigger_channel")
    else:
        triggers = [] if settings.stream.markers else sorted(of_kind(Kind.TRIGGER), key=is_one_bit)[:1]
    chosen = find([analysis.channel] if analysis.channel else [], "analysis.channel")
    in_use = set(find(analysis.channels, "analysis.channels") or of_kind(Kind.EEG, Kind.EOG))
    in_use -= {*find(analysis.exclude, "analysis.exclude"), *triggers}
    scalp = [column for column in sorted(in_use) if layout.channels[column].kind is not Kind.EOG]
    if not scalp and not chosen:
        raise InputError(
            f"{layout.name!r} has no EEG channel in use among {layout.labels}. Set analysis.channels."
        )
    is_average = [label.casefold() for label in analysis.reference] == [AVERAGE_REFERENCE]
    reference = scalp if is_average else find(analysis.reference, "analysis.reference")

    positions, warnings = cap_positions(layout.labels), []
    if not chosen:
        candidates = [column for column in scalp if [column] != reference] or scalp
        chosen = [_nearest_to_fcz(layout.labels, positions, candidates)]
        label = layout.labels[chosen[0]]
        if not positions[chosen[0]] and site_name(label) not in PREFERRED_SITES:
            warnings.append(
                RunWarning(
                    "unknown_sites",
                    f"The labels do not say where the electrodes are, so {label} is analysed, wherever it "
                    "is. Name the sites in stream.labels, or set analysis.channel.",
                )
            )
        elif site_name(label) != "fcz":
            warnings.append(
                RunWarning(
                    "no_fcz",
                    f"There is no FCz, so {label} is analysed. Set analysis.channel to choose.",
                    Severity.NOTE,
                )
            )
    if reference == chosen:
        raise InputError(
            f"{layout.labels[chosen[0]]!r} is both the analysis channel and its whole reference, which "
            "leaves nothing. Change analysis.channel or analysis.reference."
        )
    columns = sorted({*in_use, *chosen, *reference})
    return Montage(
        channels=tuple(layout.channels[column] for column in columns),
        positions=tuple(positions[column] for column in columns),
        columns=columns,
        analysis=columns.index(chosen[0]),
        reference=[columns.index(column) for column in reference],
        reference_can_shrink=is_average and len(reference) > 2,
        trigger_column=triggers[0] if triggers else None,
        warnings=warnings,
    )


def find_channel(wanted: str, labels: list[str], source: str, fix: str) -> int:
    """The index of `wanted`, written exactly or else apart from letter case and decoration."""
    if wanted in labels:
        return labels.index(wanted)
    names = [site_name(label) for label in labels]
    if site_name(wanted) not in names:
        raise InputError(f"Channel {wanted!r} is not in {source!r}, which has {labels}. {fix}")
    return names.index(site_name(wanted))


def _nearest_to_fcz(labels: list[str], positions: list[Position | None], columns: list[int]) -> int:
    names = [site_name(labels[column]) for column in columns]
    for site in PREFERRED_SITES:
        if site in names:
            return columns[names.index(site)]
    return min(columns, key=lambda column: math.dist(positions[column] or (math.inf, 0), FCZ))
