"""The trigger and marker parsers, on made-up lines and texts."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from realtime.intake.markers import marker_reader
from realtime.intake.triggers import TriggerDecoder
from realtime.settings import EngineSettings
from realtime.signals import marker_code

RATE = 200
quick = settings(max_examples=60, derandomize=True, deadline=None, database=None)
PORTS = {
    "plain": lambda port: port,
    "idle at -1": lambda port: np.where(port, port, -1),
    "idle at 255": lambda port: np.where(port, port, 255),
    "idle at a code": lambda port: np.where(port, port, 1),
    "lines stuck high": lambda port: port | 0xFF00,
    "active low": lambda port: 255 - port,
    "status bits": lambda port: port + (np.arange(len(port)) // 7 % 2 << 20) - 0x7D0000,
}


def decoded(line, cuts=(), **stream):
    decoder, found, first = TriggerDecoder(RATE, EngineSettings(stream=stream)), [], 0
    for piece in np.split(np.asarray(line, float), sorted(cuts)):
        found += [(first + index, code) for index, code in decoder.onsets(piece)]
        first += len(piece)
    return found, list(decoder.warnings())


@quick
@given(
    st.sampled_from(list(PORTS)),
    st.lists(st.tuples(st.sampled_from([11, 12, 21, 42]), st.integers(1, 40)), min_size=1, max_size=8),
    st.lists(st.integers(0, 900), max_size=6),
)
def test_pulses_are_read_on_any_port_however_it_is_cut(kind, pulses, cuts):
    port = np.zeros(100 * len(pulses) + 100, int)
    for number, (code, width) in enumerate(pulses, start=1):
        port[100 * number :][:width] = code
    expected = [(100 * number, code) for number, (code, _) in enumerate(pulses, start=1)]
    assert decoded(PORTS[kind](port), cuts)[0] == expected


@quick
@given(st.lists(st.floats() | st.sampled_from([0, 1, 11]), max_size=40), st.lists(st.integers(0, 40)))
def test_any_line_gives_the_same_codes_whole_or_cut(line, cuts):
    assert decoded(line, cuts) == decoded(line)
    assert all(0 < code <= 0xFFFF for _, code in decoded(line)[0])


def test_held_levels_start_at_each_change_but_not_at_the_first_sample_or_after_a_gap():
    line = np.repeat([1.0, 11, 1, 12], 100)
    line[150] = np.nan
    assert decoded(line) == ([(100, 11), (200, 1), (300, 12)], [])


def test_a_mask_takes_out_a_button():
    assert decoded(np.repeat([0, 11, 139, 128, 0], 100), trigger_mask=127)[0] == [(100, 11)]


def test_a_line_that_may_mislead_is_named():
    assert "rests at 1" in decoded(np.repeat([1, 11, 1], [100, 2, 100]))[1][0]
    assert "passes through" in decoded(np.tile(np.repeat([0, 4, 11], [100, 1, 5]), 12))[1][0]


@quick
@given(
    st.integers(0, 99_999),
    st.sampled_from(
        ["{}", " {}.0\n", "S{:3}", "Stimulus/S{:3}", "mk17=S{:3}", "['{}']", "{:06}\0", "<ecode>{}</ecode>"]
    ),
)
def test_every_spelling_of_a_number_gives_that_number(code, spelling):
    [text] = marker_reader("<info/>")([spelling.format(code).encode()])
    assert marker_code(text) == marker_code(spelling.format(code)) == str(code)
    assert marker_code(f"R{code:3}") != str(code)  # a response is no sound


@quick
@given(st.text(), st.lists(st.text() | st.binary() | st.floats() | st.integers(-(2**63), 2**63), max_size=3))
def test_any_sample_of_any_stream_gives_one_text_at_most(xml, row):
    texts = marker_reader(xml)(row)
    assert len(texts) <= 1
    assert all(text.strip() and isinstance(marker_code(text), str) for text in texts)


@pytest.mark.parametrize(
    ("values", "step_s"),
    [([0, 1, 1, 0, 1, 11], 0.01), ([1, 1, 11], 0.5), ([0, 1, 1, 11], 0.5)],
)
def test_a_marker_stream_with_a_rate_may_be_a_line_or_events(values, step_s):
    read = marker_reader("<i><channel_format>int32</channel_format><nominal_srate>100</nominal_srate></i>")
    assert [text for row, value in enumerate(values) for text in read([value], row * step_s)] == [
        "1",
        "1",
        "11",
    ]
