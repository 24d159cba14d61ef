"""Finds the audio output."""

from dataclasses import dataclass
from typing import Any

from mmnbase.problems import InputError
from stimulus.player.calibration import load_calibration
from stimulus.player.settings import SoundSettings

# These pass the sound on to whichever output the system has chosen, and mix spare channels into it.
_RELAYS = ("default", "pulse", "pipewire", "microsoft sound mapper", "primary sound driver")


@dataclass(frozen=True)
class Device:
    index: int
    name: str  # with the host API, since each has its own gain and delay

    @property
    def is_relay(self) -> bool:
        return self.name.casefold().startswith(_RELAYS)


def portaudio() -> Any:
    try:
        import sounddevice
    except Exception as error:  # OSError without the library, or its own error if that cannot start
        raise InputError(
            f"Cannot play sound: {error}. On Debian and Ubuntu: sudo apt-get install libportaudio2"
        ) from None
    return sounddevice


def find_device(settings: SoundSettings) -> Device:
    """The output that `settings` name, once it is known to take their rate and channels."""
    audio = portaudio()
    outputs = [
        Device(one["index"], f"{one['name']}, {audio.query_hostapis(one['hostapi'])['name']}")
        for one in audio.query_devices()
        if one["max_output_channels"] > 0
    ]
    device = _chosen(outputs, settings.device, audio.default.device[1])
    try:
        audio.check_output_settings(
            device.index, channels=settings.channel_count, dtype="float32", samplerate=settings.sample_rate
        )
    except audio.PortAudioError as error:
        raise InputError(
            f"The audio device {device.name!r} cannot play {settings.channel_count} channels at "
            f"{settings.sample_rate} Hz: {error}. Close programs that use it, or change sound.device, "
            "sound.sample_rate or sound.trigger_channel."
        ) from None
    return device


def audio_check(settings: SoundSettings | None = None) -> str:
    """Describe the output without making a sound, or raise InputError."""
    settings = settings or SoundSettings()
    device = find_device(settings)
    calibration = load_calibration(device.name)
    state = f"calibrated on {calibration.date}" if calibration else "uncalibrated (run mmnlive calibrate)"
    return f"{device.name}, {settings.sample_rate} Hz, {state}"


def _chosen(outputs: list[Device], wanted: str | None, default_index: int) -> Device:
    if not outputs:
        raise InputError(
            "No audio device was found. Connect a sound card or earphones and try again, "
            "or run without sound."
        )
    if wanted is None:
        fitting = [one for one in outputs if one.index == default_index]
    else:
        fitting = [one for one in outputs if wanted.casefold() in one.name.casefold()]
        fitting = [one for one in fitting if wanted in (one.name, one.name.rpartition(", ")[0])] or fitting
    if len(fitting) == 1:
        return fitting[0]
    names = ", ".join(repr(one.name) for one in fitting or outputs)
    problem = "Several audio devices fit" if fitting else "No audio device fits"
    raise InputError(f"{problem} {wanted or 'the default'!r}. Set sound.device to one of {names}.")
