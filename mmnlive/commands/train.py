"""`mmnlive train`."""

import json
import secrets
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mmnbase.problems import InputError
from mmnlive.commands.options import (
    AsJson,
    ConfigFile,
    EegName,
    ExitWhenDone,
    Network,
    Out,
    ProgressFolder,
    Seed,
)
from mmnlive.live.page import Page
from mmnlive.supervisor import Supervisor

if TYPE_CHECKING:
    from mmnlive.config import Config

_LISTENER_PERCENT = 3.0


def train(
    participant: Annotated[
        str | None,
        typer.Option(metavar="CODE", help="Start from this participant's progress, and add to it."),
    ] = None,
    progress: ProgressFolder = None,
    feature: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="frequency (the default), duration, intensity, gap or location. Repeatable."
        ),
    ] = None,
    minutes: Annotated[float | None, typer.Option(metavar="M", help="Rests included. Default: 20.")] = None,
    sham: Annotated[bool, typer.Option("--sham", help="For controls: nothing follows the EEG.")] = False,
    seed: Seed = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Train a simulated listener at full speed, without sound.")
    ] = False,
    listener_threshold: Annotated[
        float | None, typer.Option(metavar="PERCENT", help="That listener's frequency threshold. Default: 3.")
    ] = None,
    as_json: AsJson = False,
    eeg: EegName = None,
    network: Network = False,
    config: ConfigFile = None,
    out: Out = None,
    *,
    page: Page,
    exit_when_done: ExitWhenDone = False,
) -> None:
    """Train with deviants that follow the participant's MMN. Without an amplifier, try --simulate."""
    from mmnlive.config import load_config
    from mmnlive.training.settings import for_training

    wanted: dict[str, object] = {"features": feature, "minutes": minutes, "sham": sham or None}
    if simulate:
        _refuse(
            "A simulation keeps no progress and reads no EEG",
            participant=participant,
            progress=progress,
            eeg=eeg,
        )
        settings = for_training(load_config(config), wanted).changed(stimulus={"seed": seed})
        _rehearse(
            settings, _LISTENER_PERCENT if listener_threshold is None else listener_threshold, as_json, out
        )
        return
    _refuse("This needs --simulate", listener_threshold=listener_threshold, json=as_json or None)
    if participant is None:
        _refuse("Progress is kept under a code, given with --participant", progress=progress)

    supervisor = Supervisor()
    from mmnlive.live.folder import new_folder
    from mmnlive.live.parts.sound import Sound
    from mmnlive.live.session import open_session
    from mmnlive.live.terminal import say
    from mmnlive.progress import ProgressStore
    from mmnlive.training.coach import Coach
    from mmnlive.training.summary import opening_lines
    from mmnlive.training.terms import Terms
    from realtime.training import Schedule

    settings = load_config(config)
    if seed is None and "seed" not in settings.stimulus.model_fields_set:
        seed = secrets.randbelow(2**31)  # the same order every day could be learned
    settings = for_training(settings, wanted).changed(stimulus={"seed": seed}, stream={"eeg": eeg})
    schedule = Schedule(settings.training, settings.stimulus.standard_tone(), settings.stimulus.seed)
    store = None if participant is None else ProgressStore(participant, progress)
    terms = Terms.for_today(settings.training, store)
    with open_session(supervisor, settings, new_folder(out), network=network) as session:
        player, _ = session.open_player(schedule.sequence)
        coach = Coach(session.feed, player, schedule, terms, store)
        session.add(Sound(session.feed, player, ends_run=True))
        session.add(coach)
        passed_over = [f"Warning: {warning}" for warning in store.warnings] if store else []
        say("\n".join([*opening_lines(terms), *passed_over]))
        session.run(page, stage=coach.stage, exit_when_done=exit_when_done, tells_stop=False)


def _refuse(reason: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"Cannot use --{name.replace('_', '-')} here. {reason}.")


def _rehearse(config: "Config", threshold_percent: float, as_json: bool, out: Path | None) -> None:
    from mmnlive.paths import output_folder, save_result
    from mmnlive.training.summary import rehearsal_lines
    from realtime.training import simulate_training

    if out:
        output_folder(out)
    standard, seed = config.stimulus.standard_tone(), config.stimulus.seed
    result = {"format": 1} | simulate_training(
        config, config.training, standard, config.simulation, threshold_percent, seed=seed
    )
    typer.echo(json.dumps(result, allow_nan=False) if as_json else "\n".join(rehearsal_lines(result)))
    if out:
        typer.echo(f"Saved {save_result(result, out)}", err=True)
