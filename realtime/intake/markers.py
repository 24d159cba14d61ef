"""From a marker stream's samples to texts, and one spelling for the many ways to write a code."""

import html
import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any
from xml.etree import ElementTree

from realtime.limits import MOST_MARKER_CHARACTERS

Row = Iterable[Any]  # one sample: a string, bytes or a number for each channel

_NUMBER = re.compile(
    r"(?:(?:stimulus|comment)[/,:] ?)?(?:s\s*)?([+-]?\d{1,18})(?:\.0*)?(?: level=\S+)?", re.ASCII
)
_PRINTED_LIST = re.compile(r"\[\s*['\"]?([^\[\],'\"\s]+)['\"]?\s*\]")
_COUNTER = re.compile(r"^(?:mk\d+=)+", re.IGNORECASE)  # BrainVision RDA numbers its markers
_EVENT_CODE = re.compile(r"<ecode>([^<]*)</ecode>")  # Presentation sends a fragment of XML
_CODE_LABEL = re.compile(r"(marker|event|trigger)?[\s_]*(code|value)|markers?|triggers?", re.IGNORECASE)


@lru_cache(maxsize=256)
def marker_code(text: str) -> str:
    """The code in a marker's text: "11", "11.0", "[11]", "S 11" and "Stimulus/S 11" all give "11".

    So does a training deviant's "11 level=3.54".
    Other text is its own code, without regard to letter case or the spaces around it.
    """
    plain = _unwrapped(text).replace("\0", "").strip().casefold()
    if listed := _PRINTED_LIST.fullmatch(plain):
        plain = listed[1]
    number = _NUMBER.fullmatch(plain)
    return str(int(number[1])) if number else plain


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
        return _unwrapped(value)
    return str(int(value)) if float(value).is_integer() else str(value)


def _unwrapped(text: str) -> str:
    """Without the parts that differ from one marker to the next."""
    if len(text) > MOST_MARKER_CHARACTERS:
        return text
    event = _EVENT_CODE.search(text)
    return html.unescape(event[1]) if event else _COUNTER.sub("", text)
