"""Options that several commands share, and the way from what Typer reads to what a command takes."""

from collections.abc import Callable, Iterable
from dataclasses import fields, is_dataclass
from functools import partial, wraps
from inspect import Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mmnbase.problems import InputError
from mmnlive.paths import at_home, matches
from realtime.methods import ALWAYS, METHODS

if TYPE_CHECKING:
    from mmnlive.config import Config, ConfigSource
    from mmnlive.config.choice import SettingsChoice
    from realtime.simulation.listener import Listener

_FURTHER = [name for name in METHODS if name not in ALWAYS]

DEMO_SPEED = 5.0
LISTENER_PERCENT = 3.0


def _positive(speed: float | None) -> float | None:
    if speed is not None and not speed > 0:
        raise typer.BadParameter(f"it must be above 0, not {speed:g}. Real time is 1.")
    return speed


ConfigFile = Annotated[Path | None, typer.Option("--config", metavar="FILE", help="Settings, as TOML.")]
SetKeys = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change one setting and keep the others, as in analysis.reject_uv=100; repeatable.",
    ),
]
ParadigmName = Annotated[
    str | None,
    typer.Option(
        "--paradigm",
        metavar="NAME",
        help="multi-feature (the default), oddball, roving, uninterrupted, interrupted, custom, flip-flop, "
        "many-standards or table.",
    ),
]
Methods = Annotated[
    list[str] | None,
    typer.Option("--method", metavar="NAME", help=f"One more method; repeatable: {', '.join(_FURTHER)}."),
]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="A new folder for the run. Default: a dated one."),
]
Network = Annotated[bool, typer.Option("--network", help="Use LSL across the local network too.")]
Speed = Annotated[float, typer.Option(metavar="X", callback=_positive, help="Times faster than real time.")]
Seed = Annotated[
    int | None, typer.Option(min=0, metavar="N", help="Seeds the order of sounds, and any simulated EEG.")
]
AutoStop = Annotated[
    bool | None,
    typer.Option("--auto-stop", help="End the sounds as soon as the monitor says that you can stop."),
]
ExitWhenDone = Annotated[
    bool, typer.Option("--exit-when-done", help="Exit at the end instead of keeping the page up.")
]
EegName = Annotated[
    str | None, typer.Option(metavar="NAME", help="The EEG stream. Default: the one of type EEG.")
]
MarkersName = Annotated[
    str | None, typer.Option(metavar="NAME", help="The marker stream. Default: all of type Markers.")
]
ParticipantCode = Annotated[
    str | None, typer.Option(metavar="CODE", help="Keep this participant's progress, and build on it.")
]
ProgressFolder = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where progress is kept. Default: your data folder.")
]
OrderSeed = Annotated[
    int | None, typer.Option(min=0, metavar="N", help="Chooses the order, in place of stimulus.seed.")
]
Wait = Annotated[float, typer.Option(min=0.1, max=60, metavar="SECONDS", help="How long to search.")]
AwaitReaders = Annotated[bool, typer.Option("--wait", help="Begin only when what is sent has a reader.")]
Features = Annotated[
    list[str] | None,
    typer.Option(
        "--feature",
        metavar="NAME",
        help="What is trained: frequency (the default), duration, intensity, gap or location. Repeatable.",
    ),
]
Minutes = Annotated[
    float | None, typer.Option(metavar="M", help="The training's length, rests included. Default: 20.")
]
Sham = Annotated[bool, typer.Option("--sham", help="For controls: nothing in the training follows the EEG.")]
ShamListFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A table of participants and arms. The operator is not shown the arm."),
]
ListenerThreshold = Annotated[
    float | None,
    typer.Option(metavar="PERCENT", help="The simulated listener's frequency threshold. Default: 3."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the whole result as JSON.")]


def chosen(config: "ConfigSource", paradigm: str | None, changes: list[str] | None) -> "SettingsChoice":
    from mmnlive.config.changes import read_changes
    from mmnlive.config.choice import SettingsChoice

    return SettingsChoice(config, paradigm, read_changes(changes or ()))


def simulated_listener(
    settings: "Config", features: Iterable[str], percent: float | None
) -> Callable[[], "Listener"]:
    """What makes the listener of --listener-threshold, in this process or another."""
    from realtime.simulation.listener import Listener
    from realtime.training.rehearsal import listener_thresholds

    thresholds = listener_thresholds(features, LISTENER_PERCENT if percent is None else percent)
    return partial(Listener, settings.simulation, thresholds, settings.stimulus.seed)


def typed(context: typer.Context, *names: str) -> list[str]:
    """Those of the parameters `names` that the user gave, spelled as options."""
    sources = {
        one.opts[0]: context.get_parameter_source(one.name)
        for one in context.command.params
        if one.name in names
    }
    return [option for option, source in sources.items() if source and source.name != "DEFAULT"]


def refuse(context: typer.Context, reason: str, *names: str) -> None:
    if options := typed(context, *names):
        raise InputError(f"Cannot use {options[0]} here. {reason}.")


def with_arguments(command: Callable[..., None]) -> Callable[..., None]:
    """`command` with its paths expanded, and with an option for each field of a dataclass that it takes."""
    own = signature(command).parameters
    kinds = {name: one.annotation for name, one in own.items()}
    groups: dict[str, Any] = {name: kind for name, kind in kinds.items() if is_dataclass(kind)}

    @wraps(command)
    def run(**read: Any) -> None:
        given = {name: _expanded(value) for name, value in read.items()}
        for name, group in groups.items():
            given[name] = group(**{field.name: given.pop(field.name) for field in fields(group)})
        command(**given)

    flat = [
        each.replace(kind=each.KEYWORD_ONLY)
        for name, one in own.items()
        for each in (signature(groups[name]).parameters.values() if name in groups else [one])
    ]
    run.__signature__ = Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {one.name: one.annotation for one in flat}
    return run


def _expanded(value: Any) -> Any:
    """Wildcards count in a list of paths. What matches nothing stays, for its reader to refuse."""
    if isinstance(value, list) and all(isinstance(one, Path) for one in value):
        return [path for one in value for path in matches(one) or [at_home(one)]]
    return at_home(value) if isinstance(value, Path) else value
