"""The player through PortAudio and LSL, against a recording of what left it."""

import signal
import time
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import psutil
import pylsl
import pytest

from mmnbase.problems import InputError
from stimulus.paradigms.multifeature import MultiFeature
from stimulus.player import Player, SoundSettings
from stimulus.sequence import UNDERRUN
from tests.audio_server import RATE_HZ, audio_server, onsets  # noqa: F401
from tests.lsl_tools import PATIENCE_S, unique, wait_until

pytestmark = pytest.mark.usefixtures("audio_server")
INTERVAL = 9613  # frames; no multiple of the block, so that onsets fall all over it


def sounds(count):
    return MultiFeature(
        blocks=1,
        sounds_per_block=count,
        opening_standards=1,
        onset_interval_ms=INTERVAL / RATE_HZ * 1000,
        lead_in_s=0.1,
    ).sequence()


@contextmanager
def playing(sequence, first_event=0, **settings):
    """A started player, and a function that gives its markers so far as (text, time)."""
    source_id, received = unique("player"), []
    settings = SoundSettings(**{"buffer_ms": 300} | settings)
    with Player(sequence, settings, source_id=source_id, first_event=first_event) as player:
        [info] = pylsl.resolve_byprop("source_id", source_id, timeout=PATIENCE_S)
        inlet = pylsl.StreamInlet(info)
        inlet.open_stream(PATIENCE_S)
        inlet.info(PATIENCE_S)  # or the first pull asks for it, and hangs if the player has gone

        def markers():
            rows, stamps_s = inlet.pull_chunk()
            received.extend((row[0], stamp_s) for row, stamp_s in zip(rows, stamps_s, strict=True))
            return received

        player.start()
        yield player, markers
        inlet.close_stream()


def reaches(player, state):
    wait_until(lambda: player.status()["state"] in (state, "failed"), player.status)
    assert player.status()["state"] == state, player.status()


def plays(player, count):
    wait_until(lambda: player.status()["played"] >= count, player.status)


def audio_process():
    [process] = [one for one in psutil.Process().children() if "stimulus.player" in " ".join(one.cmdline())]
    return process


def starts(samples):
    return onsets(np.abs(samples[:, :2]).sum(axis=1)) - 1  # a ramp's first sample is 0


def assert_whole(samples, events):
    """The recording holds these sounds, each whole, and else only zeros: so no click either."""
    expected = np.zeros((len(samples), 2))
    for start, event in zip(starts(samples), events, strict=True):
        sound = event.sound.render(RATE_HZ)
        expected[start : start + len(sound)] = sound
    gain = np.abs(samples[:, :2]).max() / np.abs(expected).max()
    np.testing.assert_allclose(samples[:, :2], expected * gain, rtol=0, atol=1e-7)


def test_a_loud_pulse_is_refused_unless_it_is_isolated(capture):
    loud = playing(sounds(31), trigger_channel=3, trigger_dbfs=-6)
    with pytest.raises(InputError, match="trigger_is_isolated"), loud:
        pass
    assert not capture.after(0.2).any()


@pytest.mark.alone
def test_onsets_are_exact_and_markers_follow_them(capture):
    sequence = sounds(31)
    with playing(sequence, trigger_channel=3, trigger_dbfs=-6, trigger_is_isolated=True) as (player, markers):
        reaches(player, "finished")
        samples = capture.after(0.5)
        texts, stamps_s = zip(*markers(), strict=True)
    assert texts == tuple(str(event.code) for event in sequence.events)
    assert set(np.diff(starts(samples))) == {INTERVAL}
    assert_whole(samples, sequence.events)
    assert np.abs(samples[:, :2]).max() == pytest.approx(0.01, rel=1e-3)  # uncalibrated, so quiet
    assert np.array_equal(onsets(samples[:, 2]), starts(samples))
    assert np.count_nonzero(samples[:, 2]) == 31 * 240
    assert samples[:, 2].max() == pytest.approx(0.501, abs=1e-3)
    errors_ms = (stamps_s - starts(samples) / RATE_HZ) * 1000
    print(f"Markers against onsets: SD {errors_ms.std():.3f} ms, range {np.ptp(errors_ms):.3f} ms")
    assert errors_ms.std() < 1
    drift_ms = np.polynomial.Polynomial.fit(stamps_s, errors_ms, 1)(
        np.array(stamps_s)
    )  # the sink's own clock
    assert np.ptp(errors_ms - drift_ms) < 1


@pytest.mark.parametrize("delay_ms", [0, 400])
def test_a_marker_is_stamped_when_its_sound_is_heard_plus_the_delay(capture, delay_ms):
    lags_s = []
    with playing(sounds(8), delay_ms=delay_ms) as (player, markers):
        while player.status()["state"] in ("ready", "playing"):
            # The recorder can only be late, so its earliest delivery dates its frames.
            lags_s.append(-capture.frame_count() / RATE_HZ + pylsl.local_clock())
            time.sleep(0.002)
        heard_s = min(lags_s) + starts(capture.after(0.5))[0] / RATE_HZ
        # The null sink hands each buffer to its recorder up to 20 ms early. The player's own is 300 ms.
        assert markers()[0][1] - heard_s == pytest.approx(delay_ms / 1000, abs=0.04)


def test_pause_resume_and_stop_cut_no_sound_and_skip_none(capture):
    sequence = sounds(500)
    with playing(sequence, first_event=7) as (player, markers):
        plays(player, 10)
        player.pause()
        reaches(player, "paused")
        before = player.status()["played"]
        assert len(starts(capture.after(0.8))) == before - 7
        player.resume()
        plays(player, before + 3)
        player.stop()
        reaches(player, "stopped")
        player.resume()
        samples = capture.after(1.5)
        events = sequence.events[7 : player.status()["played"]]
        assert [text for text, _ in markers()] == [str(event.code) for event in events]
    assert_whole(samples, events)


@pytest.mark.alone
def test_every_sound_that_an_underrun_moved_is_marked(capture, expect_underrun):
    with playing(sounds(44)) as (player, markers):
        plays(player, 16)  # a slide of the clock that is not yet reported puts the last 1.3 s in doubt
        expect_underrun(player)
        audio_process().send_signal(signal.SIGSTOP)
        capture.after(0.9)
        audio_process().send_signal(signal.SIGCONT)
        reaches(player, "finished")
        heard_s = starts(capture.after(0.5)) / RATE_HZ
        glitches_s = np.sort([stamp_s for text, stamp_s in markers() if text == UNDERRUN])
        stamps_s = np.array([stamp_s for text, stamp_s in markers() if text != UNDERRUN])
        assert player.status()["underruns"] >= 1
        assert any("underrun" in warning for warning in player.warnings())
    assert np.diff(heard_s).max() > 0.5
    kept_s = stamps_s[np.abs(stamps_s[:, None] - glitches_s).min(axis=1) > 0.25]
    assert (kept_s < glitches_s[0]).sum() >= 3
    assert (kept_s > glitches_s[-1]).sum() >= 10
    heard_s += stamps_s[0] - heard_s[0]
    errors_ms = np.abs(kept_s[:, None] - heard_s).min(axis=1) * 1000
    print(f"Kept {len(kept_s)} of 44 markers, at most {errors_ms.max():.2f} ms off")
    assert errors_ms.max() < 2


def test_a_lost_device_is_reported(request, expect_underrun):
    with playing(sounds(500)) as (player, markers):
        plays(player, 2)
        expect_underrun(player)
        request.getfixturevalue("audio_server").process.kill()
        reaches(player, "failed")
        assert "stopped taking sound" in player.status()["message"]
        assert UNDERRUN in dict(markers())
    with pytest.raises(InputError, match="No audio device was found"):
        Player(sounds(5), SoundSettings(), source_id="none")


def test_a_killed_audio_process_is_reported():
    with playing(sounds(500)) as (player, _):
        audio_process().kill()
        reaches(player, "failed")
        player.pause()
        assert "ended unexpectedly" in player.warnings()[-1]


def test_an_unknown_device_is_refused_with_the_names_there_are():
    with pytest.raises(InputError, match=r"No audio device fits 'Fireface'.*'default, ALSA'"):
        Player(sounds(5), SoundSettings(device="Fireface"), source_id="none")


def test_a_replaced_sound_is_whole_and_marked_and_a_loud_one_is_never_played(capture):
    sequence = sounds(13)
    events = list(sequence.events)
    standard = events[0]

    def changed(level, **change):
        return replace(standard, code=11, level=level, sound=replace(standard.sound, **change))

    with playing(sequence) as (player, markers):
        plays(player, 2)
        player.pause()
        reaches(player, "paused")
        coming = player.status()["played"]
        player.replace(0, changed(1, duration_ms=30))  # too late
        events[coming] = changed(2.5, duration_ms=40)
        player.replace(coming, events[coming])
        with pytest.raises(InputError, match="ceiling"):
            player.replace(11, changed(21, level_dbfs=standard.sound.level_dbfs + 21))
        with pytest.raises(InputError, match="run into the next"):
            player.replace(11, changed(3, duration_ms=201))
        player.replace(11, changed(15, level_dbfs=standard.sound.level_dbfs + 15))
        player.resume()
        reaches(player, "finished")
        samples = capture.after(0.5)
        assert [text for text, _ in markers()] == [event.marker for event in events]
        assert any("refused" in warning for warning in player.warnings())
    assert_whole(samples, events)
    assert np.abs(samples).max() <= 0.01001


def test_what_a_terminal_sends_is_left_to_the_parent():
    with playing(sounds(6)) as (player, _):
        for number in (signal.SIGINT, signal.SIGHUP):
            audio_process().send_signal(number)
        reaches(player, "finished")
