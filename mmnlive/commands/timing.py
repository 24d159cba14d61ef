"""The command that measures the delay between markers and sounds: `timing`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from mmnbase.problems import InputError
from mmnlive.commands.options import AsJson, ConfigFile, EegName, MarkersName, Network, ParadigmName


def timing(
    channel: Annotated[
        str, typer.Option(metavar="LABEL", help="The input that has the microphone, or a copy of the audio.")
    ],
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A recording or a run's folder. Default: live.")
    ] = None,
    as_json: AsJson = False,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where timing.html, the plot, goes.")] = Path(),
    seconds: Annotated[float, typer.Option(min=1, metavar="N", help="How long to listen, live.")] = 60,
    play: Annotated[bool, typer.Option("--play", help="Play the paradigm meanwhile, live.")] = False,
    eeg: EegName = None,
    markers: MarkersName = None,
    network: Network = False,
    paradigm: ParadigmName = None,
    config: ConfigFile = None,
) -> None:
    """Measure the delay between markers and sounds. It needs the sound on an amplifier input."""
    from mmnbase.folders import write_whole
    from mmnlive.config import load_config
    from mmnlive.paths import output_folder, save_new
    from mmnlive.source import open_source
    from mmnlive.timing.measure import measure
    from mmnlive.timing.page import timing_html
    from mmnlive.timing.sweeps import Sweeps
    from realtime.recording import is_stored_run

    say = partial(typer.echo, err=True)
    settings = load_config(config, paradigm).changed(stream={"eeg": eeg, "markers": markers})
    if file is None:
        from mmnlive.timing.live import listen

        output_folder(out)
        sweeps = listen(settings, channel, seconds, network, play, say)
    elif play:
        raise InputError("--play is for a live measurement. Leave out either it or the file.")
    else:
        if not (config or paradigm) and is_stored_run(file):
            settings = open_source(file).settings.changed(stream={"eeg": eeg, "markers": markers})
        recording = open_source(file, settings).recording
        sweeps = Sweeps(recording.layout, settings, channel)
        for chunk in recording.chunks():
            sweeps.push(chunk)
    sweeps.finish()
    found = measure(sweeps, settings.analysis.mains_hz)
    advice = ["", "Put this in your configuration, in place of any offset that it has:", found.setting()]
    typer.echo(found.model_dump_json() if as_json else "\n".join([*found.lines(), *advice]))
    for warning in found.warnings:
        say(f"Warning: {warning}")
    page = timing_html(found, sweeps.layout.simulated).encode(errors="replace")
    [path] = save_new(out, lambda scratch: write_whole(scratch / "timing.html", page))
    say(f"Saved {path}")
