"""`mmnlive discriminate`."""

import secrets
from typing import Annotated

import typer

from mmnbase.problems import InputError
from mmnlive.commands.options import ConfigFile, EegName, ExitWhenDone, Network, Out, ProgressFolder
from mmnlive.live.page import Page
from mmnlive.supervisor import Supervisor


def discriminate(
    feature: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="duration (the default), frequency, intensity, gap or location."),
    ] = None,
    no_eeg: Annotated[bool, typer.Option("--no-eeg", help="Record the answers alone.")] = False,
    eeg: EegName = None,
    participant: Annotated[
        str | None, typer.Option(metavar="CODE", help="Add the test to this participant's progress.")
    ] = None,
    progress: ProgressFolder = None,
    seed: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Seeds the order of levels. Default: a new order.")
    ] = None,
    network: Network = False,
    config: ConfigFile = None,
    out: Out = None,
    *,
    page: Page,
    exit_when_done: ExitWhenDone = False,
) -> None:
    """Test the smallest difference that a listener can tell. The listener answers yes or no."""
    supervisor = Supervisor()
    from mmnlive.config import load_config
    from mmnlive.discrimination.live import Answers, for_the_test
    from mmnlive.live.folder import new_folder
    from mmnlive.live.parts.sound import Sound
    from mmnlive.live.session import open_session
    from mmnlive.progress import ProgressStore

    if no_eeg and eeg:
        raise InputError("--eeg and --no-eeg contradict each other. Leave one out.")
    if progress and participant is None:
        raise InputError("Progress is kept by participant. Give --participant a code too.")
    settings = load_config(config)
    table = settings.discrimination
    if feature and table.levels and feature != table.feature:
        raise InputError(
            f"discrimination.levels are for {table.feature}, not {feature}. "
            "Set discrimination.feature in the file, or remove the levels."
        )
    seed = next(one for one in (seed, table.seed, secrets.randbits(32)) if one is not None)
    chosen = table.model_dump() | {"feature": feature or table.feature, "seed": seed}
    test = load_config({"discrimination": chosen}).discrimination
    settings = for_the_test(settings.changed(stream={"eeg": eeg}), test)
    store = None if participant is None else ProgressStore(participant, progress)
    with open_session(supervisor, settings, new_folder(out), network=network, with_eeg=not no_eeg) as session:
        player, _ = session.open_player(test.sequence())
        answers = Answers(session.feed, test, player, store)
        session.add(answers)
        # Added last, so closed first: no answer may come after the last fit.
        session.add(Sound(session.feed, answers.trials, ends_run=True))
        session.run(page, stage=answers.trials, exit_when_done=exit_when_done, tells_stop=False)
