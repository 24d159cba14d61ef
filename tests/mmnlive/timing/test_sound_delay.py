"""`mmnlive timing` against planted delays."""

import json
import threading
import time
from dataclasses import replace

import mne
import numpy as np
import pylsl
import pytest
import typer
from typer.testing import CliRunner

from mmnbase.problems import InputError
from mmnlive.commands.options import with_arguments
from mmnlive.commands.timing import timing
from mmnlive.timing.measure import measure
from mmnlive.timing.sweeps import Sweeps
from realtime.lsl.publisher import Outlets
from realtime.settings import EngineSettings
from realtime.signals import Chunk, Marker
from stimulus.paradigms.multifeature import MultiFeature
from tests.known_signals import bump_uv
from tests.lsl_tools import unique
from tests.mmnlive.timing.microphone import LAYOUT, RATE, SOUNDS, recorded

app = typer.Typer()
app.command()(with_arguments(timing))


def measured(recording, channel="AUX1"):
    sweeps = Sweeps(LAYOUT, EngineSettings(stream={"marker_offset_ms": 100}), channel)
    sweeps.push(Chunk(*recording))
    sweeps.finish()
    return measure(sweeps, [50, 60])


def command(*arguments):
    return CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False).stdout


@pytest.mark.parametrize("every_s", [0.5, 0.5003])  # markers on samples, and between them
@pytest.mark.parametrize("name", SOUNDS)
def test_a_planted_delay_is_right_to_a_millisecond(name, every_s):
    found = measured(recorded(SOUNDS[name], count=24, every_s=every_s))
    print(f"{name}: {found.delay_ms} ms")
    assert found.delay_ms == pytest.approx(23, abs=1)
    assert (found.sounds, found.warnings) == (24, [])
    assert found.jitter_ms < 1


def test_a_planted_delay_of_the_default_paradigms_own_tones():
    waves = iter([tone.render(192_000)[:, 0] for tone in MultiFeature().tones().values()] * 9)

    def sound(times_s):
        wave = next(waves)
        return np.interp(times_s, np.arange(len(wave)) / 192_000, wave / np.abs(wave).max(), 0, 0)

    found = measured(recorded(sound, count=36, noise=0.02))
    print(f"the paradigm: {found.delay_ms} ms")
    assert (found.delay_ms, found.sounds) == (pytest.approx(23, abs=1), 36)


@pytest.mark.parametrize(("delay_ms", "jitter_ms", "drift"), [(-30, 0, 20), (250, 8, 0)])
def test_jitter_and_drift_are_told_apart(delay_ms, jitter_ms, drift):
    found = measured(recorded(SOUNDS["three partials"], delay_ms, jitter_ms, drift, count=80))
    assert found.delay_ms == pytest.approx(delay_ms, abs=1)
    assert found.jitter_ms == pytest.approx(jitter_ms, abs=0.6)
    slope_error = jitter_ms / 80**0.5 / np.std(found.minutes)
    assert found.drift_ms_per_minute == pytest.approx(drift, abs=1 + 2 * slope_error)
    [warning] = found.warnings
    assert ("jitter" in warning) == bool(jitter_ms)


@pytest.mark.parametrize(
    ("sound", "options", "channel"),
    [
        (np.zeros_like, {}, "AUX1"),
        (np.zeros_like, {"noise": 0}, "AUX1"),
        (SOUNDS["click"], {}, "Cz"),
        (lambda times_s: bump_uv(times_s, latency_s=0.1, sigma_s=0.025), {"noise": 0.01}, "AUX1"),
    ],
)
def test_a_channel_without_sound_is_refused(sound, options, channel):
    with pytest.raises(InputError, match="shows no sound"):
        measured(recorded(sound, count=24, **options), channel)


def test_a_soft_sound_comes_with_a_warning():
    assert (
        "above the channel's noise" in measured(recorded(SOUNDS["1000 Hz"], noise=0.15, count=24)).warnings[0]
    )


def test_a_file_with_triggers_gives_the_setting_and_a_plot(tmp_path):
    samples, _, markers = recorded(SOUNDS["three partials"], count=20, every_s=0.5)
    triggers = np.zeros(len(samples))
    triggers[[round(marker.time_s * RATE) for marker in markers]] = 1
    info = mne.create_info(["Ch1", "Mic", "STI"], RATE, ["eeg", "misc", "stim"])
    mne.io.RawArray(np.vstack((samples.T * 1e-6, triggers)), info).save(path := tmp_path / "test_raw.fif")
    printed = command(path, "--channel", "mic", "--out", tmp_path)
    assert float(printed.partition("marker_offset_ms =")[2]) == pytest.approx(23, abs=1)
    assert (tmp_path / "timing.html").read_text("utf-8").count('class="mark"') == 20


def test_live_it_advises_what_is_left_after_a_declared_delay(tmp_path):
    layout = replace(LAYOUT, name=unique("amplifier"), declared_delay_s=0.0335)
    samples, times_s, markers = recorded(SOUNDS["three partials"], 23 + 33.5, count=20)
    outlets, done = Outlets(layout, layout.name), threading.Event()

    def send():
        while not (outlets.have_readers() or done.is_set()):
            time.sleep(0.02)
        start_s = pylsl.local_clock()
        outlets.push(
            Chunk(samples, times_s + start_s, tuple(Marker(at + start_s, text) for at, text in markers))
        )

    (sender := threading.Thread(target=send)).start()
    try:
        names = ["--eeg", layout.name, "--markers", f"{layout.name} markers"]
        found = json.loads(command("--channel", "AUX1", "--seconds", 2, "--json", "--out", tmp_path, *names))
    finally:
        done.set()
        sender.join()
    assert (found["delay_ms"], found["declared_delay_ms"], found["sounds"]) == (
        pytest.approx(23, abs=1),
        33.5,
        20,
    )
