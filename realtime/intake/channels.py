"""What each column of a stream carries, by the stream's word or else the user's."""

import re
from collections import Counter
from dataclasses import replace

from mmnbase.problems import InputError, RunWarning
from realtime.intake.montage import find_channel
from realtime.intake.positions import is_electrode, plain_name, scalp_position, site_name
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
# These are too short to be sought within a label, so they must be its first word.
_EYE = re.compile(
    r"([lr]oc|[lr][ul]c|[lis]o[12]|[is]o[lr]?|[lrud]?[vh]eo[lrudb]?\d?|[lr][vh]e|[vh]e[lru]"
    r"|(l|r|left|right)?[\s_]?eyes?[lr]?\d?)(?![a-z\d])"
)
_SPARE = re.compile(
    r"(exg?|bip(olar)?|erg|eda|plet|phot(ic|o)?|pol|[xyz][\s_]?(dir|axis)|mkr|dc|ana(log)?|adc|ain|pg|saw"
    r"|s[ap]o2|osat|pulse?|pr|hr|heart|beat|ibi|bvp|scr|chin|[lr]?leg|thor(ax)?|chest|abd(o|omen)?|(air)?flow"
    r"|snore|(et)?co2|audio|mic|sound|stimtrak|light|(photo)?diode|([lr][\s_-])?(gaze|pupil)|bursts|suppr"
    r"|x(?=\d)|[xyz]$)(?![a-z])"
)


def channel_kind(label: str, declared_type: str = "") -> Kind:
    """What a channel carries. The label counts too, since many sources call every channel EEG."""
    label, declared_type = label.strip(), declared_type.strip()
    if _TRIGGER.fullmatch(label):
        return Kind.TRIGGER
    if _TRIGGER.fullmatch(declared_type):
        return Kind.OTHER if _OTHER.search(label) else Kind.TRIGGER  # a marker's counter is no code
    name = plain_name(label)
    if _EOG.search(label) or _EOG.search(declared_type) or _EYE.match(name):
        return Kind.EOG
    is_other = _OTHER.search(label) or _OTHER.search(declared_type) or _SPARE.match(name)
    return Kind.OTHER if is_other else Kind.EEG


def as_configured(layout: Layout, settings: EngineSettings) -> Layout:
    """`layout` with `[stream] labels` and `unit` applied, less the warnings that asked for a key now set."""
    check_stream(layout.name, len(layout.channels), layout.sample_rate)
    stream = settings.stream
    channels = _relabelled(replace(layout, channels=_in_context(layout)), stream.labels)
    if scale := stream.uv_per_unit:
        channels = [one if one.kind is Kind.TRIGGER else replace(one, uv_per_unit=scale) for one in channels]
    answers = {
        "no_labels": stream.labels,
        "no_unit": scale,
        "blank_unit": scale,
        "no_reference": settings.analysis.reference,
    }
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


def _in_context(layout: Layout) -> tuple[Channel, ...]:
    """The channels, with the kinds that only their neighbours can tell."""
    heads = [re.split(r"[-:]", plain_name(label))[0].strip() for label in layout.labels]
    has_eeg = any(one.kind is Kind.EEG for one in layout.channels)
    has_sites = sum(bool(scalp_position(label)) for label in layout.labels) > 1
    # E1 and E2 are the eyes in a clinical montage, and the first of many electrodes on an EGI net.
    numbered = {head for head in heads if re.fullmatch(r"e\d+", head)}
    eyes = numbered if has_sites and numbered <= {"e1", "e2"} else set()

    def kind(channel: Channel, head: str) -> Kind:
        if channel.kind is Kind.EEG and head in eyes:
            return Kind.EOG
        # Some amplifiers call every input EXG or ADC.
        is_only_eeg = channel.kind is Kind.OTHER and not has_eeg and _is_spare(channel.label)
        return Kind.EEG if is_only_eeg else channel.kind

    return tuple(replace(one, kind=kind(one, head)) for one, head in zip(layout.channels, heads, strict=True))


def _relabelled(layout: Layout, labels: list[str] | dict[str, str]) -> list[Channel]:
    channels = list(layout.channels)
    if isinstance(labels, dict):
        for old, new in labels.items():
            column = find_channel(old, layout.labels, layout.name, "Correct stream.labels.")
            channels[column] = _renamed(channels[column], new)
    elif labels:
        # A list of the electrodes alone must not slip by one where a trigger channel comes first.
        electrodes = [column for column, one in enumerate(channels) if one.kind in (Kind.EEG, Kind.EOG)]
        spare = [column for column, label in enumerate(layout.labels) if _is_spare(label)]
        inputs = [column for column, one in enumerate(channels) if one.kind is not Kind.TRIGGER]
        lists = (electrodes, sorted({*electrodes, *spare}), inputs, list(range(len(channels))))
        if not (columns := next((one for one in lists if len(one) == len(labels)), None)):
            raise InputError(
                f"stream.labels lists {len(labels)} labels, but {layout.name!r} has {len(channels)} "
                f"channels, {len(electrodes)} of them electrodes. List either in full, or rename only "
                f'some: labels = {{ "{layout.labels[0]}" = "Fz" }}.'
            )
        for column, new in zip(columns, labels, strict=True):
            channels[column] = _renamed(channels[column], new)
    return channels


def _is_spare(label: str) -> bool:
    """Whether only its first word tells that an input is no electrode, as for EXG1."""
    return bool(_SPARE.match(plain_name(label))) and not _OTHER.search(label)


def _renamed(channel: Channel, label: str) -> Channel:
    kind = channel_kind(label)
    says_nothing = kind is Kind.EEG and not is_electrode(site_name(label))
    return replace(channel, label=label, kind=channel.kind if says_nothing else kind)
