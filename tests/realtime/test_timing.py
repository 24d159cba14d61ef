"""Faulty time stamps against a response whose latency is known."""

import numpy as np
import pytest

from realtime.signals import Chunk, Marker
from stimulus.sequence import UNDERRUN
from tests.known_signals import bump_uv, engine_for, oddball, result_of

RATE = 500


def chunk_ends(times_s, size):
    return times_s[np.minimum(np.arange(len(times_s)) // size * size + size - 1, len(times_s) - 1)]


def delays_s(times_s, size, rng):
    return rng.exponential(0.001, len(times_s))[np.arange(len(times_s)) // size]


def jittered(times_s, rng):
    return times_s + rng.uniform(-0.01, 0.01, len(times_s))


def chunked(times_s, rng):
    """Each chunk is stamped on arrival, and its samples are dated back at the declared rate."""
    return chunk_ends(times_s, 50) - (49 - np.arange(len(times_s)) % 50) / RATE + delays_s(times_s, 50, rng)


def bunched(times_s, rng, size=16):
    return chunk_ends(times_s, size) + delays_s(times_s, size, rng)


def widely_bunched(times_s, rng):
    return bunched(times_s, rng, 200)


def stalling(times_s, rng):
    """Every 20 s the link stalls for 3 s, and then delivers everything."""
    phase_s = (times_s - times_s[0]) % 20
    return np.where(phase_s > 17, times_s + 20 - phase_s, times_s)


def wild(times_s, rng):
    return times_s + np.where(
        np.arange(len(times_s)) % 7000 == 6999, rng.choice([-1e3, 1e7], len(times_s)), 0
    )


FAULTS = [jittered, chunked, bunched, widely_bunched, stalling, wild]


def session(duration_s, true_rate=RATE):
    """One channel, the true time of each sample, and markers. Every other sound is a deviant."""
    times_s = np.arange(round(duration_s * true_rate) // 200 * 200) / true_rate
    onsets_s = np.arange(2, duration_s - 5, 1.5013)
    markers = [Marker(1000 + onset_s, "11" if n % 2 else "1") for n, onset_s in enumerate(onsets_s)]
    since_s = times_s - onsets_s[1::2][np.maximum(onsets_s[1::2].searchsorted(times_s) - 1, 0)]
    return bump_uv(since_s)[:, None], 1000 + times_s, markers


def run(samples, stamps_s, markers, size=10**9, marker_rows=None, rate=RATE):
    engine, sent = engine_for(rate, labels=("FCz",)), 0
    for start in range(0, len(samples), size):
        due = len(markers) if marker_rows is None else np.searchsorted(marker_rows, start + size)
        rows = slice(start, start + size)
        engine.push(Chunk(samples[rows], stamps_s[rows], tuple(markers[sent:due])))
        sent = due
    engine.finish()
    return engine.result().to_dict()


def latency_error_ms(result):
    """By the centre of the wave's main lobe, which is not tied to the samples."""
    depth_uv = np.maximum(-np.array(result["conditions"]["deviant"]["average_uv"]) - 1, 0)
    return np.average(result["times_ms"], weights=depth_uv) - 160


def rejections(result):
    reasons = [one["rejections"] for one in result["conditions"].values()]
    return {name: sum(one.get(name, 0) for one in reasons) for name in set().union(*reasons)}


def warned(result, words):
    return any(words in warning for warning in result["warnings"])


@pytest.mark.parametrize("fault", [jittered, chunked, widely_bunched])
def test_latency_holds_for_an_hour_on_a_rate_that_is_off(fault):
    samples, times_s, markers = session(3600, RATE * 1.001)  # counting samples would end 3.6 s out
    result = run(samples, fault(times_s, np.random.default_rng(0)), markers[:1] + markers[-40:])
    print(f"{fault.__name__}: latency off by {latency_error_ms(result):.1f} ms")
    assert abs(latency_error_ms(result)) < 2
    assert not rejections(result)
    assert not warned(result, "across them")
    assert not warned(result, "went back")


@pytest.mark.parametrize("fault", FAULTS)
def test_late_stamps_cost_no_trial_whatever_the_chunks(fault):
    samples, times_s, markers = session(70)
    stamps_s = fault(times_s, np.random.default_rng(1))
    result = run(samples, stamps_s, markers)
    assert abs(latency_error_ms(result)) < 2
    assert not rejections(result)
    assert warned(result, "bunches") == ("bunched" in fault.__name__)
    assert warned(result, "jitter") == (fault is jittered)
    assert run(samples, stamps_s, markers, size=37) == result


@pytest.mark.parametrize(
    ("fault", "lost"),
    [(None, 2), (None, 25), (None, 100), (jittered, 25), (chunked, 50), (bunched, 16), (widely_bunched, 200)],
)
def test_an_epoch_across_a_dropout_is_rejected_and_the_rest_stay_in_place(fault, lost):
    samples, times_s, markers = session(60)
    stamps_s = fault(times_s, np.random.default_rng(2)) if fault else times_s
    start = (times_s.searchsorted(markers[21].time_s) // lost + 1) * lost
    kept = np.r_[:start, start + lost : len(samples)]
    result = run(samples[kept], stamps_s[kept], markers[20:24])
    assert rejections(result) == {"incomplete": 1}
    assert abs(latency_error_ms(result)) < 2
    assert warned(result, "1 dropout,")
    assert run(samples[kept], stamps_s[kept], markers[20:24], size=7) == result


@pytest.mark.parametrize("jump_s", [-5000, -10, -0.1, 0.1, 5000])
def test_a_run_goes_on_after_its_clock_jumps(jump_s):
    samples, times_s, markers = session(90)
    rows = times_s.searchsorted([marker.time_s for marker in markers])
    moved = [Marker(time_s + jump_s * (time_s > 1040), text) for time_s, text in markers]
    result = run(samples, times_s + jump_s * (times_s > 1040), moved, 50, rows)
    assert result["sounds"] == len(markers)
    assert sum(rejections(result).values()) <= (9 if jump_s == -10 else 2)
    assert abs(latency_error_ms(result)) < 1
    assert min(result["conditions"]["deviant"]["average_uv"]) == pytest.approx(-4, rel=0.07)
    assert warned(result, "went back" if jump_s < 0 else "jumped ahead")


def test_blocks_still_open_after_the_clock_goes_back():
    samples, times_s, _ = session(60)
    engine = engine_for(RATE, labels=("FCz",), skip_standards=2)
    for shift_s in (0, -900):
        markers = tuple(Marker(1020 + shift_s + n, "1") for n in range(5))
        engine.push(Chunk(samples[:5000], times_s[:5000] + shift_s))
        engine.push(Chunk(samples[5000:], times_s[5000:] + shift_s, markers))
    standard = engine.result().to_dict()["conditions"]["standard"]
    assert (standard["skipped"], standard["accepted"]) == (4, 6)


@pytest.mark.parametrize("true_rate", [512, 250])
def test_a_wrong_declared_rate_is_named(true_rate):
    result = run(*session(40, true_rate))
    assert warned(result, f"stamps show {true_rate}.0 Hz")
    assert not rejections(result)


def test_a_marker_months_ahead_holds_up_no_other():
    samples, stamps_s, markers = oddball(sounds=12)
    engine = engine_for()
    engine.push(Chunk(samples, stamps_s, (Marker(1e7, "1"), *markers)))
    assert engine.sounds == 12
    assert warned(engine.result().to_dict(), "ahead of the EEG")


def test_samples_without_a_stamp_are_a_dropout():
    samples, stamps_s, markers = oddball(sounds=12)
    stamps_s[1500:1510] = np.nan
    result = result_of(samples, stamps_s, markers)
    assert warned(result, "10 samples have no time stamp")
    assert warned(result, "1 dropout")


def test_an_underrun_rejects_the_sounds_near_it():
    samples, stamps_s, markers = oddball(sounds=30, noise_uv=5)
    glitch = Marker(markers[8].time_s + 0.5, UNDERRUN)  # after one epoch and before the next
    result = result_of(samples, stamps_s, [*markers, glitch])
    assert rejections(result) == {"underrun": 2}
    assert warned(result, "underruns spoiled 2")
    assert UNDERRUN not in result["markers_seen"]
    without = result_of(samples, stamps_s, markers[:8] + markers[10:])
    assert result["conditions"]["deviant"]["average_uv"] == without["conditions"]["deviant"]["average_uv"]


def test_an_underrun_reported_too_late_is_admitted():
    samples, stamps_s, markers = oddball(sounds=12)
    engine = engine_for()
    engine.push(Chunk(samples, stamps_s, tuple(markers)))
    engine.push(Chunk(samples[:0], stamps_s[:0], (Marker(markers[8].time_s + 0.2, UNDERRUN),)))
    assert warned(engine.result().to_dict(), "too late to reject 1")
