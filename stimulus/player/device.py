"""Finds the audio output."""

import os
import sys
from dataclasses import dataclass, replace
from typing import Any

from mmnbase.problems import InputError
from stimulus.player.calibration import calibration_path, load_calibration
from stimulus.player.settings import SoundSettings

# These pass the sound on to whichever output the system has chosen, and mix spare channels into it.
_RELAYS = ("default", "pulse", "pipewire", "microsoft sound mapper", "primary sound driver")
_WASAPI, _MME, _ASIO = "Windows WASAPI", "MME", "ASIO"
_UNTIMED = ("Windows DirectSound", "Windows WDM-KS")  # no true output times: PortAudio's issues 530 and 531
_DISFAVOUR = {_MME: 1} | dict.fromkeys(_UNTIMED, 2)  # Windows lists each card under all of its host APIs
_SHORTEST_WASAPI_STEP_S = 0.01


@dataclass(frozen=True)
class Device:
    index: int
    card: str
    host_api: str
    step_s: float = 0  # how coarsely the driver counts what it has played
    is_exclusive: bool = False
    other_routes: tuple["Device", ...] = ()  # to the same card

    @property
    def name(self) -> str:
        """With the route, since each has its own gain and delay."""
        return f"{self.card}, {self.host_api}{' (exclusive)' * self.is_exclusive}"

    @property
    def is_relay(self) -> bool:
        return self.name.casefold().startswith(_RELAYS)

    def host_settings(self) -> Any:
        """For sounddevice's `extra_settings`."""
        if self.host_api != _WASAPI:
            return None
        # Unless told to convert, a shared card refuses every rate but that of Windows' mixer.
        return portaudio().WasapiSettings(exclusive=self.is_exclusive, auto_convert=not self.is_exclusive)


def portaudio() -> Any:
    try:
        import sounddevice
    except Exception as error:  # OSError without the library, or its own error if that cannot start
        fix = "Install the package sounddevice again, which brings the library with it."
        if sys.platform == "linux":
            fix = "On Debian and Ubuntu: sudo apt-get install libportaudio2"
        raise InputError(f"Cannot play sound: {error}. {fix}") from error
    return sounddevice


def find_device(settings: SoundSettings) -> Device:
    """The output that `settings` name, once it is known to keep time and take their rate and channels."""
    if settings.asio:
        os.environ["SD_ENABLE_ASIO"] = "1"  # sounddevice reads it on import
    audio = portaudio()
    outputs = [_output(audio, one) for one in audio.query_devices() if one["max_output_channels"] > 0]
    defaults = [audio.default.device[1], *(api["default_output_device"] for api in audio.query_hostapis())]
    device = _chosen(_allowed(outputs, settings), settings, defaults)
    routes = [one for one in outputs if _is_same_card(device, one) and (one != device or settings.exclusive)]
    device = replace(device, is_exclusive=settings.exclusive, other_routes=tuple(routes))
    try:
        audio.check_output_settings(
            device.index,
            channels=settings.channel_count,
            dtype="float32",
            extra_settings=device.host_settings(),
            samplerate=settings.sample_rate,
        )
    except audio.PortAudioError as error:
        raise InputError(
            f"The audio device {device.name!r} cannot play {settings.channel_count} channels at "
            f"{settings.sample_rate} Hz: {error}. Close programs that use it, or change sound.device, "
            f"sound.sample_rate{', sound.exclusive' * settings.exclusive} or sound.trigger_channel."
        ) from None
    return device


def audio_check(settings: SoundSettings | None = None) -> str:
    """Describe the output without making a sound, or raise InputError."""
    settings = settings or SoundSettings()
    device = find_device(settings)
    calibration = load_calibration(device.name)
    state = (
        f"calibrated on {calibration.date}" if calibration else f"uncalibrated. {how_to_calibrate(device)}"
    )
    return f"{device.name}, {settings.sample_rate} Hz, {state}"


def how_to_calibrate(device: Device) -> str:
    """For a device with no calibration. Says why one that the user remembers making does not count."""
    for route in device.other_routes:
        if calibration_path(route.name).exists():
            way_back = f", or set sound.device to {route.name!r}"
            can_go_back = route.host_api == _MME and not device.is_exclusive
            return (
                f"The calibration of {route.name!r} does not hold here, as each route to a card has its own "
                f"gain. Run mmnlive calibrate{way_back * can_go_back}."
            )
    return "Run mmnlive calibrate."


def _output(audio: Any, entry: dict[str, Any]) -> Device:
    host_api = audio.query_hostapis(entry["hostapi"])["name"]
    # For WASAPI, PortAudio gives the period of Windows' mixer as this latency.
    period_s = max(_SHORTEST_WASAPI_STEP_S, entry["default_high_output_latency"])
    return Device(entry["index"], entry["name"], host_api, period_s if host_api == _WASAPI else 0)


def _is_same_card(device: Device, other: Device) -> bool:
    """Or may be. MME cuts names at 31 characters, and its relay leads to whichever card is the default."""
    if device.host_api == other.host_api:
        return device == other
    return device.card.startswith(other.card) or (other.host_api == _MME and other.is_relay)


def _allowed(outputs: list[Device], settings: SoundSettings) -> list[Device]:
    if not outputs:
        raise InputError(
            "No audio device was found. Connect a sound card or earphones and try again, "
            "or run without sound."
        )
    if not (settings.asio or settings.exclusive):
        return outputs
    key, host_api = ("asio", _ASIO) if settings.asio else ("exclusive", _WASAPI)
    if allowed := [one for one in outputs if one.host_api == host_api]:
        return allowed
    raise InputError(
        f"sound.{key} needs an output under {host_api}, and there is none. "
        f"Remove sound.{key}, or on Windows connect the card and install its maker's driver."
    )


def _chosen(outputs: list[Device], settings: SoundSettings, default_indices: list[int]) -> Device:
    """`default_indices` are the system's default, and then each host API's."""
    wanted = settings.device
    if wanted is not None:
        fitting = _preferred([one for one in outputs if wanted.casefold() in one.name.casefold()])
        fitting = [one for one in fitting if wanted in (one.name, one.card)] or fitting
    elif settings.asio:
        fitting = outputs  # its default is merely the first driver installed
    else:
        fitting = [one for one in outputs if one.host_api == _WASAPI and one.index in default_indices]
        fitting = fitting or [one for one in outputs if one.index == default_indices[0]]
    timed = [one for one in fitting if one.host_api not in _UNTIMED]
    if len(timed) == 1:
        return timed[0]
    if fitting and not timed:
        problem = (
            f"{fitting[0].host_api} does not tell when sound leaves {fitting[0].card!r}, "
            "so markers could be off by over 100 ms"
        )
    else:
        problem = f"{'Several audio devices fit' if timed else 'No audio device fits'} "
        problem += repr(wanted or "the default")
    choices = timed or _preferred([one for one in outputs if one.host_api not in _UNTIMED])
    if not choices:
        raise InputError(f"{problem}. Enable the card in Windows' sound settings, or set sound.asio = true.")
    raise InputError(f"{problem}. Set sound.device to one of {', '.join(repr(one.name) for one in choices)}.")


def _preferred(outputs: list[Device]) -> list[Device]:
    best = min((_DISFAVOUR.get(one.host_api, 0) for one in outputs), default=0)
    return [one for one in outputs if _DISFAVOUR.get(one.host_api, 0) == best]
