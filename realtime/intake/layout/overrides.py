"""Puts the user's word on labels and unit in place of the stream's."""

from collections import Counter
from dataclasses import replace

from realtime.intake.layout.channels import channel_kind
from realtime.intake.layout.montage import find_channel
from realtime.intake.layout.positions import scalp_position
from realtime.limits import check_stream
from realtime.settings import EngineSettings
from realtime.signals import Channel, Kind, Layout
from stimulus.errors import InputError


def as_configured(layout: Layout, settings: EngineSettings) -> Layout:
    """`layout` with `[stream] labels` and `unit` applied, less the warnings that asked for a key now set."""
    check_stream(layout.name, len(layout.channels), layout.sample_rate)
    stream = settings.stream
    channels = _relabelled(layout, stream.labels)
    if scale := stream.uv_per_unit:
        channels = [one if one.kind is Kind.TRIGGER else replace(one, uv_per_unit=scale) for one in channels]
    keys = {"stream.labels": stream.labels, "stream.unit": scale}
    keys["analysis.reference"] = settings.analysis.reference
    answered = [key for key, value in keys.items() if value]
    warnings = [text for text in layout.warnings if not any(f"Set {key}" in text for key in answered)]
    counts = Counter(one.label for one in channels if one.kind is Kind.EEG)
    if repeated := [label for label, count in counts.items() if count > 1]:
        warnings.append(
            f"Several channels are called {repeated[0]!r}, and the name means the first of them. "
            "Set stream.labels to tell them apart."
        )
    return replace(layout, channels=tuple(channels), warnings=tuple(warnings))


def _relabelled(layout: Layout, labels: list[str] | dict[str, str]) -> list[Channel]:
    channels = list(layout.channels)
    if isinstance(labels, dict):
        for old, new in labels.items():
            column = find_channel(old, layout.labels, layout.name, "Correct stream.labels.")
            channels[column] = _renamed(channels[column], new)
    elif labels:
        # A list of the electrodes alone must not slip by one where a trigger channel comes first.
        electrodes = [column for column, one in enumerate(channels) if one.kind in (Kind.EEG, Kind.EOG)]
        if len(labels) not in (len(channels), len(electrodes)):
            raise InputError(
                f"stream.labels lists {len(labels)} labels, but {layout.name!r} has {len(channels)} "
                f"channels, {len(electrodes)} of them electrodes. List either in full, or rename only "
                f'some: labels = {{ "{layout.labels[0]}" = "Fz" }}.'
            )
        columns = electrodes if len(labels) == len(electrodes) else range(len(channels))
        for column, new in zip(columns, labels, strict=True):
            channels[column] = _renamed(channels[column], new)
    return channels


def _renamed(channel: Channel, label: str) -> Channel:
    kind = channel_kind(label)
    says_nothing = kind is Kind.EEG and not scalp_position(label)
    return replace(channel, label=label, kind=channel.kind if says_nothing else kind)
