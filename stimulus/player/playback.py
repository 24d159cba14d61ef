"""One open audio stream, and the markers of what it plays."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

import pylsl

from mmnbase.problems import InputError
from stimulus.player.clock import DacClock, Glitch, Tick
from stimulus.player.device import Device, portaudio
from stimulus.player.mixer import Block, Mixer, StartedSound, State
from stimulus.player.settings import SoundSettings
from stimulus.sequence import UNDERRUN

_BLOCK_S = 0.01
_MARK_EVERY_S = 0.25
_LAST_EPOCH_S = 1.0


class Playback:
    """The audio callback only mixes and takes notes. `attend`, on another thread, does the rest."""

    def __init__(
        self, mixer: Mixer, device: Device, settings: SoundSettings, mark: Callable[[str, float], None]
    ) -> None:
        self.played = mixer.next_event
        self.underruns = 0
        self.idle_polls = 0  # calls of `attend` since the device last asked for sound
        self._mixer = mixer
        self._send = mark
        self._delay_s = settings.delay_ms / 1000
        self._commands: deque[str] = deque()
        self._notes: deque[tuple[Tick, list[StartedSound], State]] = deque()
        self.state: State = mixer.state
        self._frame = 0
        self._cut_at: int | None = None
        self._spoiled_until_s = -math.inf
        audio = portaudio()
        try:
            self._stream = audio.OutputStream(
                samplerate=settings.sample_rate,
                blocksize=round(_BLOCK_S * settings.sample_rate),
                device=device.index,
                channels=settings.channel_count,
                dtype="float32",
                latency=settings.buffer_ms / 1000,
                extra_settings=device.host_settings(),
                dither_off=True,
                callback=self._fill,
            )
            self.clock = DacClock(settings.sample_rate, self._stream.latency, device.step_s)
            self._stream.start()
        except audio.PortAudioError as error:
            raise InputError(
                f"Cannot open the audio device {device.name!r}: {error}. "
                "Close programs that use it, or set sound.device."
            ) from None
        self._called_s: float = pylsl.local_clock()

    @property
    def has_ended(self) -> bool:
        """Whether the last sound has left the device."""
        if "play_on" in self._commands:  # a device that has gone meanwhile is then missed
            return False
        silent_s = self.clock.time_s(self._mixer.silent_from)
        return self.state in ("stopped", "finished") and pylsl.local_clock() > silent_s

    def command(self, command: str) -> None:
        self._commands.append(command)

    def attend(self) -> None:
        """Send the markers that are due."""
        now_s = pylsl.local_clock()
        self.idle_polls = 0 if self._notes else self.idle_polls + 1
        while self._notes:
            tick, onsets, self.state = self._notes.popleft()
            self._called_s, self._frame = tick.now_s, tick.frame
            if glitch := self.clock.observe(tick):
                self._spoil(glitch)
            for onset in onsets:
                self._mark(onset.marker, self.clock.time_s(onset.frame))
                self.played += 1
        if (cut_at := self._mixer.cut_at) is not None and cut_at != self._cut_at:
            self._cut_at = cut_at
            self._mark(UNDERRUN, self.clock.time_s(cut_at))
        dry_s = max(self.clock.time_s(self._frame), self._called_s, self._spoiled_until_s)
        if now_s > dry_s + _MARK_EVERY_S:  # no callback comes to tell of it
            self._spoil(Glitch(dry_s, now_s))

    def _mark(self, text: str, time_s: float) -> None:
        self._send(text, time_s + self._delay_s)

    def _spoil(self, glitch: Glitch) -> None:
        last_sound_s = self.clock.time_s(self._mixer.silent_from)
        if self.state == "ready" or (
            self.state != "playing" and glitch.start_s > last_sound_s + _LAST_EPOCH_S
        ):
            return
        if glitch.start_s > self._spoiled_until_s + _MARK_EVERY_S:
            self.underruns += 1
        time_s = glitch.start_s
        while time_s < glitch.end_s:
            self._mark(UNDERRUN, time_s)
            time_s += _MARK_EVERY_S
        self._mark(UNDERRUN, glitch.end_s)
        self._spoiled_until_s = max(self._spoiled_until_s, glitch.end_s)

    def _fill(self, block: Block, _: int, times: Any, flags: Any) -> None:
        now_s = pylsl.local_clock()
        tick = Tick(
            self._mixer.frame, now_s, times.currentTime, times.outputBufferDacTime, flags.output_underflow
        )
        while self._commands:
            self._mixer.obey(self._commands.popleft())
        onsets = self._mixer.fill(block)
        self._notes.append((tick, onsets, self._mixer.state))
