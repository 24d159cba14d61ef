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
