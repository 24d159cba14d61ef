"""The choice of output, with a stand-in for sounddevice that lists cards as PortAudio does on Windows."""

import os
import re
import sys
from types import SimpleNamespace

import pytest

from mmnbase.problems import InputError
from stimulus.player import SoundSettings, audio_check, calibration
from stimulus.player.device import find_device
from stimulus.player.level import Level
from stimulus.player.mixer import Mixer
from stimulus.player.playback import Playback

SPEAKERS, PHONES = "Speakers (Realtek High Definition Audio)", "Phones (USB DAC)"
CARDS = {
    "MME": ["Microsoft Sound Mapper - Output", SPEAKERS[:31], PHONES],
    "Windows DirectSound": ["Primary Sound Driver", SPEAKERS, PHONES],
    "ASIO": ["USB DAC ASIO"],
    "Windows WASAPI": [PHONES, SPEAKERS],
    "Windows WDM-KS": ["Speakers (Realtek HD Audio output)"],
}


class WindowsAudio:
    PortAudioError = OSError
    WasapiSettings = SimpleNamespace
    default = SimpleNamespace(device=(-1, 1))

    def query_devices(self):
        cards = [(api, card) for api, cards in enumerate(CARDS.values()) for card in cards]
        cards = [one for one in cards if "ASIO" not in one[1] or "SD_ENABLE_ASIO" in os.environ]
        common = {"max_output_channels": 2, "default_high_output_latency": 0.01}
        return [
            common | {"index": index, "hostapi": api, "name": card} for index, (api, card) in enumerate(cards)
        ]

    def query_hostapis(self, index=None):
        last = {one["hostapi"]: one["index"] for one in self.query_devices()} | {0: 1, 1: 3}
        apis = [{"name": name, "default_output_device": last.get(at, -1)} for at, name in enumerate(CARDS)]
        return apis if index is None else apis[index]

    def check_output_settings(self, device, samplerate, extra_settings=None, **_):
        is_wasapi = self.query_devices()[device]["hostapi"] == 3
        if extra_settings and not is_wasapi:
            raise OSError("Incompatible host API specific stream info")
        if is_wasapi and samplerate != 44_100 and not (extra_settings and extra_settings.auto_convert):
            raise OSError("Invalid sample rate")

    def OutputStream(self, **options):
        self.check_output_settings(**options)
        self.opened = options
        return SimpleNamespace(latency=0.21, start=lambda: None)


@pytest.fixture(autouse=True)
def audio(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "sounddevice", audio := WindowsAudio())
    monkeypatch.setattr(os, "environ", {key: os.environ[key] for key in os.environ if "ASIO" not in key})
    monkeypatch.setattr(calibration.platformdirs, "user_config_path", lambda *_, **__: tmp_path)
    return audio


@pytest.mark.parametrize(
    ("sound", "name"),
    [
        ({}, f"{SPEAKERS}, Windows WASAPI"),
        ({"device": "realtek"}, f"{SPEAKERS}, Windows WASAPI"),
        ({"device": SPEAKERS[:31]}, f"{SPEAKERS}, Windows WASAPI"),
        ({"device": PHONES}, f"{PHONES}, Windows WASAPI"),
        ({"device": f"{PHONES}, MME"}, f"{PHONES}, MME"),
        ({"asio": True}, "USB DAC ASIO, ASIO"),
        ({"asio": True, "device": "USB DAC"}, "USB DAC ASIO, ASIO"),
        ({"exclusive": True, "sample_rate": 44_100}, f"{SPEAKERS}, Windows WASAPI (exclusive)"),
    ],
)
def test_wasapi_is_chosen_unless_another_is_asked_for(sound, name):
    assert find_device(SoundSettings(**sound)).name == name


@pytest.mark.parametrize("device", [f"{PHONES}, Windows DirectSound", "HD Audio output", "Primary"])
def test_a_host_api_with_no_output_times_is_refused_and_each_choice_offered_works(device):
    with pytest.raises(InputError, match="does not tell when sound leaves") as refusal:
        find_device(SoundSettings(device=device))
    offered = re.findall("'(.*?)'", str(refusal.value).partition("one of")[2])
    assert [find_device(SoundSettings(device=one)).card for one in offered] == [PHONES, SPEAKERS]


def test_the_stream_is_opened_as_it_was_checked(audio):
    settings = SoundSettings(exclusive=True, sample_rate=44_100)
    mixer = Mixer(calibration.calibration_tone(-40), settings, Level(1, 1, None), 0)
    Playback(mixer, device := find_device(settings), settings, print)
    assert audio.opened["extra_settings"].exclusive
    assert device.step_s == 0.01
    with pytest.raises(InputError, match=r"Invalid sample rate.*sound.exclusive"):
        find_device(SoundSettings(exclusive=True))


def test_a_calibration_by_another_route_is_asked_for_anew_with_the_reason():
    calibration.save_calibration(old := f"{SPEAKERS[:31]}, MME", (60, 70))
    assert f"uncalibrated. The calibration of {old!r} does not hold" in audio_check()
    assert f"set sound.device to {old!r}" in audio_check()
    assert "calibrated on" in audio_check(SoundSettings(device=old))
    assert audio_check(SoundSettings(device=PHONES)).endswith("uncalibrated. Run mmnlive calibrate.")
    calibration.save_calibration(f"{PHONES}, Windows WASAPI", (60, 70))
    assert "does not hold" in audio_check(SoundSettings(device=PHONES, exclusive=True, sample_rate=44_100))


def test_asio_with_no_driver_is_refused(monkeypatch):
    monkeypatch.setitem(CARDS, "ASIO", [])
    with pytest.raises(InputError, match=r"Remove sound\.asio"):
        find_device(SoundSettings(asio=True))
