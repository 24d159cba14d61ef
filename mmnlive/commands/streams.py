"""`mmnlive streams`."""

import json
import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import typer

from mmnbase.problems import InputError
from mmnlive.commands.options import AsJson, Network, Wait

if TYPE_CHECKING:
    from realtime.lsl.discovery import Stream

FORMAT = 1

_ROLES = {
    "eeg": "monitor reads it as the EEG",
    "candidate": "one of several EEG streams: choose with --eeg, or on the page",
    "markers": "monitor reads it as markers",
    None: "monitor does not read it by default",
}
_KINDS = {"eeg": "EEG", "eog": "EOG", "trigger": "Triggers", "other": "Not used"}


def streams(
    as_json: AsJson = False,
    network: Network = False,
    wait: Wait = 2,
) -> None:
    """List the LSL streams, and what the monitor makes of them."""
    from realtime.lsl.discovery import Wanted, set_scope
    from realtime.lsl.survey import visible_streams

    scope = set_scope(network)
    found = visible_streams(wait)
    candidates = Wanted().eeg_among(found)
    eeg = candidates[0] if len(candidates) == 1 else None
    roles = {one.uid: "markers" for one in Wanted().markers_among(found, eeg)}
    roles |= {one.uid: "eeg" if eeg else "candidate" for one in candidates}
    entries = [_entry(stream, roles.get(stream.uid)) for stream in found]
    if as_json:
        typer.echo(json.dumps({"format": FORMAT, "streams": entries}))
    else:
        for stream, entry in zip(found, entries, strict=True):
            typer.echo(f"{stream} on {entry['hostname']!r}")
            for line in _details(entry):
                typer.echo(textwrap.fill(line, 100, initial_indent="  ", subsequent_indent="    "))
    typer.echo(f"Found {len(found) or 'no'} stream{'s' * (len(found) != 1)}. {scope}", err=True)


def _entry(stream: "Stream", role: str | None) -> dict[str, Any]:
    from realtime.lsl.survey import declared_layout

    channels, warnings = [], []
    if stream.can_be_eeg:
        try:
            layout = declared_layout(stream)
            channels = [{"label": one.label, "kind": one.kind.value} for one in layout.channels]
            warnings = list(layout.warnings)
        except InputError as error:  # one bad stream must not hide the others
            warnings = [str(error)]
    return {
        "name": stream.name,
        "type": stream.type,
        "hostname": stream.hostname,
        "source_id": stream.info.source_id(),
        "uid": stream.uid,
        "channel_count": stream.channel_count,
        "sample_rate": stream.sample_rate,
        "is_text": stream.is_text,
        "role": role,
        "channels": channels,
        "warnings": warnings,
    }


def _details(entry: dict[str, Any]) -> Iterator[str]:
    yield _ROLES[entry["role"]]
    for kind, title in _KINDS.items():
        if labels := [_printable(one["label"]) for one in entry["channels"] if one["kind"] == kind]:
            yield f"{title}: {', '.join(labels)}"
    for warning in entry["warnings"]:
        yield f"Warning: {_printable(warning)}"


def _printable(text: str) -> str:
    """A sender's text must not move the cursor or start a line."""
    return text if text.isprintable() else repr(text)
