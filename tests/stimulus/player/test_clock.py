"""The clock against simulated drivers, each with a fault that real ones are known for."""

import numpy as np
import pytest

from stimulus.player.clock import DacClock, Tick

RATE_HZ, BLOCK, LATENCY_S, BROKEN_AT = 48_000, 480, 0.1, 600
DRIVERS = {
    "another clock": lambda now_s, dac_s: (now_s + 1.7e9, dac_s + 1.7e9),
    "no clock": lambda now_s, dac_s: (0.0, dac_s - now_s),
    "no DAC time": lambda now_s, dac_s: (now_s, now_s),
}


def run(driver, gap_s=0.0, flag=False):
    """Errors of the clock, its glitches, and the true time of the block after the gap."""
    rng = np.random.default_rng(0)
    clock, errors_s, glitches = DacClock(RATE_HZ, LATENCY_S), [], []
    blocks = np.arange(1200)
    true_s = 50 + blocks * BLOCK / RATE_HZ * (1 + 100e-6) + gap_s * (blocks >= BROKEN_AT)
    for block, dac_s in enumerate(true_s):
        now_s = dac_s - LATENCY_S
        late_s = rng.exponential(0.0002) + 0.02 * (block % 37 == 36)  # the callback waits for the processor
        tick = Tick(
            block * BLOCK, now_s + late_s, *DRIVERS[driver](now_s, dac_s), flag and block == BROKEN_AT
        )
        glitches += filter(None, [clock.observe(tick)])
        errors_s.append(clock.time_s(tick.frame) - dac_s)
    assert clock.is_reported == (driver != "no DAC time")
    return np.abs(errors_s), glitches, true_s[BROKEN_AT]


@pytest.mark.parametrize("driver", DRIVERS)
def test_drift_and_late_callbacks_are_no_glitch(driver):
    errors_s, glitches, _ = run(driver)
    assert glitches == []
    assert errors_s[50:].max() < 0.0005


@pytest.mark.parametrize("driver", DRIVERS)
@pytest.mark.parametrize(("gap_s", "flag"), [(0.003, False), (0.05, False), (2, False), (0, True)])
def test_a_gap_is_found_from_timing_or_from_the_flag(driver, gap_s, flag):
    errors_s, [glitch], resumed_s = run(driver, gap_s, flag)
    assert resumed_s - gap_s - 0.15 < glitch.start_s <= resumed_s - gap_s + 0.001
    assert resumed_s - 0.001 <= glitch.end_s < resumed_s + 0.1
    assert errors_s[BROKEN_AT + 10 :].max() < 0.0005


def test_times_that_slide_are_in_doubt():
    clock, glitches = DacClock(RATE_HZ, LATENCY_S), []
    for block in range(1000):
        now_s = 50 + block * BLOCK / RATE_HZ
        slide_s = -0.003 * np.clip(now_s - 53, 0, 3)
        tick = Tick(block * BLOCK, now_s, now_s, now_s + LATENCY_S + slide_s, False)
        glitches += filter(None, [clock.observe(tick)])
    for time_s in np.arange(53 + LATENCY_S + 1 / 3, 55.7, 0.05):  # from where the slide has reached 1 ms
        assert any(start_s <= time_s <= end_s for start_s, end_s in glitches)
    assert glitches[-1].end_s < 57


def run_wasapi(poll_s, asleep_s=0.0, stalled_steps=0):
    """Errors of the clock, its glitches, and the times at which the card had nothing to play.

    As in pa_win_wasapi.c, a thread polls, tops the queue up, sets no flag, and gives the present time plus
    the queue as the DAC time. The mixer takes a block every 10 ms. At 10 s, either may be held up.
    """
    rng = np.random.default_rng(0)
    room, step_s = 21, 0.01 * (1 + 100e-6)
    clock, glitches, silent_s, marked_s, heard_s = DacClock(RATE_HZ, room * 0.01, 0.01), [], [], [], []
    now_s, mixed_s = 0.0, 0.027  # so that the mixer drifts past a poll after 30 s
    while now_s < 60:
        while mixed_s <= now_s:
            if len(heard_s) == len(marked_s) or 10 < mixed_s <= 10 + stalled_steps * step_s:
                silent_s.append(mixed_s + step_s)
            else:
                heard_s.append(mixed_s)
            mixed_s += step_s
        for queued in range(len(marked_s) - len(heard_s), room):
            frame = len(marked_s) * BLOCK
            tick = Tick(frame, now_s + rng.exponential(0.0002), now_s + 7, now_s + 7 + queued * 0.01, False)
            glitches += filter(None, [clock.observe(tick)])
            marked_s.append(clock.time_s(frame))
        now_s += poll_s + rng.uniform(0, 0.0002) * (poll_s != 0.01)
        if now_s > 10:
            now_s, asleep_s = now_s + asleep_s, 0
    assert "steps of 10 ms" in clock.inexactness()
    errors_s = np.subtract(marked_s[: len(heard_s)], heard_s)
    return errors_s, [one for one in glitches if one.end_s > 1], silent_s  # nothing is played at first


POLLS_S = [0.005, 0.01, 0.0156]  # as asked for, in step with the mixer, and on Windows' coarse timer


@pytest.mark.parametrize("asleep_s", [0, 0.1])
@pytest.mark.parametrize("poll_s", POLLS_S)
def test_wasapis_steps_are_no_glitch(poll_s, asleep_s):
    errors_s, glitches, silent_s = run_wasapi(poll_s, asleep_s)
    assert glitches == silent_s == []
    assert np.ptp(errors_s[200:]) < (0.0105 if poll_s == 0.01 else 0.002)


@pytest.mark.parametrize("fault", [{"asleep_s": 0.22}, {"asleep_s": 1}, {"stalled_steps": 2}])
@pytest.mark.parametrize("poll_s", POLLS_S)
def test_a_real_underrun_of_wasapi_is_found(poll_s, fault):
    errors_s, [glitch], silent_s = run_wasapi(poll_s, **fault)
    assert glitch.start_s <= silent_s[0]
    assert silent_s[-1] - 0.02 < glitch.end_s < silent_s[-1] + 0.3
    assert np.abs(errors_s[1100:]).max() < 0.0105


def test_a_driver_with_no_output_times_may_be_off_by_its_buffer():
    clock = DacClock(RATE_HZ, LATENCY_S)
    for block in range(200):
        clock.observe(Tick(block * BLOCK, *[50 + block / 100] * 3, False))
    assert "its buffer, 100 ms" in clock.inexactness()
