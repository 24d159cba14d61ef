"""A training of a simulated listener, run and recorded like any other. It keeps no progress."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from mmnlive.config import Config
from mmnlive.live.feed import Feed
from mmnlive.live.session import Plan, Session
from mmnlive.live.sound import OwnEeg, SoundControl
from mmnlive.training.coach import AHEAD_SOUNDS, Coach
from mmnlive.training.silent import SilentPlayer
from mmnlive.training.summary import listener_line
from mmnlive.training.terms import Terms
from realtime.lsl.discovery import DEMO_PLAYER_PREFIX
from realtime.lsl.hearing import listening
from realtime.simulation.listener import Listener
from realtime.training import Schedule

LOW_RATE_HZ = 256


class SilentCoach(Coach):
    """Keeps the listener's time, however fast that runs."""

    def __init__(self, feed: Feed, player: SilentPlayer, schedule: Schedule, terms: Terms) -> None:
        self._silent = player
        super().__init__(feed, player, schedule, terms, None)

    def tick(self) -> None:
        played, can_steer = self._silent.status()["played"], self._feed.analysis.has_engine
        super().tick()
        if can_steer:
            self._silent.settle(played + AHEAD_SOUNDS)

    def _clock_s(self) -> float:
        return self._silent.time_s


def at_low_rate(settings: Config) -> Config:
    """Unless a rate was chosen. At the usual one, a training's recording would take 300 MB."""
    if "sample_rate" in settings.simulation.model_fields_set:
        return settings
    rate_hz = min(settings.simulation.sample_rate, max(LOW_RATE_HZ, 3 * settings.analysis.band_hz[1]))
    return settings.changed(simulation={"sample_rate": float(rate_hz)})


def demo_plan(
    settings: Config, folder: Path, new_listener: Callable[[], Listener], speed: float | None
) -> Plan:
    """`settings` come from `for_training`. Without a `speed`, the sounds are played aloud."""
    schedule = Schedule(settings.training, settings.stimulus.standard_tone(), settings.stimulus.seed)
    terms = Terms(settings=settings.training)

    def prepare(session: Session) -> None:
        feed = session.feed
        if speed is None:
            player, source_id = session.open_player(schedule.sequence, prefix=DEMO_PLAYER_PREFIX)
            sounds = SoundControl(feed, player, session.console, starts_itself=True)
            coach = Coach(feed, player, schedule, terms, None)
            load = partial(listening, source_id, new_listener)
        else:
            silent = SilentPlayer(schedule)
            sounds = SoundControl(feed, silent, session.console, starts_itself=True)
            coach = SilentCoach(feed, silent, schedule, terms)
            load = partial(silent.recording, new_listener)
        for part in (sounds, coach, OwnEeg(feed, session.open_publisher(load, speed), sound=sounds)):
            session.add(part)
        session.stage = coach.stage
        introduction = f"{listener_line(new_listener().true_thresholds())} No progress is kept."
        coach.briefing["note"] = introduction
        session.console.say(introduction)

    return Plan(settings, folder, prepare)
