"""`mmnlive train`."""

import json
import secrets
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mmnlive.commands.options import (
    LOOPBACK,
    ConfigFile,
    EegName,
    ExitWhenDone,
    Host,
    Network,
    NoBrowser,
    Out,
    Port,
    ProgressFolder,
    Seed,
    Token,
)
from mmnlive.supervisor import Supervisor
from stimulus.errors import InputError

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
    as_json: Annotated[bool, typer.Option("--json", help="Print the simulation's result as JSON.")] = False,
    eeg: EegName = None,
    network: Network = False,
    config: ConfigFile = None,
    out: Out = None,
    port: Port = None,
    host: Host = LOOPBACK,
    token: Token = None,
    no_browser: NoBrowser = False,
    exit_when_done: ExitWhenDone = False,
) -> None:
    """Train with deviants that follow the participant's MMN. Without an amplifier, try --simulate."""
    from mmnlive.config import load_config

    wanted: dict[str, object] = {"features": feature, "minutes": minutes, "sham": sham or None}
    if simulate:
        _refuse(
            "A simulation keeps no progress and reads no EEG",
            participant=participant,
            progress=progress,
            eeg=eeg,
        )
        settings = _for_training(load_config(config), wanted, seed)
        _rehearse(
            settings, _LISTENER_PERCENT if listener_threshold is None else listener_threshold, as_json, out
        )
        return
    _refuse("This needs --simulate", listener_threshold=listener_threshold, json=as_json or None)
    if participant is None:
        _refuse("Progress is kept under a code, given with --participant", progress=progress)

    supervisor = Supervisor()
    from mmnlive.live.folder import new_folder
    from mmnlive.live.page import Page
    from mmnlive.live.parts.sound import Sound
    from mmnlive.live.session import open_session
    from mmnlive.live.terminal import say
    from mmnlive.progress.store import ProgressStore
    from mmnlive.training.coach import Coach
    from mmnlive.training.summary import opening_lines
    from mmnlive.training.terms import Terms
    from realtime.training import Schedule

    settings = load_config(config)
    if seed is None and "seed" not in settings.stimulus.model_fields_set:
        seed = secrets.randbelow(2**31)  # the same order every day could be learned
    settings = _for_training(settings, wanted, seed, eeg)
    schedule = Schedule(settings.training, settings.stimulus.standard_tone(), settings.stimulus.seed)
    store = None if participant is None else ProgressStore(participant, progress and progress.expanduser())
    terms = Terms.for_today(settings.training, store)
    with open_session(supervisor, settings, new_folder(out), network=network) as session:
        player, _ = session.open_player(schedule.sequence)
        coach = Coach(session.feed, player, schedule, terms, store)
        session.add(Sound(session.feed, player, ends_run=True))
        session.add(coach)
        passed_over = [f"Warning: {warning}" for warning in store.warnings] if store else []
        say("\n".join([*opening_lines(terms), *passed_over]))
        page = Page(port, host, token, not no_browser)
        session.run(page, stage=coach.stage, exit_when_done=exit_when_done, tells_stop=False)


def _refuse(reason: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"Cannot use --{name.replace('_', '-')} here. {reason}.")


def _for_training(
    config: "Config", wanted: dict[str, object], seed: int | None, eeg: str | None = None
) -> "Config":
    """`config` with the options in place of its own, and with the conditions that are trained."""
    from mmnlive.commands.simulate import with_options
    from mmnlive.config import load_config

    given = {key: value for key, value in wanted.items() if value is not None}
    try:
        training = load_config({"training": config.training.model_dump() | given}).training
    except InputError as error:  # the file alone was sound, so an option is at fault
        problems = str(error).partition("\n")[2]
        problems = problems.replace("training.features =", "--feature").replace(
            "training.minutes =", "--minutes"
        )
        raise InputError(f"Cannot train with these options:\n{problems}") from None
    changes = {
        "training": training,
        "conditions": training.conditions,
        # Deviants near the threshold evoke little by design, so their average could be called absent.
        "stopping": config.stopping.model_copy(update={"auto_stop": False, "allow_absent": False}),
        "stream": config.stream.model_copy(update={"eeg": eeg or config.stream.eeg}),
    }
    return with_options(config.model_copy(update=changes), seed, auto_stop=False)


def _rehearse(config: "Config", threshold_percent: float, as_json: bool, out: Path | None) -> None:
    from mmnlive.results.disk import output_folder, save_result
    from mmnlive.training.summary import training_lines
    from realtime.training import simulate_training

    if out:
        output_folder(out)
    standard, seed = config.stimulus.standard_tone(), config.stimulus.seed
    result: dict[str, Any] = {"format": 1} | simulate_training(
        config, config.training, standard, config.simulation, threshold_percent, seed=seed
    )
    if as_json:
        typer.echo(json.dumps(result, allow_nan=False))
    else:
        truths = ", ".join(
            f"{name} {value:.3g} {result['features'][name]['unit']}"
            for name, value in result["listener_thresholds"].items()
        )
        typer.echo("\n".join([f"Simulated listener. True threshold: {truths}.", *training_lines(result)]))
    if out:
        typer.echo(f"Saved {save_result(result, out)}", err=True)
