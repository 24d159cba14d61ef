"""The XML in a recording's headers, and the names of its parts."""

import json
import re
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from xml.etree import ElementTree
from xml.sax.saxutils import escape

from realtime.signals import Json

FORMAT = 1
ROLE_TAG = "mmnlive_role"
LOG_XML = (
    "<info><name>mmnlive log</name><type>Log</type><channel_count>1</channel_count>"
    "<nominal_srate>0</nominal_srate><channel_format>string</channel_format></info>"
)
_PART_NAME = re.compile(r"recording(?:-([0-9]+))?\.xdf")
# liblsl lets control characters through, raw or by number. XML 1.0 allows neither.
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|&#0*(?:[0-8]|1[124-9]|2[0-9]|3[01]);")
_DESCRIPTION = re.compile(r"<desc>.*</desc>", re.DOTALL)


class Role(StrEnum):
    """What the monitor used a stream for."""

    EEG = "eeg"
    MARKERS = "markers"
    LOG = "log"


def part_path(folder: Path, number: int) -> Path:
    return folder / ("recording.xdf" if number == 1 else f"recording-{number}.xdf")


def parts_in(folder: Path) -> dict[int, Path]:
    """The files of a run by their numbers, in order."""
    matches = (_PART_NAME.fullmatch(path.name) for path in folder.glob("recording*.xdf"))
    return dict(sorted((int(match[1] or 1), folder / match[0]) for match in matches if match))


def as_json(content: Json) -> str:
    """Plain ASCII, so that any text survives XML and any reader's decoding."""
    return json.dumps(content, default=str)


def file_header(header: Json) -> bytes:
    started = datetime.now().astimezone().isoformat(timespec="seconds")
    own = escape(as_json(header | {"format": FORMAT}))
    return (
        f'<?xml version="1.0"?><info><version>1.0</version><datetime>{started}</datetime>'
        f"<mmnlive>{own}</mmnlive></info>"
    ).encode()


def read_file_header(content: bytes) -> Json | None:
    """The header given to the Recorder, with "format" and "started"; None in another program's file."""
    try:
        info = parse_xml(content)
        header = json.loads(info.findtext("mmnlive", ""))
    except (ValueError, RecursionError):
        return None
    return {"started": info.findtext("datetime")} | header if isinstance(header, dict) else None


def stream_header(xml: str, role: Role) -> bytes:
    """A stream's own description, made fit for any XML parser, with its role added."""
    opening, _, _ = xml.rpartition("</info>")
    header = _NOT_XML.sub("\ufffd", f"{opening}<{ROLE_TAG}>{role}</{ROLE_TAG}></info>")
    try:
        parse_xml(header.encode(errors="replace"))
    except ValueError:  # a tag such as "my key": keep all of it, as text
        header = _DESCRIPTION.sub(lambda match: f"<desc><text>{escape(match[0])}</text></desc>", header)
    return header.encode(errors="replace")


def stream_footer(first_s: float, last_s: float, count: int) -> bytes:
    return (
        f'<?xml version="1.0"?><info><first_timestamp>{first_s!r}</first_timestamp>'
        f"<last_timestamp>{last_s!r}</last_timestamp><sample_count>{count}</sample_count></info>"
    ).encode()


def parse_xml(content: bytes) -> ElementTree.Element:
    """Raises ValueError if it is not XML."""
    try:
        return ElementTree.fromstring(content.decode(errors="replace"))
    except ElementTree.ParseError as error:
        raise ValueError(f"not XML: {error}") from error
