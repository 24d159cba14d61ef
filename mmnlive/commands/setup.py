"""The commands that prepare a recording: `streams`, `init` and `doctor`."""

import json
import textwrap
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mmnbase.problems import InputError
from mmnlive.commands.options import AsJson, ConfigFile, EegName, MarkersName, Network, Wait

if TYPE_CHECKING:
    from realtime.lsl.discovery import Stream, Wanted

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


def init(
    file: Annotated[Path, typer.Argument(metavar="[FILE]", help="The file to write.")] = Path("mmnlive.toml"),
    eeg: EegName = None,
    markers: MarkersName = None,
    listen_s: Annotated[
        float, typer.Option("--listen", min=0, max=600, metavar="SECONDS", help="How long to collect codes.")
    ] = 20,
    network: Network = False,
    wait: Wait = 2,
) -> None:
    """Write a config from the live streams and marker codes. Start your sounds first."""
    from mmnlive.config.starter import starter_config
    from realtime.lsl.discovery import Wanted, set_scope
    from realtime.lsl.survey import declared_layout, listen, visible_streams

    _check_new(file)
    scope = set_scope(network)
    found, wanted = visible_streams(wait), Wanted(eeg, markers)
    signal = _eeg_stream(found, wanted, scope)
    senders = _marker_streams(found, wanted, signal, scope)
    layout = declared_layout(signal)
    typer.echo(f"Found {signal}. Listening for marker codes for {listen_s:g} s.", err=True)
    heard = listen(signal, layout, senders, listen_s)
    for warning in heard.warnings:
        typer.echo(f"Warning: {warning}", err=True)
    text, to_check = starter_config(layout, heard, wanted, signal)
    try:
        with file.open("x", encoding="utf-8") as opened:
            opened.write(text)
    except OSError as error:
        typer.echo(text)
        raise InputError(f"Cannot write {file}: {error.strerror}. Save the text above yourself.") from error
    for line in to_check:
        typer.echo(f"Check: {line}", err=True)
    typer.echo(f"Wrote {file}. Read it through, then give it to mmnlive monitor with --config.", err=True)


def _check_new(file: Path) -> None:
    """Before the listening, so that nobody waits for a refusal."""
    if file.exists() or file.is_symlink():
        raise InputError(f"{file} exists and is left as it is. Name a new file: mmnlive init FILE")
    if not file.parent.is_dir():
        raise InputError(f"There is no folder {file.parent}. Make it, or name another file.")


def _eeg_stream(found: "list[Stream]", wanted: "Wanted", scope: str) -> "Stream":
    from realtime.lsl.discovery import listed

    candidates = wanted.eeg_among(found)
    if len(candidates) > 1:
        raise InputError(f"Several EEG streams fit: {listed(candidates)}. Name one with --eeg, or close one.")
    if not candidates:
        target = f"named {wanted.eeg!r}" if wanted.eeg else "of type 'EEG'"
        raise InputError(
            f"There is no EEG stream {target}. Streams seen: {listed(found)}. "
            f"Start the amplifier's LSL program, or name a stream with --eeg. {scope}"
        )
    return candidates[0]


def _marker_streams(found: "list[Stream]", wanted: "Wanted", eeg: "Stream", scope: str) -> "list[Stream]":
    """Those that the monitor would read, and any other that sends events and could be named."""
    from dataclasses import replace

    from realtime.lsl.discovery import listed

    senders = wanted.markers_among(found, eeg)
    if wanted.markers and not senders:
        raise InputError(
            f"There is no marker stream named {wanted.markers!r}. Streams seen: {listed(found)}. {scope}"
        )
    if wanted.markers:
        return senders
    return [
        stream
        for stream in found
        if stream in senders
        or (not stream.is_signal and stream in replace(wanted, markers=stream.name).markers_among(found, eeg))
    ]


def doctor(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where recordings will go.")] = Path(),
    config: ConfigFile = None,
    network: Network = False,
) -> None:
    """Check LSL, the audio output and the disk. Exits with 1 if any fails."""
    from mmnlive.checks import audio_output_check, disk_check, lsl_check

    checks: dict[str, Callable[[], str]] = {
        "LSL": lambda: lsl_check(network),
        "Audio": lambda: audio_output_check(config),
        "Disk": lambda: disk_check(out),
    }
    has_failed = False
    for name, check in checks.items():
        try:
            typer.echo(f"{name:<6} ok      {check()}")
        except InputError as error:
            typer.echo(f"{name:<6} FAILED  {error}")
            has_failed = True
    raise typer.Exit(int(has_failed))
