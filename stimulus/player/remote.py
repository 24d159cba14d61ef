"""The player as its owner sees it: a remote control for the audio process."""

import json
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import IO, Any, Self, cast

from mmnbase.problems import InputError, RunWarning, Severity
from stimulus.player.level import level_of, standard_of
from stimulus.player.settings import SoundSettings
from stimulus.sequence import Event, Sequence

STREAM_NAME = "mmnlive sounds"
UNDERRUN_WARNING = RunWarning(
    "underrun",
    "The sound broke up (an audio underrun), and the trials hit are rejected. "
    "Close other programs, or raise sound.buffer_ms.",
)
# What a terminal sends is the parent's to answer, with a clean stop, even while the child is still importing.
_PROGRAM = """
import signal
for name in {"SIGINT", "SIGHUP", "SIGBREAK"} & set(dir(signal)):
    signal.signal(getattr(signal, name), signal.SIG_IGN)
from stimulus.player.process import main
main()
"""
_OPEN_TIMEOUT_S = 60.0
_CLOSE_TIMEOUT_S = 1.5


@dataclass(frozen=True)
class Order:
    sequence: Sequence
    settings: SoundSettings
    source_id: str | None
    prepare: Callable[[], object]
    first_event: int
    as_rendered: bool
    break_s: float


class Player:
    """A process that holds the audio device open, silent until `start`. Use it in a `with` block.

    Markers go out under `source_id`, or nowhere if that is None. `prepare` must be picklable, and runs in
    that process before it uses LSL. `as_rendered` leaves the level alone, which only a calibration wants.
    `break_s` is the silence before the sequence comes round again, if it is told to play on.
    Raises InputError if there is no device or a sound would pass the ceiling.
    """

    def __init__(
        self,
        sequence: Sequence,
        settings: SoundSettings,
        *,
        source_id: str | None,
        prepare: Callable[[], object] = tuple,
        first_event: int = 0,
        as_rendered: bool = False,
        break_s: float = 0,
    ) -> None:
        first_event = max(first_event, 0)
        self._order = order = Order(sequence, settings, source_id, prepare, first_event, as_rendered, break_s)
        if not as_rendered:
            level_of(sequence, settings, None)  # the ceiling holds with or without a device
        self._report: dict[str, Any] = {
            "state": None,
            "played": first_event,
            "planned": sequence.end_of_round(first_event),
            "level_db_spl": None,
            "calibrated": False,
            "underruns": 0,
            "device": "",
            "message": "",
        }
        self._status_keys = tuple(self._report)
        self._answered = threading.Event()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
        self._commands = cast(IO[bytes], self._process.stdin)
        self._reader = threading.Thread(target=self._read_reports, daemon=True)
        self._reader.start()
        try:
            self._send(order)
            if not self._answered.wait(_OPEN_TIMEOUT_S):
                raise InputError("The audio device does not answer. Reconnect it, or set sound.device.")
            if self._report["state"] == "failed":
                raise InputError(self._report["message"])
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start(self) -> None:
        self._send("start")

    def pause(self) -> None:
        self._send("pause")

    def resume(self) -> None:
        self._send("resume")

    def stop(self) -> None:
        """End the sounds. Only `play_on` brings them back."""
        self._send("stop")

    def play_on(self) -> None:
        """Repeat the sequence until `last_round`, and go on from where it stopped or finished."""
        if self._process.poll() is not None:
            raise InputError("The audio process has ended. End the run, and continue it with --resume.")
        self._send("play_on")

    def last_round(self) -> None:
        self._send("last_round")

    def wait_at_breaks(self, on: bool) -> None:
        """Whether to pause at the end of each block."""
        self._send("wait_at_breaks" if on else "pass_breaks")

    def break_left_s(self) -> int | None:
        """None outside a break."""
        return self._report.get("break_left_s")

    def replace(self, index: int, event: Event) -> None:
        """Play the sound and marker of `event` at the time of event `index`, unless that is mixed already.

        Raises InputError if it would pass the ceiling or run into the next sound. What only the device's
        calibration rules out is refused with a warning, and the earlier sound stays.
        """
        sequence, settings = self._order.sequence, self._order.settings
        level_of(Sequence((standard_of(sequence), event), 0), settings, None)
        rate, later = settings.sample_rate, sequence.events[index + 1 : index + 2]
        room_s = (later[0].onset_s if later else sequence.duration_s) - sequence.events[index].onset_s
        if (count := len(event.sound.render(rate))) > round(room_s * rate):
            raise InputError(
                f"A sound of {1000 * count / rate:.0f} ms would run into the next, {1000 * room_s:.0f} ms "
                "after its start. Lengthen the interval between sounds."
            )
        self._send((index, event))

    def status(self) -> dict[str, Any]:
        """The last report, which follows a command by some tens of milliseconds."""
        report = self._report
        return {key: report[key] for key in self._status_keys}

    def has_readers(self) -> bool:
        """Whether anything is receiving the markers."""
        return bool(self._report.get("has_readers"))

    def warnings(self) -> list[RunWarning]:
        report = self._report
        warnings = [RunWarning(code, text) for code, text in report.get("warnings", [])]
        if refusal := report.get("refusal"):
            warnings.append(
                RunWarning(
                    "sound_refused",
                    f"A change of sound was refused, so the earlier one was played. {refusal}",
                )
            )
        if report["underruns"]:
            warnings.append(UNDERRUN_WARNING)
        if report["message"]:
            warnings.append(RunWarning("sound_failed", report["message"], Severity.ALARM))
        return warnings

    def close(self) -> None:
        with suppress(OSError):
            self._commands.close()
        try:
            self._process.wait(_CLOSE_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            self._report = self._report | {"state": "stopped"}
            self._process.kill()
        self._reader.join()

    def _send(self, message: Order | str | tuple[int, Event]) -> None:
        with suppress(OSError, ValueError):  # the process has ended, which the status tells
            self._commands.write(pickle.dumps(message))
            self._commands.flush()

    def _read_reports(self) -> None:
        with cast(IO[bytes], self._process.stdout) as lines:
            for line in lines:
                self._report = self._report | json.loads(line)
                if self._report["state"]:
                    self._answered.set()
        code = self._process.wait()
        if self._report["state"] not in ("stopped", "finished", "failed"):
            message = f"The audio process ended unexpectedly (code {code}), so the sound has stopped."
            self._report = self._report | {"state": "failed", "message": message}
        self._answered.set()
