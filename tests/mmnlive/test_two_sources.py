"""Two marker streams that supply one condition: in a file, in a stored run and live."""

import re

import numpy as np
import pylsl
import pytest

from mmnbase.problems import InputError
from mmnlive import analyze
from mmnlive.commands.live import _load
from mmnlive.config import Config
from realtime.recording import read_run
from tests import known_recording as known
from tests import stored_runs
from tests.lsl_tools import eeg_outlet, marker_outlet, running, unique, wait_until

TIMES_S, CODES = 5000 + known.ROWS / known.RATE_HZ, known.CODES.astype(str)
DEVIANTS = int((known.CODES == 11).sum())


def outcome(source, **stream):
    """The deviants presented, and the warning about two sources, if any."""
    config = {"stream": stream, "conditions": {"standard": [1], "frequency": [11]}} if stream else None
    result = analyze(source, config).to_dict()
    return presented(result), next((one for one in result["warnings"] if "supply" in one), None)


def presented(result):
    return sum(one["presented"] for name, one in result["conditions"].items() if name != "standard")


def xdf(tmp_path, *streams):
    markers = [known.xdf_stream(name, "Markers", 0, times_s, codes) for name, times_s, codes in streams]
    return known.write_xdf(tmp_path / "run.xdf", known.xdf_eeg(), *markers)


@pytest.mark.parametrize(("other", "names"), [("keys", ["keys", "s"]), ("s", ["s@2", "s@3"])])
def test_a_file_names_both_streams_and_either_name_selects(tmp_path, other, names):
    path = xdf(tmp_path, ("s", TIMES_S, CODES), (other, TIMES_S[5:8] + 0.25, ["11"] * 3))
    count, warning = outcome(path)
    assert (count, re.findall("'(.*?)'", warning)) == (DEVIANTS + 3, [*names, "frequency"])
    assert "stream.markers" in warning
    assert _load([path], Config()).layout.warnings == (warning,)  # which a replay passes on
    assert {outcome(path, markers=name) for name in names} == {(DEVIANTS, None), (3, None)}


@pytest.mark.parametrize(
    "streams",
    [
        [("a", TIMES_S, CODES), ("copy", TIMES_S + 0.004, CODES)],
        [("a", TIMES_S, CODES), ("late copy", TIMES_S[20:] - 0.004, CODES[20:])],
        [("a", TIMES_S, CODES), ("keys", TIMES_S + 0.25, ["left"] * len(CODES))],
        [("restarted", TIMES_S[:30], CODES[:30]), ("restarted", TIMES_S[30:], CODES[30:])],
    ],
    ids=lambda streams: streams[1][0],
)
def test_streams_that_add_no_sound_are_harmless(tmp_path, streams):
    assert outcome(xdf(tmp_path, *streams)) == (DEVIANTS, None)


def test_a_stored_run_is_chosen_from_afterwards(tmp_path):
    other = stored_runs.marker_inlet()
    other.xml = other.xml.replace("id sounds", "next door")
    batches = list(stored_runs.known_batches())
    batches[10].append(stored_runs.marker_pull(other, ["11"] * 3, TIMES_S[20:23] + 0.25))
    stored_runs.record(tmp_path, batches)
    count, warning = outcome(tmp_path)
    assert count == DEVIANTS + 3
    assert "'sounds@id sounds' and 'sounds@next door'" in warning
    assert outcome(tmp_path, markers="sounds@id sounds") == (DEVIANTS, None)
    with pytest.raises(InputError, match="no marker stream named 'tones', only 'sounds@id"):
        outcome(tmp_path, markers="tones")


def test_live_the_page_asks_and_the_choice_holds_from_the_start_and_can_be_changed(tmp_path):
    name = unique("Sounds")
    ours, theirs = marker_outlet(name), marker_outlet(name)
    eeg = eeg_outlet(amplifier := unique("Amp"), ["FCz", "Cz"], 128)
    start_s, noise = pylsl.local_clock(), np.random.default_rng(0)

    def play(first, last):
        for second in range(first, last):
            ours.push_sample(["11" if second % 4 == 1 else "1"], start_s + second + 0.1)
            theirs.push_sample(["11" if second % 2 else "1"], start_s + second + 0.4)
        rows = np.arange(128 * first, 128 * last)
        eeg.push_chunk(noise.normal(0, 5, (len(rows), 2)), (start_s + rows / 128).tolist())

    with running(tmp_path, "monitor", "--eeg", amplifier, "--markers", name, "--out", "out") as monitor:
        wait_until(lambda: all(one.have_consumers() for one in (eeg, ours, theirs)))
        monitor.wait_for_state(
            lambda state: state["run"]["stream"] and "," in state["run"]["stream"]["markers"]
        )
        play(0, 13)
        state = monitor.wait_for_state(lambda state: state["run"]["asks"] == "markers")
        assert any("stream.markers" in alarm for alarm in state["run"]["alarms"])
        assert monitor.control("choose", markers=[ours.get_info().uid()]) is None
        run = monitor.state()["run"]
        assert (run["asks"], [one for one in run["alarms"] if "supply" in one]) == (None, [])
        assert [one["uid"] for one in run["streams"] if one["in_use"] and one["name"] == name] == [
            ours.get_info().uid()
        ]
        play(13, 17)
        monitor.wait_for_state(lambda state: state["run"]["elapsed_s"] == 17)
        assert monitor.stop() == 0
        assert presented(monitor.saved()) == 4
    assert sum(len(chunk.markers) for chunk in read_run(tmp_path / "out").recording.chunks()) == 34
    assert outcome(tmp_path / "out") == (4, None)
    assert outcome(tmp_path / "out", markers=f"{name}@{theirs.get_info().source_id()}") == (8, None)
