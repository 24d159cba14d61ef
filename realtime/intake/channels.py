"""What each column of a stream carries, by the stream's word or else the user's."""

import re
from collections import Counter
from dataclasses import replace

from mmnbase.problems import InputError, RunWarning
from realtime.intake.montage import find_channel
from realtime.intake.positions import scalp_position
from realtime.settings import EngineSettings
from realtime.signals import Channel, Kind, Layout, check_stream

NO_REFERENCE = RunWarning(
    "no_reference",
    "BioSemi's channels have no reference, and so carry their common noise. Set analysis.reference.",
)

_TRIGGER = re.compile(
    r"(trg|(device|ste)?trig(ger)?s?(stream|in)?|sti(m)?|status|(hardware)?markers?|events?|din"
    r"|digital[\s_]?i(n|nputs?|os?))[\s_-]*\d*",
    re.IGNORECASE,
)
_EOG = re.compile(r"eog", re.IGNORECASE)
_OTHER = re.compile(
    r"aux|ecg|ekg|emg|acc|gyr|count|battery|time|resp|gsr|misc|ppg|pleth|temp|magnet|sync|idx|index"
    r"|interpolat|valid|quality|impedance|packet|marker.|^ex\d$|^erg\d$|^eda$",
    re.IGNORECASE,
)


def channel_kind(label: str, declared_type: str = "") -> Kind:
    """What a channel carries. The label counts too, since many sources call every channel EEG."""
    label, declared_type = label.strip(), declared_type.strip()
    if _TRIGGER.fullmatch(label):
        return Kind.TRIGGER
    if _TRIGGER.fullmatch(declared_type):
        return Kind.OTHER if _OTHER.search(label) else Kind.TRIGGER  # a marker's counter is no code
    if _EOG.search(label) or _EOG.search(declared_type):
        return Kind.EOG
    return Kind.OTHER if _OTHER.search(label) or _OTHER.search(declared_type) else Kind.EEG


def as_configured(layout: Layout, settings: EngineSettings) -> Layout:
    """`layout` with `[stream] labels` and `unit` applied, less the warnings that asked for a key now set."""
    check_stream(layout.name, len(layout.channels), layout.sample_rate)
    stream = settings.stream
    channels = _relabelled(layout, stream.labels)
    if scale := stream.uv_per_unit:
        channels = [one if one.kind is Kind.TRIGGER else replace(one, uv_per_unit=scale) for one in channels]
    answers = {"no_labels": stream.labels, "no_unit": scale, "no_reference": settings.analysis.reference}
    warnings = [one for one in layout.warnings if not answers.get(RunWarning.of(one, "source").code)]
    counts = Counter(one.label for one in channels if one.kind is Kind.EEG)
    if repeated := [label for label, count in counts.items() if count > 1]:
        warnings.append(
            RunWarning(
                "repeated_label",
                f"Several channels are called {repeated[0]!r}, and the name means the first of them. "
                "Set stream.labels to tell them apart.",
            )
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
