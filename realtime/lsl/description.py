"""From a stream's XML description to a Layout."""

from xml.etree import ElementTree

from realtime.intake.channels import channel_kind
from realtime.signals import Channel, Kind, Layout
from stimulus.errors import InputError

_UV_PER_UNIT = {
    **dict.fromkeys(("microvolts", "microvolt", "uv", "µv".casefold()), 1.0),
    **dict.fromkeys(("millivolts", "millivolt", "mv"), 1e3),
    **dict.fromkeys(("volts", "volt", "v"), 1e6),
}


def read_layout(xml: str) -> Layout:
    """The columns that `xml` declares. What it leaves out is assumed, with a warning."""
    try:
        info = ElementTree.fromstring(xml)
    except ElementTree.ParseError as error:
        raise InputError(
            f"The EEG stream's description is not valid XML ({error}). Check its channel labels."
        ) from error
    name = info.findtext("name", "")
    count = int(info.findtext("channel_count", "0"))
    entries = info.findall("desc/channels/channel")
    warnings = [warning.text or "" for warning in info.findall("desc/mmnlive/warning")]
    if len(entries) != count:
        warnings.append(
            f"Stream {name!r} describes {len(entries)} channels but sends {count}, "
            f"so they are called Ch1 to Ch{count}."
        )
        entries = [ElementTree.Element("channel")] * count

    channels = []
    unknown_units = set()
    for number, entry in enumerate(entries, start=1):
        label = entry.findtext("label", "").strip() or f"Ch{number}"
        kind = channel_kind(label, entry.findtext("type", ""))
        unit = entry.findtext("unit", "").strip()
        uv_per_unit = _UV_PER_UNIT.get(unit.casefold()) if kind in (Kind.EEG, Kind.EOG) else 1.0
        if uv_per_unit is None:
            unknown_units.add(repr(unit) if unit else "nothing")
        channels.append(Channel(label, kind, uv_per_unit or 1.0))
    if unknown_units:
        warnings.append(
            f"Stream {name!r} gives {' and '.join(sorted(unknown_units))} as its unit. It is read as µV."
        )
    return Layout(
        name=name,
        sample_rate=float(info.findtext("nominal_srate", "0")),
        channels=tuple(channels),
        simulated=info.findtext("desc/mmnlive/simulated") == "true",
        warnings=tuple(warnings),
    )
