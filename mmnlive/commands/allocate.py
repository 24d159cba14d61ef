"""The command that prepares a blind training study: `allocate`."""

import random
from pathlib import Path
from typing import Annotated

import typer

from mmnbase.folders import write_whole
from mmnbase.problems import InputError


def allocate(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new CSV file, for --sham-list.")],
    people: Annotated[int, typer.Option(min=2, max=9999, metavar="N", help="How many ids to list.")],
    prefix: Annotated[str, typer.Option(metavar="TEXT", help="What comes before each id's number.")] = "P",
) -> None:
    """Assign half of the people to sham, at random. Someone other than the operator should run this."""
    from mmnlive.person import checked_person
    from mmnlive.study.table import KEY
    from mmnlive.training.arms import ARM, drawn_arms

    digits = max(2, len(str(people)))
    codes = [checked_person({"id": f"{prefix}{number:0{digits}}"}).id for number in range(1, people + 1)]
    rows = [(KEY, ARM), *zip(codes, drawn_arms(people, random.SystemRandom()), strict=True)]
    try:
        if file.exists():
            raise InputError(f"{file} exists, and a study may depend on it. Give a new file's name.")
        write_whole(file, "".join(f"{code},{arm}\n" for code, arm in rows).encode("utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}. Give another path.") from error
    typer.echo(f"Saved {file}, with {codes[0]} to {codes[-1]}. Give out the ids in that order.")
