"""From a marker stream's samples to texts, and one spelling for the many ways to write a code."""

import re
from collections.abc import Callable, Iterable
from typing import Any
from xml.etree import ElementTree

from realtime.signals import marker_content

Row = Iterable[Any]  # one sample: a string, bytes or a number for each channel

_CODE_LABEL = re.compile(r"(marker|event|trigger)?[\s_]*(code|value)|markers?|triggers?", re.IGNORECASE)


def marker_reader(stream_xml: str) -> Callable[[Row], list[str]]:
    """What gives the markers in each sample of the stream so described. Make one for each stream."""
    try:
        info = ElementTree.fromstring(stream_xml)
    except ElementTree.ParseError:
        info = ElementTree.Element("info")
    labels = [entry.findtext("label", "").strip() for entry in info.findall("desc/channels/channel")]
    is_numeric = info.findtext("channel_format", "string") != "string"
    if is_numeric and labels and info.findtext("type", "").casefold() == "annotations":
        return lambda row: _hot_labels(labels, row)
    column = next((index for index, label in enumerate(labels) if _CODE_LABEL.fullmatch(label)), 0)

    def read(row: Row) -> list[str]:
        values = list(row)
        texts = map(_text, values[column : column + 1] or values[:1])
        return [text for text in texts if text.strip()]

    is_sampled = re.search("[1-9]", info.findtext("nominal_srate", ""))
    return _on_change(read) if is_numeric and is_sampled else read


def _hot_labels(labels: list[str], row: Row) -> list[str]:
    """MNE-LSL has a channel for each description. It holds the duration, or −1 if there is none."""
    pairs = list(zip(labels, row, strict=False))
    return [label for label, value in pairs if value > 0] or [label for label, value in pairs if value < 0]


def _on_change(read: Callable[[Row], list[str]]) -> Callable[[Row], list[str]]:
    """A stream with a rate may be a sampled line, or events all the same. Only a line is ever idle."""
    previous: list[str] = []
    is_line = False

    def changes(row: Row) -> list[str]:
        nonlocal previous, is_line
        earlier, previous = previous, read(row)
        is_idle = previous in (["0"], ["-1"], ["nan"])
        is_line |= is_idle
        return [] if is_idle or (is_line and previous == earlier) else previous

    return changes


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        value = value.decode("utf-8", errors="replace")
    if isinstance(value, str):
        return marker_content(value)
    return str(int(value)) if float(value).is_integer() else str(value)
