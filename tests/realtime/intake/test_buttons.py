"""Buttons on a trigger channel's upper lines, and lines that change a sample apart."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from realtime.engine import Engine
from realtime.intake.triggers import TriggerDecoder
from realtime.settings import EngineSettings
from realtime.signals import Channel, Chunk, Kind, Layout

RATE, PERIOD = 250, 100
quick = settings(max_examples=150, derandomize=True, deadline=None, database=None)
cuts = st.lists(st.integers(0, 700), max_size=8) | st.just(range(700))


def settings_for(*codes, **stream):
    conditions = {"standard": codes[:1], "deviant": codes[1:]}
    return EngineSettings(conditions=conditions, stream=stream, analysis={"skip_standards": 0})


def decoded(line, known, cuts=(), **stream):
    decoder, found, first = TriggerDecoder(RATE, settings_for(*known, **stream)), [], 0
    for piece in np.split(line, sorted(cuts)):
        onsets = decoder.onsets(piece)
        assert all(index >= -decoder.lag for index, _ in onsets)
        found += [(first + index, code) for index, code in onsets]
        first += len(piece)
    return found, list(decoder.warnings())


def pulses(codes, width=4):
    line, expected = np.zeros(PERIOD * (len(codes) + 2), int), []
    for number, code in enumerate(codes, start=1):
        line[PERIOD * number :][:width] = code
        expected.append((PERIOD * number, code))
    return line, expected


near_a_pulse = st.builds(lambda number, by: PERIOD * number + by, st.integers(1, 5), st.integers(-3, 7))


@quick
@given(
    st.sampled_from([(1, 2, 3), (257, 258, 3)]),
    st.lists(
        st.tuples(st.sampled_from([512, 0x8000]), near_a_pulse | st.just(0), st.integers(8, 300)), max_size=3
    ),
    cuts,
)
def test_buttons_lose_and_invent_no_trials(known, presses, cuts):
    line, expected = pulses([*known, *known[:2]])
    for button, start, length in presses:
        line[start:][:length] |= button
    assert [one for one in decoded(line, known, cuts)[0] if one[1] in known] == expected


@quick
@given(
    st.lists(st.tuples(*[st.integers(0, 511)] * 2), min_size=5, max_size=5), st.sampled_from([4, 30]), cuts
)
def test_lines_that_rise_or_fall_a_sample_late_make_one_code(late, width, cuts):
    known = (1, 3, 7, 6, 259)
    line, expected = pulses(known, width)
    for (onset, code), (rising, falling) in zip(expected, late, strict=True):
        line[onset], line[onset + width] = code & ~rising or code, code & falling
    assert decoded(line, known, cuts) == (expected, [])


def test_held_codes_may_pass_through_each_other():
    line = np.repeat([0, 1, 3, 2, 3, 1], [100, 100, 1, 99, 1, 99])
    assert decoded(line, (1, 2, 3))[0] == [(100, 1), (200, 2), (300, 1)]


@pytest.mark.parametrize("known", [(1, 2), (257, 258), (1, 257, 256)])
@pytest.mark.parametrize("width", [1, 4, PERIOD])
def test_real_codes_above_255_stay_whole_whether_mapped_or_not(known, width):
    line, expected = pulses([257, 258, 514, 257, 300], width)
    assert decoded(line, known, range(700))[0] == expected


def test_a_button_among_the_lower_lines_is_told_with_a_mask_that_works():
    line, expected = pulses([1, 2, 1, 2])
    line[150:350] |= 128
    [warning] = decoded(line, (1, 2))[1]
    assert "stream.trigger_mask = 65407" in warning
    assert decoded(line, (1, 2), trigger_mask=65407) == (expected, [])


def test_an_onset_that_is_told_late_keeps_its_place():
    line, _ = pulses([1, 3, 1, 3, 1, 3])
    line[200], line[300:450] = 1, line[300:450] | 256
    samples = np.c_[np.random.default_rng(0).normal(0, 5, len(line)), line]
    results = []
    for size in (1, len(line)):
        engine = Engine(
            Layout("x", RATE, (Channel("FCz"), Channel("Status", Kind.TRIGGER))), settings_for(1, 3)
        )
        for start in range(0, len(line), size):
            engine.push(Chunk(samples[start : start + size], np.arange(start, start + size) / RATE))
        engine.finish()
        results.append(engine.result().to_dict())
    assert results[0] == results[1]
    assert [one["accepted"] for one in results[0]["conditions"].values()] == [3, 3]
