"""The plan of a run with an amplifier, new or resumed, as `monitor` and `study` make it."""

from pathlib import Path

from mmnlive.config import Config
from mmnlive.live.folder import Past, read_past
from mmnlive.live.paradigm import PLAY_ON, ParadigmSounds
from mmnlive.live.session import Plan, Session
from realtime.result import Person


def new_plan(
    settings: Config, folder: Path, person: Person | None, play: bool, network: bool, past: Past | None = None
) -> Plan:
    def prepare(session: Session) -> None:
        if play:
            sequence = settings.stimulus.sequence()
            player, _ = session.open_player(sequence, past.events_played(sequence) if past else 0)
            plays_on = bool(past and past.last(PLAY_ON))
            session.add(
                ParadigmSounds(session.feed, player, session.console, sequence, was_playing_on=plays_on)
            )

    return Plan(
        settings,
        folder,
        prepare,
        network=network,
        past=past,
        participant=person.model_dump() if person else None,
    )


def resumed_plan(folder: Path, play: bool, network: bool) -> Plan:
    past = read_past(folder)
    opened = past.last("open")
    play, network = play or opened.get("plays", False), network or opened.get("network", False)
    return new_plan(past.config, folder, None, play, network, past)
