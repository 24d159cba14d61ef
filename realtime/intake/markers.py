"""From a marker stream's samples to texts, and one spelling for the many ways to write a code."""

import math
import re
from collections import deque
from collections.abc import Callable, Iterable
from statistics import median
from typing import Any, Protocol
from xml.etree import ElementTree

from realtime.intake.origins import Origin, StreamText
from realtime.signals import marker_content

Row = Iterable[Any]  # one sample: a string, bytes or a number for each channel

_CODE_LABEL = re.compile(r"(marker|event|trigger)?[\s_]*(code|value)|markers?|triggers?", re.IGNORECASE)
_LINE_PERIOD_S = 0.05  # a line is sampled more often than this, and sounds come less often


class MarkerReader(Protocol):
    def __call__(self, row: Row, time_s: float = math.nan, /) -> list[str]: ...


def marker_reader(stream_xml: str, origin: Origin | None = None) -> MarkerReader:
    """What gives the markers in each sample of the stream so described. Make one for each stream."""
    try:
        info = ElementTree.fromstring(stream_xml)
    except ElementTree.ParseError:
        info = ElementTree.Element("info")
    read, known = _reader(info), origin or Origin.of(info)

    def texts(row: Row, time_s: float = math.nan) -> list[str]:
        return [StreamText.of(text, known) for text in read(row, time_s)]

    return texts


def _reader(info: ElementTree.Element) -> Callable[[Row, float], list[str]]:
    labels = [entry.findtext("label", "").strip() for entry in info.findall("desc/channels/channel")]
    is_numeric = info.findtext("channel_format", "string") != "string"
    if is_numeric and labels and info.findtext("type", "").casefold() == "annotations":
        return lambda row, _: _hot_labels(labels, row)
    column = next((index for index, label in enumerate(labels) if _CODE_LABEL.fullmatch(label)), 0)

    def read(row: Row) -> list[str]:
        values = list(row)
        texts = map(_text, values[column : column + 1] or values[:1])
        return [text for text in texts if text.strip()]

    is_sampled = re.search("[1-9]", info.findtext("nominal_srate", ""))
    return _on_change(read) if is_numeric and is_sampled else lambda row, _: read(row)


def _hot_labels(labels: list[str], row: Row) -> list[str]:
    """MNE-LSL has a channel for each description. It holds the duration, or −1 if there is none."""
    pairs = list(zip(labels, row, strict=False))
    return [label for label, value in pairs if value > 0] or [label for label, value in pairs if value < 0]


def _on_change(read: Callable[[Row], list[str]]) -> Callable[[Row, float], list[str]]:
    """A stream with a rate may be a sampled line, or events all the same. Only its stamps tell which."""
    previous: list[str] = []
    previous_s = math.nan
    steps_s: deque[float] = deque(maxlen=5)  # several, so that a late packet does not split a pulse

    def changes(row: Row, time_s: float) -> list[str]:
        nonlocal previous, previous_s
        earlier, previous = previous, read(row)
        if not math.isnan(step_s := time_s - previous_s):
            steps_s.append(step_s)
        previous_s = time_s
        if previous in (["0"], ["-1"], ["nan"]):
            return []
        return [] if previous == earlier and steps_s and median(steps_s) < _LINE_PERIOD_S else previous

    return changes


def _decoded(data: bytes) -> str:
    if data.isascii():  # as nearly all are, and ingest should not wait for an import
        return data.decode()
    from bs4 import UnicodeDammit

    return UnicodeDammit(data, ["utf-8", "windows-1252", "latin-1"]).unicode_markup or ""


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        value = _decoded(value)
    if isinstance(value, str):
        return marker_content(value)
    return str(int(value)) if float(value).is_integer() else str(value)
