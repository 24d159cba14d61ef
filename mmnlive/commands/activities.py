"""The commands in which the participant takes part: `train` and `discriminate`."""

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
    from mmnlive.live.session import Plan, Session
    from mmnlive.live.sound import SoundControl
    from mmnlive.progress import ProgressStore
    from mmnlive.training.coach import Coach
    from mmnlive.training.summary import opening_lines
    from mmnlive.training.terms import Terms
    from realtime.training import Schedule

    settings = chosen(config, None, changes).settings()
    if seed is None and "seed" not in settings.stimulus.model_fields_set:
        seed = secrets.randbelow(2**31)  # the same order every day could be learned
    settings = for_training(settings, wanted).changed(stimulus={"seed": seed}, stream={"eeg": eeg})
    schedule = Schedule(settings.training, settings.stimulus.standard_tone(), settings.stimulus.seed)
    store = None if participant is None else ProgressStore(participant, progress)
    terms = Terms.for_today(settings.training, store)

    def prepare(session: Session) -> None:
        player, _ = session.open_player(schedule.sequence)
        coach = Coach(session.feed, player, schedule, terms, store)
        session.add(SoundControl(session.feed, player, terminal, ends_run=True))
        session.add(coach)
        passed_over = [f"Warning: {warning}" for warning in store.warnings] if store else []
        terminal.say("\n".join([*opening_lines(terms), *passed_over]))
        session.stage = coach.stage

    terminal.monitor(
        Plan(settings, new_folder(out), prepare, page, network, tells_stop=False), exit_when_done
    )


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
    from mmnlive.config import load_config
    from mmnlive.discrimination.live import Answers, for_the_test
    from mmnlive.live.folder import new_folder
    from mmnlive.live.session import Plan, Session
    from mmnlive.live.sound import SoundControl
    from mmnlive.progress import ProgressStore

    if no_eeg and eeg:
        raise InputError("--eeg and --no-eeg contradict each other. Leave one out.")
    if progress and participant is None:
        raise InputError("Progress is kept by participant. Give --participant a code too.")
    settings = chosen(config, None, changes).settings()
    table = settings.discrimination
    if feature and table.levels and feature != table.feature:
        raise InputError(
            f"discrimination.levels are for {table.feature}, not {feature}. "
            "Set discrimination.feature in the file, or remove the levels."
        )
    seed = next(one for one in (seed, table.seed, secrets.randbits(32)) if one is not None)
    asked = table.model_dump() | {"feature": feature or table.feature, "seed": seed}
    test = load_config({"discrimination": asked}).discrimination
    settings = for_the_test(settings.changed(stream={"eeg": eeg}), test)
    store = None if participant is None else ProgressStore(participant, progress)

    def prepare(session: Session) -> None:
        player, _ = session.open_player(test.sequence())
        answers = Answers(session.feed, test, player, store)
        session.add(answers)
        # Added last, so closed first: no answer may come after the last fit.
        session.add(SoundControl(session.feed, answers.trials, terminal, ends_run=True))
        session.stage = answers.trials

    plan = Plan(settings, new_folder(out), prepare, page, network, with_eeg=not no_eeg, tells_stop=False)
    terminal.monitor(plan, exit_when_done)
