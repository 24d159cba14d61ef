"""`mmnlive render`: the paradigm as a sound file and an event table."""

from pathlib import Path
from typing import Annotated

import typer

from mmnlive.commands.options import ConfigFile


def render(
    out: Annotated[
        Path, typer.Option(metavar="X.wav", help="The WAV file to write. The events go beside it, as .tsv.")
    ],
    seed: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Chooses the order, in place of stimulus.seed.")
    ] = None,
    config: ConfigFile = None,
) -> None:
    """Write the paradigm as stereo sound, with a table of its events."""
    from mmnlive.config import load_config
    from stimulus.multifeature import STANDARD_CODE
    from stimulus.wav import write_wav

    paradigm = load_config(config).stimulus
    if seed is not None:
        paradigm = paradigm.model_copy(update={"seed": seed})
    sequence = paradigm.sequence()
    table = write_wav(sequence, out, paradigm.sample_rate, comment=paradigm.model_dump_json())
    typer.echo(
        f"{len(sequence.events)} sounds in {sequence.duration_s / 60:.1f} minutes, seed {paradigm.seed}, "
        f"with the standard at {paradigm.tones()[STANDARD_CODE].level_dbfs:g} dBFS.",
        err=True,
    )
    typer.echo(f"{out}\n{table}")
