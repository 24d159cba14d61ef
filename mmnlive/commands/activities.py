"""The commands in which the participant takes part: `train` and `discriminate`."""

import json
from dataclasses import replace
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
    ParticipantCode,
    ProgressFolder,
    Seed,
    SetKeys,
    chosen,
)
from mmnlive.commands.terminal import Terminal
from mmnlive.live.page import Page

if TYPE_CHECKING:
    from mmnlive.config import Config

_LISTENER_PERCENT = 3.0


def train(
    participant: ParticipantCode = None,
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
    changes: SetKeys = None,
    out: Out = None,
    *,
    page: Page,
    exit_when_done: ExitWhenDone = False,
) -> None:
    """Train with deviants that follow the participant's MMN. Without an amplifier, try --simulate."""
    from mmnlive.training.terms import for_training

    wanted: dict[str, object] = {"features": feature, "minutes": minutes, "sham": sham or None}
    if simulate:
        _refuse(
            "A simulation keeps no progress and reads no EEG",
            participant=participant,
            progress=progress,
            eeg=eeg,
        )
        settings = for_training(chosen(config, None, changes).settings(), wanted).changed(
            stimulus={"seed": seed}
        )
        _rehearse(
            settings, _LISTENER_PERCENT if listener_threshold is None else listener_threshold, as_json, out
        )
        return
    _refuse("This needs --simulate", listener_threshold=listener_threshold, json=as_json or None)
    if participant is None:
        _refuse("Progress is kept under a code, given with --participant", progress=progress)

    terminal = Terminal()
    from mmnlive.live.folder import new_folder
    from mmnlive.progress import ProgressStore
    from mmnlive.training.plan import training_plan

    settings = for_training(chosen(config, None, changes).settings(), wanted)
    settings = settings.changed(stimulus={"seed": seed}, stream={"eeg": eeg})
    store = None if participant is None else ProgressStore(participant, progress)
    plan = training_plan(settings, new_folder(out), store)
    terminal.monitor(replace(plan, page=page, network=network), exit_when_done)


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


def discriminate(
    feature: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="duration (the default), frequency, intensity, gap or location."),
    ] = None,
    no_eeg: Annotated[bool, typer.Option("--no-eeg", help="Record the answers alone.")] = False,
    eeg: EegName = None,
    participant: ParticipantCode = None,
    progress: ProgressFolder = None,
    seed: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Seeds the order of levels. Default: a new order.")
    ] = None,
    network: Network = False,
    config: ConfigFile = None,
    changes: SetKeys = None,
    out: Out = None,
    *,
    page: Page,
    exit_when_done: ExitWhenDone = False,
) -> None:
    """Test the smallest difference that a listener can tell. The listener answers yes or no."""
    terminal = Terminal()
    from mmnlive.discrimination.plan import discrimination_plan
    from mmnlive.live.folder import new_folder
    from mmnlive.progress import ProgressStore

    if no_eeg and eeg:
        raise InputError("--eeg and --no-eeg contradict each other. Leave one out.")
    if progress and participant is None:
        raise InputError("Progress is kept by participant. Give --participant a code too.")
    settings = chosen(config, None, changes).settings().changed(stream={"eeg": eeg})
    store = None if participant is None else ProgressStore(participant, progress)
    plan = discrimination_plan(settings, new_folder(out), store, feature, seed)
    terminal.monitor(replace(plan, page=page, network=network, with_eeg=not no_eeg), exit_when_done)
