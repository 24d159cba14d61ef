"""Offsets, declared delays and clocks that go back, against a response whose latency is known."""

from dataclasses import replace

import numpy as np
import pytest

from mmnlive.export.bids import EventLog
from mmnlive.export.methods import methods_paragraph
from realtime.engine import Engine
from realtime.intake.timeline import Place
from realtime.lsl.description import read_layout
from realtime.lsl.publisher import describe
from realtime.settings import EngineSettings
from realtime.signals import Channel, Chunk, Kind, Layout, Marker
from stimulus.sequence import UNDERRUN
from tests.known_signals import oddball

RATE = 250
LAYOUT = Layout("amplifier", RATE, (Channel("FCz"), Channel("TRG", Kind.TRIGGER)))


def run(samples, stamps_s, markers, offset_ms=0, declared_s=0.0, size=10**9, arrivals=None):
    """The result, and the trials that were heard. `arrivals` are the markers' rows."""
    settings = EngineSettings(
        conditions={"standard": [1], "deviant": [11]},
        stream={"marker_offset_ms": offset_ms},
        analysis={"skip_standards": 0},
    )
    engine, sent = Engine(replace(LAYOUT, declared_delay_s=declared_s), settings), 0
    engine.pipeline.listeners.append(log := EventLog())
    for start in range(0, len(samples), size):
        due = len(markers) if arrivals is None else np.searchsorted(arrivals, start + size)
        engine.push(
            Chunk(samples[start : start + size], stamps_s[start : start + size], tuple(markers[sent:due]))
        )
        sent = due
    engine.push(Chunk(samples[:0], stamps_s[:0], tuple(markers[sent:])))
    engine.finish()
    return engine.result().to_dict(), log


def known(early_ms=0, as_triggers=False):
    samples, stamps_s, markers = oddball(RATE, sounds=12, noise_uv=1)
    markers = [Marker(time_s - early_ms / 1000, text) for time_s, text in markers]
    samples = samples[:, :2] * [1, 0]
    for time_s, text in markers if as_triggers else ():
        samples[round((time_s - 1000) * RATE), 1] = int(text)
    return samples, stamps_s, [] if as_triggers else markers


@pytest.mark.parametrize("as_triggers", [False, True])
@pytest.mark.parametrize("offset_ms", [24, -400, 1500])
def test_an_offset_gives_the_result_of_markers_on_time(offset_ms, as_triggers):
    expected, expected_log = run(*known())
    for size in (7, 10**9):
        result, log = run(*known(offset_ms, as_triggers), offset_ms, size=size)
        assert result["conditions"] == expected["conditions"]
        assert log.events(10**6) == expected_log.events(10**6)
    assert f"begin {abs(offset_ms)} ms {'after' if offset_ms > 0 else 'before'}" in methods_paragraph(result)


@pytest.mark.parametrize(("as_triggers", "early_ms", "applied_ms"), [(False, 64, 40), (True, 24, 0)])
def test_a_declared_delay_moves_markers_and_not_triggers(as_triggers, early_ms, applied_ms):
    result, _ = run(*known(early_ms, as_triggers), offset_ms=24, declared_s=0.04)
    assert result["conditions"] == run(*known())[0]["conditions"]
    assert result["declared_delay_ms"] == applied_ms
    assert ("declared_delay" in [one["code"] for one in result["warning_details"]]) == bool(applied_ms)
    assert ("delay of 40 ms" in methods_paragraph(result)) == bool(applied_ms)


def test_a_declared_delay_in_the_wrong_unit_is_ignored_with_a_warning():
    result, _ = run(*known(), declared_s=33.5)
    assert result["conditions"] == run(*known())[0]["conditions"]
    assert "declared_delay_ignored" in [one["code"] for one in result["warning_details"]]


def test_a_replay_passes_on_what_its_file_declares():
    sent = read_layout(
        describe(replace(LAYOUT, declared_delay_s=0.0335, recorded_reference="Cz"), "id").as_xml()
    )
    assert (sent.declared_delay_s, sent.recorded_reference) == (0.0335, "Cz")


def test_an_underrun_moves_with_the_sounds():
    def spoiled(early_ms, **delays):
        samples, stamps_s, markers = known(early_ms)
        markers.insert(6, Marker(markers[5].time_s + 0.1, UNDERRUN))
        return run(samples, stamps_s, markers, **delays)[0]["conditions"]

    assert spoiled(0)["deviant"]["rejections"] == {"underrun": 1}
    assert spoiled(1200, offset_ms=600, declared_s=0.6) == spoiled(0)


@pytest.mark.parametrize("as_trigger", [False, True])
@pytest.mark.parametrize(("row", "offset_ms"), [(1950, 1000), (2050, -1000)])
def test_no_offset_leads_across_a_break(row, offset_ms, as_trigger):
    samples, stamps_s, _ = known()
    stamps_s[2000:] += 0.1
    samples[row, 1] = as_trigger
    result, log = run(
        samples, stamps_s, [] if as_trigger else [Marker(stamps_s[row], "1")], offset_ms, size=50
    )
    assert result["conditions"]["standard"]["rejections"] == {"incomplete": 1}
    assert not log.events(len(samples))


@pytest.mark.parametrize(("jump_s", "lost_s"), [(2, 0), (10, 0), (10, 3), (22, 0)])
@pytest.mark.parametrize("late_s", [-2, -0.5, 0, 4])
@pytest.mark.parametrize("size", [25, 1700, 10**5])
def test_no_marker_gets_the_eeg_from_the_other_side_of_a_jump_back(jump_s, lost_s, late_s, size):
    def stamped(true_s):
        return true_s - jump_s * (true_s >= 30)

    true_s = np.arange(65 * RATE) / RATE
    true_s = true_s[(true_s < 30) | (true_s >= 30 + lost_s)]
    onsets_s = np.arange(1.1, 63, 1.2)
    markers = [Marker(float(stamped(at)), "1" if at < 30 else "11") for at in onsets_s]
    arrivals = true_s.searchsorted(onsets_s + late_s)
    result, log = run(np.zeros((len(true_s), 2)), stamped(true_s), markers, size=size, arrivals=arrivals)
    sides = {
        (sound.condition, bool(place.segment.start))
        for sound, place in log._sounds
        if isinstance(place, Place)
    }
    assert sides == {("standard", False), ("deviant", True)}
    assert result["sounds"] == len(markers)
