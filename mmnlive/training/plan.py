"""The plan of a day's training, as `train` and `study` make it."""

import secrets
from pathlib import Path

from mmnlive.config import Config
from mmnlive.live.session import Plan, Session
from mmnlive.live.sound import SoundControl
from mmnlive.progress import ProgressStore
from mmnlive.training.arms import ShamList
from mmnlive.training.coach import Coach
from mmnlive.training.summary import opening_lines
from mmnlive.training.terms import Terms
from realtime.training import Schedule


def training_plan(
    settings: Config, folder: Path, store: ProgressStore | None, sham_list: ShamList | None = None
) -> Plan:
    """`settings` come from `for_training`."""
    if "seed" not in settings.stimulus.model_fields_set:  # the same order every day could be learned
        settings = settings.changed(stimulus={"seed": secrets.randbelow(2**31)})
    schedule = Schedule(settings.training, settings.stimulus.standard_tone(), settings.stimulus.seed)
    terms = Terms.for_today(settings.training, store, sham_list)
    settings = settings.changed(training={"sham": terms.settings.sham})

    def prepare(session: Session) -> None:
        player, _ = session.open_player(schedule.sequence)
        coach = Coach(session.feed, player, schedule, terms, store)
        session.add(SoundControl(session.feed, player, session.console, ends_run=True))
        session.add(coach)
        passed_over = [f"Warning: {warning}" for warning in store.warnings] if store else []
        session.console.say("\n".join([*opening_lines(terms), *passed_over]))
        session.stage = coach.stage

    return Plan(settings, folder, prepare)
