"""`mmnlive init`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mmnbase.problems import InputError
from mmnlive.commands.options import EegName, Network, Wait

if TYPE_CHECKING:
    from realtime.lsl.discovery import Stream, Wanted


def init(
    file: Annotated[Path, typer.Argument(metavar="[FILE]", help="The file to write.")] = Path("mmnlive.toml"),
    eeg: EegName = None,
    markers: Annotated[
        str | None, typer.Option(metavar="NAME", help="The marker stream. Default: any that sends codes.")
    ] = None,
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
    text, doubts = starter_config(layout, listen(signal, layout, senders, listen_s), wanted, signal)
    try:
        with file.open("x", encoding="utf-8") as opened:
            opened.write(text)
    except OSError as error:
        typer.echo(text)
        raise InputError(f"Cannot write {file}: {error.strerror}. Save the text above yourself.") from error
    for doubt in doubts:
        typer.echo(f"Check: {doubt}", err=True)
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
