"""`mmnlive render`: the paradigm as a sound file and an event table."""

from pathlib import Path
from typing import Annotated

import typer

from mmnlive.commands.options import ConfigFile, OrderSeed, ParadigmName


def render(
    out: Annotated[
        Path, typer.Option(metavar="X.wav", help="The WAV file to write. The events go beside it, as .tsv.")
    ],
    seed: OrderSeed = None,
    paradigm: ParadigmName = None,
    config: ConfigFile = None,
) -> None:
    """Write the paradigm as a WAV file and a table of events."""
    from mmnlive.config import load_config
    from stimulus.paradigm import STANDARD_CODE
    from stimulus.wav import write_wav

    stimulus = load_config(config, paradigm).changed(stimulus={"seed": seed}).stimulus
    sequence = stimulus.sequence()
    table = write_wav(sequence, out, stimulus.sample_rate, comment=stimulus.model_dump_json())
    standard = stimulus.tones().get(STANDARD_CODE)
    level = (
        f"the standard at {standard.level_dbfs:g}" if standard else f"no peak above {stimulus.peak_dbfs:g}"
    )
    typer.echo(
        f"{len(sequence.events)} sounds in {sequence.duration_s / 60:.1f} minutes, seed {stimulus.seed}, "
        f"with {level} dBFS.",
        err=True,
    )
    typer.echo(f"{out}\n{table}")
