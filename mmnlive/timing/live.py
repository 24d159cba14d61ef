"""Sweeps from the streams that the monitor would read."""

import threading
import time
import uuid
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial

from mmnbase.problems import InputError
from mmnlive.config import Config
from mmnlive.timing.sweeps import Sweeps
from realtime.lsl.discovery import PRIVATE_PREFIX, Choice, Wanted, listed, set_scope
from realtime.lsl.receiver import Receiver
from stimulus.player import Player

_SEARCH_S = 15.0


def listen(
    config: Config, channel: str, duration_s: float, network: bool, plays: bool, say: Callable[[str], None]
) -> Sweeps:
    """Ctrl-C ends it early, with the sweeps so far."""
    scope, stop = set_scope(network), threading.Event()
    choice, player = Choice(Wanted(config.stream.eeg, config.stream.markers)), None
    with ExitStack() as stack:
        if plays:
            choice = replace(choice, player=(source_id := PRIVATE_PREFIX + uuid.uuid4().hex))
            sequence, prepare = config.stimulus.sequence(), partial(set_scope, network)
            player = stack.enter_context(Player(sequence, config.sound, source_id=source_id, prepare=prepare))
        receiver = Receiver(choice)
        search = threading.Thread(target=receiver.search, args=[stop], daemon=True)
        search.start()
        stack.callback(search.join)
        stack.callback(stop.set)
        end_s = time.monotonic() + _SEARCH_S
        while not (layout := receiver.wait_for_layout()):
            if time.monotonic() > end_s or not search.is_alive():
                raise InputError(
                    f"No single EEG stream could be read. Streams seen: {listed(receiver.seen)}. "
                    f"Start the amplifier's LSL program, or name a stream with --eeg. {scope}"
                )
        sweeps = Sweeps(layout, config, channel)
        say(f"Listening to {layout.name!r} for {duration_s:g} s. Ctrl-C ends it sooner.")
        end_s = time.monotonic() + duration_s
        with suppress(KeyboardInterrupt):
            while time.monotonic() < end_s and not sweeps.is_full:
                sweeps.push(receiver.chunk(receiver.pull(round(layout.sample_rate / 10))))
                if player:
                    _keep_playing(player)
    for warning in player.warnings() if player else ():
        say(f"Warning: {warning}")
    return sweeps


def _keep_playing(player: Player) -> None:
    status = player.status()
    if status["state"] == "failed":
        raise InputError(status["message"])
    if status["state"] == "ready" and player.has_readers():
        player.start()
