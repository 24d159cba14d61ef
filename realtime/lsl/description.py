"""From a stream's XML description to a Layout."""

import math
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from mmnbase.problems import InputError, RunWarning, Severity
from realtime.intake.channels import NO_REFERENCE, channel_kind
from realtime.signals import MOST_DESCRIPTION_CHARACTERS, Channel, Kind, Layout, check_stream, uv_per

_FACTOR_FIELDS = ("scalingfactor", "scaling_factor", "conversion", "conversion_factor")
_LEAST_UV_PER_COUNT = 1e-5  # no converter is finer, so a smaller factor leads to volts
_UNICORN, _UNICORN_ELECTRODES = ("Data", 17, 250), 8  # its type, channels and rate are all that it tells


def read_layout(xml: str) -> Layout:
    """The columns that `xml` declares. What it leaves out is assumed, with a warning."""
    info = _parsed(xml)
    name, stream_type = info.findtext("name", ""), info.findtext("type", "")
    count, rate = int(_number(info.findtext("channel_count"))), _number(info.findtext("nominal_srate"))
    check_stream(name, count, rate)
    warnings = [_sent_warning(entry) for entry in info.findall("desc/mmnlive/warning")]
    unwrapped = info.findall("desc/channel")  # as Neuroelectrics has them
    entries = info.findall("desc/channels/channel") or unwrapped
    electrodes = count
    if len(entries) != count:
        warnings.append(
            RunWarning(
                "no_labels",
                f"Stream {name!r} describes {len(entries)} channels but sends {count}, "
                f"so they are called Ch1 to Ch{count}. Set stream.labels.",
                subject=name,
            )
        )
        entries = [Element("channel")] * count
        electrodes = _UNICORN_ELECTRODES if (stream_type, count, rate) == _UNICORN else count

    assumed = "nV" if unwrapped and unwrapped[0].find("name") is not None else "µV"
    channels = []
    unknown_units, states_unit = set(), False
    for number, entry in enumerate(entries, start=1):
        label = (entry.findtext("label") or entry.findtext("name", "")).strip() or f"Ch{number}"
        kind = channel_kind(label, entry.findtext("type", "")) if number <= electrodes else Kind.OTHER
        scale = 1.0 if kind is Kind.TRIGGER else _uv_per_unit(entry, info)
        if scale is None and kind is not Kind.OTHER:
            unknown_units.add(entry.findtext("unit", "").strip())
        states_unit |= scale is not None and kind is Kind.EEG
        channels.append(Channel(label, kind, scale or uv_per(assumed) or 1.0))
    if unknown_units:
        is_blank = unknown_units == {""} and assumed == "µV" and not states_unit
        given = " and ".join(sorted(repr(unit) if unit else "nothing" for unit in unknown_units))
        unless = ", unless the signal's size rules that out," * is_blank
        warnings.append(
            RunWarning(
                "blank_unit" if is_blank else "no_unit",
                f"Stream {name!r} gives {given} as its unit, so {assumed} is assumed{unless} and amplitudes "
                'may be wrong. Set stream.unit, such as "uV", or the µV in one count.',
                subject=name,
            )
        )
    if name.casefold().startswith("biosemi"):
        warnings.append(NO_REFERENCE)
    simulated = info.findtext("desc/mmnlive/simulated") == "true"
    return Layout(
        name,
        rate,
        tuple(channels),
        simulated,
        tuple(dict.fromkeys(warnings)),
        recorded_reference=_recorded_reference(info),
        declared_delay_s=_number(info.findtext("desc/synchronization/offset_mean")),
    )


def _recorded_reference(info: Element) -> str | None:
    """Linked electrodes and an average are not one electrode that could be restored."""
    labels = [(entry.text or "").strip() for entry in info.findall("desc/reference/label")]
    is_average = info.findtext("desc/reference/common_average", "").strip().casefold() == "yes"
    return labels[0] if len(labels) == 1 and labels[0] and not is_average else None


def _sent_warning(entry: Element) -> RunWarning:
    """One that a replay passes on from its file. Older recordings of replays have the sentence alone."""
    text, severity = entry.text or "", entry.findtext("severity")
    return RunWarning(
        entry.findtext("code") or "replayed",
        text,
        next((one for one in Severity if one == severity), Severity.CAUTION),
        entry.findtext("subject", text),
    )


def _parsed(xml: str) -> Element:
    if len(xml) > MOST_DESCRIPTION_CHARACTERS:
        raise InputError(
            f"The EEG stream's description has {len(xml):,} characters, and the limit is "
            f"{MOST_DESCRIPTION_CHARACTERS:,}. Shorten it in the sender."
        )
    try:
        return ElementTree.fromstring(xml)
    except ElementTree.ParseError as error:
        raise InputError(
            f"The EEG stream's description is not valid XML ({error}). Check its channel labels."
        ) from error


def _uv_per_unit(entry: Element, info: Element) -> float | None:
    """By the unit or, for counts, by their factor. BrainAmp gives a factor for scaled floats too."""
    if scale := uv_per(entry.findtext("unit", "")):
        return scale
    if not info.findtext("channel_format", "").startswith("int"):
        return None
    for field in _FACTOR_FIELDS:
        if (factor := _number(entry.findtext(field))) > 0:
            return factor * 1e6 if factor < _LEAST_UV_PER_COUNT else factor
    return None


def _number(text: str | None) -> float:
    """0 if there is none. A sender's locale may have put a decimal comma in it."""
    try:
        number = float((text or "").replace(",", "."))
    except ValueError:
        return 0.0
    return number if math.isfinite(number) else 0.0
