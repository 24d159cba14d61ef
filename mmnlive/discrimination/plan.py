"""The plan of a behavioural test, as `discriminate` and `study` make it."""

import secrets
from pathlib import Path

from mmnbase.problems import InputError
from mmnlive.config import Config, load_config
from mmnlive.discrimination.live import Answers, for_the_test
from mmnlive.live.part import Part
from mmnlive.live.session import Plan, Session
from mmnlive.live.sound import SoundControl
from mmnlive.progress import ProgressStore
from realtime.signals import Json


class Briefing(Part):
    """For the operator to check before the start: a mistyped id has no earlier runs."""

    def __init__(self, feature: str, duration_s: float, store: ProgressStore | None) -> None:
        self._briefing = {
            "activity": "discrimination",
            "feature": feature,
            "duration_s": duration_s,
            "earlier_runs": len(store.history()) if store else None,
        }

    def run(self) -> Json:
        return {"briefing": self._briefing}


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
        player, _ = session.open_player(sequence := test.sequence())
        answers = Answers(session.feed, test, player, store)
        session.add(answers)
        session.add(Briefing(test.feature, sequence.duration_s, store))
        # Added last, so closed first: no answer may come after the last fit.
        session.add(SoundControl(session.feed, answers.trials, session.console, ends_run=True))
        session.stage = answers.trials

    # A study's own comparisons are of other sounds.
    config = for_the_test(settings, test).model_copy(update={"comparisons": {}})
    return Plan(config, folder, prepare)
