"""The plan of a behavioural test, as `discriminate` and `study` make it."""

import secrets
from pathlib import Path

from mmnbase.problems import InputError
from mmnlive.config import Config, load_config
from mmnlive.discrimination.live import Answers, for_the_test
from mmnlive.live.session import Plan, Session
from mmnlive.live.sound import SoundControl
from mmnlive.progress import ProgressStore


def discrimination_plan(
    settings: Config, folder: Path, store: ProgressStore | None, feature: str | None, seed: int | None = None
) -> Plan:
    table = settings.discrimination
    if feature and table.levels and feature != table.feature:
        raise InputError(
            f"discrimination.levels are for {table.feature}, not {feature}. "
            "Set discrimination.feature in the file, or remove the levels."
        )
    seed = next(one for one in (seed, table.seed, secrets.randbits(32)) if one is not None)
    asked = table.model_dump() | {"feature": feature or table.feature, "seed": seed}
    test = load_config({"discrimination": asked}).discrimination

    def prepare(session: Session) -> None:
        player, _ = session.open_player(test.sequence())
        answers = Answers(session.feed, test, player, store)
        session.add(answers)
        # Added last, so closed first: no answer may come after the last fit.
        session.add(SoundControl(session.feed, answers.trials, session.console, ends_run=True))
        session.stage = answers.trials

    return Plan(for_the_test(settings, test), folder, prepare, tells_stop=False)
