"""The commands in which the participant takes part: `train` and `discriminate`."""

import json
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mmnbase.problems import InputError
from mmnlive.commands.options import (
    DEMO_SPEED,
    LISTENER_PERCENT,
    AsJson,
    ConfigFile,
    EegName,
    ExitWhenDone,
    Features,
    ListenerThreshold,
    Minutes,
    Network,
    Out,
    ParticipantCode,
    ProgressFolder,
    Seed,
    SetKeys,
    Sham,
    ShamListFile,
    Speed,
    chosen,
    refuse,
    simulated_listener,
    typed,
)
from mmnlive.commands.terminal import Terminal, say
from mmnlive.live.page import BothPages, Page

if TYPE_CHECKING:
    from mmnlive.config import Config

_PAGE_OPTIONS = ("port", "host", "token", "speed")  # --no-browser asks for less, not for a page


def train(
    context: typer.Context,
    participant: ParticipantCode = None,
    progress: ProgressFolder = None,
    feature: Features = None,
    minutes: Minutes = None,
    sham: Sham = False,
    sham_list: ShamListFile = None,
    seed: Seed = None,
    simulate: Annotated[
        bool,
        typer.Option(
            "--simulate",
            help="Train a simulated listener at full speed, without sound. With --port, --host, --token or "
            "--speed, show the pages as demo --train does.",
        ),
    ] = False,
    listener_threshold: ListenerThreshold = None,
    speed: Speed = DEMO_SPEED,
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
    """Train with deviants that follow the participant's MMN. Without an amplifier, try demo --train."""
    from mmnlive.training.terms import for_training

    wanted: dict[str, object] = {"features": feature, "minutes": minutes, "sham": sham or None}
    if simulate:
        reason = "A simulation keeps no progress and reads no EEG. Leave it out, or leave out --simulate"
        refuse(context, reason, "participant", "progress", "eeg", "sham_list")
        settings = for_training(chosen(config, None, changes).settings(), wanted)
        settings = settings.changed(stimulus={"seed": seed})
        if network:
            typer.echo("Warning: --network has no effect, since a simulation reads no stream.", err=True)
        if typed(context, *_PAGE_OPTIONS):
            show_training(settings, listener_threshold, speed, out, page, exit_when_done, as_json)
        else:
            _rehearse(settings, listener_threshold, as_json, out)
        return
    refuse(context, "This needs --simulate", "listener_threshold", "as_json", "speed")
    if participant is None:
        refuse(context, "Progress is kept under a code, given with --participant", "progress")

    terminal = Terminal()
    from mmnlive.live.folder import new_folder
    from mmnlive.progress import ProgressStore
    from mmnlive.training.arms import ShamList
    from mmnlive.training.plan import training_plan

    settings = for_training(chosen(config, None, changes).settings(), wanted)
    settings = settings.changed(stimulus={"seed": seed}, stream={"eeg": eeg})
    store = None if participant is None else ProgressStore(participant, progress)
    plan = training_plan(settings, new_folder(out), store, ShamList(sham_list) if sham_list else None)
    terminal.monitor(replace(plan, page=page, network=network), exit_when_done)


def show_training(
    settings: "Config",
    listener_percent: float | None,
    speed: float | None,
    out: Path | None,
    page: Page,
    exit_when_done: bool,
    as_json: bool = False,
) -> None:
    """Train a simulated listener on both pages. Without a `speed`, the sounds are played aloud."""
    from mmnlive.live.folder import new_folder
    from mmnlive.training.demo import at_low_rate, demo_plan
    from realtime.training.rehearsal import with_truth

    settings = at_low_rate(settings)
    new_listener = simulated_listener(settings, settings.training.features, listener_percent)

    class JsonTerminal(Terminal):
        def summarise(self, result: dict[str, Any]) -> None:
            rehearsal = {"format": 1} | with_truth(result["training"], new_listener())
            say(json.dumps(rehearsal, allow_nan=False), sys.stdout)

    terminal = JsonTerminal() if as_json else Terminal()
    plan = demo_plan(settings, new_folder(out), new_listener, speed)
    terminal.monitor(replace(plan, page=BothPages(**asdict(page))), exit_when_done or as_json)


def _rehearse(config: "Config", listener_percent: float | None, as_json: bool, out: Path | None) -> None:
    from mmnlive.paths import output_folder, save_result
    from mmnlive.training.course import with_trends
    from mmnlive.training.summary import rehearsal_lines
    from realtime.training import simulate_training

    if out:
        output_folder(out)
    standard, seed = config.stimulus.standard_tone(), config.stimulus.seed
    percent = LISTENER_PERCENT if listener_percent is None else listener_percent
    result = {"format": 1} | with_trends(
        simulate_training(config, config.training, standard, config.simulation, percent, seed=seed)
    )
    typer.echo(json.dumps(result, allow_nan=False) if as_json else "\n".join(rehearsal_lines(result)))
    if out:
        typer.echo(f"Saved {save_result(result, out)}", err=True)
    typer.echo("This rehearsal has no page. To watch a training, run mmnlive demo --train.", err=True)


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
