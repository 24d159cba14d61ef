"""Trouble in mid-run is named within ten seconds, and is on record once it is over."""

import numpy as np
import pytest

from realtime.engine import Engine
from realtime.settings import AnalysisSettings, EngineSettings
from realtime.signals import Channel, Chunk, Layout, Marker

RATE, LABELS = 128, ["Fp1", "Fp2", "Fz", "FCz", "Cz", "Pz", "M1", "M2"]
FAULT_S, MEND_S, END_S = 15, 30, 42
FAULTS = {
    "noisy": lambda uv, rng: uv + rng.normal(0, 150, uv.shape),
    "frozen": lambda uv, rng: uv[0],
    "faint": lambda uv, rng: rng.normal(0, 0.2, uv.shape),
    "missing": lambda uv, rng: np.nan,
}


def recorded(label=None, fault=None):
    rng = np.random.default_rng(0)
    samples_uv = rng.normal(0, 10, (END_S * RATE, len(LABELS)))
    if fault:
        where = slice(FAULT_S * RATE, MEND_S * RATE), LABELS.index(label) if label else slice(None)
        samples_uv[where] = FAULTS[fault](samples_uv[where], rng)
    return samples_uv


def new_engine():
    analysis = AnalysisSettings(reference=["M1", "M2"])
    settings = EngineSettings(analysis=analysis, conditions={"standard": [1], "frequency": [11]})
    return Engine(Layout("amp", RATE, tuple(map(Channel, LABELS))), settings)


def feed(engine, samples_uv, first_s, end_s, has_sounds=True):
    rows = np.arange(first_s * RATE, end_s * RATE)
    beats = range(max(2, 2 * first_s), 2 * end_s) if has_sounds else ()
    markers = tuple(Marker(beat / 2, "1" if beat % 5 else "11") for beat in beats)
    engine.push(Chunk(samples_uv[rows], rows / RATE, markers))
    return [(one.code, one.subject) for one in engine.warnings() if is_alarm(one)]


def is_alarm(warning):
    return warning.severity == "alarm" and not warning.has_ended and warning.code != "most_rejected"


@pytest.mark.parametrize(
    ("label", "fault", "code"),
    [
        ("FCz", "noisy", "electrode_noisy"),
        ("M2", "noisy", "electrode_noisy"),
        ("FCz", "frozen", "electrode_flat"),
        ("M1", "faint", "electrode_flat"),
        ("", "missing", "no_signal"),
        ("", "frozen", "no_signal"),
        ("", "noisy", "cap_noisy"),
    ],
)
def test_a_fault_is_named_soon_ends_soon_and_does_not_depend_on_chunks(label, fault, code):
    samples_uv, engine, whole = recorded(label, fault), new_engine(), new_engine()
    alarms = {at_s + 1: feed(engine, samples_uv, at_s, at_s + 1) for at_s in range(MEND_S)}
    assert not any(alarms[at_s] for at_s in range(1, FAULT_S + 1))
    assert all(alarms[at_s] == [(code, label)] for at_s in range(FAULT_S + 8, MEND_S + 1))
    assert engine.result().stopping.minutes_left is None
    assert not feed(engine, samples_uv, MEND_S, MEND_S + 9)
    assert engine.result().stopping.minutes_left > 0
    [ended] = [one for one in engine.warnings() if one.code == code]
    assert ended.has_ended
    assert "from 0:14 to" in ended or "from 0:15 to" in ended
    feed(whole, samples_uv, 0, MEND_S + 9)
    assert whole.warnings() == engine.warnings()


def test_a_noisy_electrode_is_named_in_a_break_too():
    assert feed(new_engine(), recorded("FCz", "noisy"), 0, 22, False)[-1] == ("electrode_noisy", "FCz")


def test_blinks_and_an_electrode_that_is_set_aside_raise_no_alarm():
    samples_uv, engine = recorded("Pz", "noisy"), new_engine()
    blinks_uv = 250 * np.exp(-0.5 * ((np.arange(len(samples_uv)) / RATE % 1.1 - 0.5) / 0.06) ** 2)
    samples_uv += np.outer(blinks_uv, [1, 1, 0.4, 0.25, 0.15, 0.05, 0, 0])
    assert not any(feed(engine, samples_uv, at_s, at_s + 1) for at_s in range(END_S))
    assert engine.averages["standard"].rejections.total() > 20


def test_the_trace_of_one_channel_is_that_channel():
    engine = new_engine()
    feed(engine, recorded(), 0, 3)
    several, one = engine.trace(None), engine.trace(None, "Pz")
    row = several["samples_uv"][several["labels"].index("Pz")]
    assert one == several | {"labels": ["Pz"], "samples_uv": [row]}
