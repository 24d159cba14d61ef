import json
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pylsl
import pytest
import pyxdf

from mmnbase.problems import InputError
from realtime.lsl.discovery import Stream
from realtime.lsl.inlet import Inlet, Pull
from realtime.recording import Recorder, read_run
from realtime.recording.recorder import Writer
from tests.lsl_tools import PATIENCE_S, ROOT, eeg_outlet, marker_outlet, unique, wait_until
from tests.stored_runs import inlet, marker_inlet, marker_pull, record, rows_pull

AWKWARD = '<b>&amp; ]]></info> "é’ 耳 \n'
needs_posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and file limits")


def by_pyxdf(path, **options):
    streams, header = pyxdf.load_xdf(path, dejitter_timestamps=False, **options)
    return {stream["info"]["name"][0]: stream for stream in streams}, header


def rows_in(folder):
    return np.concatenate([chunk.samples[:, 0] for chunk in read_run(folder).recording.chunks()])


@pytest.mark.parametrize("form", ["int8", "int16", "int32", "int64", "float32", "double64"])
def test_pyxdf_reads_the_same_samples_markers_and_offsets(tmp_path, form):
    values = np.random.default_rng(0).uniform(-100, 100, (600, 2)).astype(form.replace("double", "float"))
    stamps_s, eeg, sounds = 70 + np.arange(600) / 100, inlet("amp", form), marker_inlet()
    texts = ["11", AWKWARD, "x" * 300]
    batches = [
        [Pull(eeg, values[:1], stamps_s[:1], 2.5), marker_pull(sounds, texts, [1, 2, 3], -7.0)],
        [Pull(eeg, values[1:], stamps_s[1:], 2.75)],
    ]
    streams, _ = by_pyxdf(record(tmp_path, batches), synchronize_clocks=False)
    np.testing.assert_array_equal(streams["amp"]["time_series"], values, strict=True)
    np.testing.assert_array_equal(streams["amp"]["time_stamps"], stamps_s)
    assert streams["amp"]["clock_values"] == [2.5, 2.75]
    assert streams["amp"]["footer"]["info"]["sample_count"] == ["600"]
    assert streams["sounds"]["time_series"] == [[text] for text in texts]
    assert by_pyxdf(tmp_path / "recording.xdf")[0]["sounds"]["time_stamps"].tolist() == [-6, -5, -4]


def test_pulls_from_real_inlets_are_stored_whole(tmp_path):
    names = unique("amp"), unique("sounds")
    outlets = eeg_outlet(names[0], ["Fz", "Cz"], 100), marker_outlet(names[1])
    infos = [pylsl.resolve_byprop("name", name, timeout=PATIENCE_S)[0] for name in names]
    inlets = [Inlet(Stream.of(info), is_eeg=info is infos[0]) for info in infos]
    values, recorder, counts = np.arange(600, dtype="f4").reshape(-1, 2), Recorder(tmp_path, {}), []
    outlets[0].push_chunk(values)
    outlets[1].push_sample([AWKWARD])

    def has_all():
        pulls = [pull for each in inlets if (pull := each.pull(0.0))]
        recorder.write(pulls)
        counts.extend(len(pull.stamps_s) for pull in pulls)
        return sum(counts) == 301

    wait_until(has_all)
    recorder.close()
    streams, _ = by_pyxdf(tmp_path / "recording.xdf")
    np.testing.assert_array_equal(streams[names[0]]["time_series"], values)
    assert streams[names[1]]["time_series"] == [[AWKWARD]]


def test_text_stays_text_in_the_xml(tmp_path):
    text = AWKWARD + "\x00\x1b\ud800"
    eeg = inlet("a <&> b\x01", labels=["<Fz>", "C\x1bz"])
    pull = Pull(eeg, np.zeros((1, 2)), np.zeros(1), 0.0)
    path = record(tmp_path, [[pull]], {"conditions": {text: [text]}}, [("note", {"text": text})])
    streams, header = by_pyxdf(path)
    assert json.loads(header["info"]["mmnlive"][0])["config"] == {"conditions": {text: [text]}}
    assert json.loads(streams["mmnlive log"]["time_series"][0][0]) == {"action": "note", "text": text}
    run = read_run(path)
    assert run.notes == [{"elapsed_s": 0.01, "text": text}]
    assert [stream.name for stream in run.streams] == ["a <&> b\ufffd"]
    assert run.recording.layout.labels[0] == "<Fz>"


def test_a_description_that_is_not_xml_still_gives_a_file_that_opens(tmp_path):
    sounds = marker_inlet()
    sounds.xml = sounds.xml.replace("<desc>", "<desc><my key>1</my key>")
    streams, _ = by_pyxdf(record(tmp_path, [[marker_pull(sounds, ["1"], [0])]]))
    assert streams["sounds"]["time_series"] == [["1"]]


def test_nothing_is_overwritten_and_a_new_part_comes_last(tmp_path):
    for name in ("recording.xdf", "recording-9.xdf"):
        (tmp_path / name).write_text(name)
    assert [record(tmp_path, []).name for _ in range(2)] == ["recording-10.xdf", "recording-11.xdf"]
    assert (tmp_path / "recording.xdf").read_text() == "recording.xdf"
    with pytest.raises(InputError, match=r"Cannot record in .*--out"):
        Recorder(tmp_path / "recording.xdf", {})


@needs_posix
def test_a_deleted_file_is_an_alarm(tmp_path):
    recorder = Recorder(tmp_path, {})
    Path(recorder.status()["path"]).unlink()
    wait_until(lambda: "deleted" in (recorder.status()["alarm"] or ""))
    recorder.close()


def test_a_chunk_that_cannot_be_encoded_is_an_alarm_and_the_rest_are_stored(tmp_path):
    recorder, eeg = Recorder(tmp_path, {}), inlet("amp")
    recorder.write([rows_pull(eeg, 0, 100)._replace(values={})])
    assert "could not be encoded: TypeError" in wait_until(lambda: recorder.status()["alarm"])
    recorder.write([rows_pull(eeg, 100, 200)])
    recorder.close()
    assert rows_in(tmp_path).tolist() == list(range(100, 200))


def test_the_backlog_is_limited_though_a_hung_disk_holds_the_writer(tmp_path, monkeypatch):
    is_hung, answers, drain = threading.Event(), threading.Event(), Writer._drain
    monkeypatch.setattr(Writer, "_drain", lambda writer: (is_hung.set(), answers.wait(), drain(writer)))
    recorder, eeg = Recorder(tmp_path, {}, backlog_bytes=10_000), inlet("amp")
    assert is_hung.wait(PATIENCE_S)

    def is_dropping():
        recorder.write([rows_pull(eeg, 0, 100)])
        return "being left out" in (recorder.status()["alarm"] or "")

    wait_until(is_dropping)
    answers.set()
    wait_until(lambda: not recorder.status()["alarm"])
    recorder.close()
    assert "recording lacks" in read_run(tmp_path).warnings[0]


SCRIPT = """
import os, resource, sys
from pathlib import Path
from realtime.recording import Recorder, read_run
from tests.lsl_tools import wait_until
from tests.stored_runs import inlet, rows_pull

folder, eeg = Path(sys.argv[1]), inlet("amp")
recorder = Recorder(folder, {}, backlog_bytes=100_000)

def write(start, stop):
    for first in range(start, stop, 100):
        recorder.write([rows_pull(eeg, first, first + 100)])

def room(size):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

def alarm():
    return recorder.status()["alarm"] or ""

def fill(rows):
    room(10_000)
    write(0, rows)
    wait_until(lambda: "File too large" in alarm())
    wait_until(lambda: (folder / "recording.xdf").stat().st_size == recorder.status()["bytes"])
    print(alarm())

def free():
    room(resource.RLIM_INFINITY)
    wait_until(lambda: not alarm())
"""


def script(folder, steps, code=0):
    """In a process of its own, since a limit on file sizes holds for all of a process."""
    command = [sys.executable, "-c", SCRIPT + steps, str(folder)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == code, done.stderr
    return done.stdout


@needs_posix
def test_samples_reach_the_file_unasked_and_survive_a_kill(tmp_path):
    steps = "write(0, 300); wait_until(lambda: recorder.status()['bytes'] > 5100); os.kill(os.getpid(), 9)"
    script(tmp_path, steps, -signal.SIGKILL)
    assert rows_in(tmp_path).tolist() == list(range(300))
    assert len(by_pyxdf(tmp_path / "recording.xdf")[0]["amp"]["time_stamps"]) == 300
    assert "cut short" in read_run(tmp_path).warnings[0]


@needs_posix
def test_a_disk_that_is_full_for_a_while_loses_nothing(tmp_path):
    assert "wait in memory" in script(tmp_path, "fill(3000); free(); write(3000, 4000); recorder.close()")
    assert rows_in(tmp_path).tolist() == list(range(4000))
    assert read_run(tmp_path).warnings == []


@needs_posix
def test_past_the_backlog_a_gap_is_left_and_reported(tmp_path):
    steps = "fill(20_000); recorder.log('note', text='kept'); free(); write(20_000, 21_000); recorder.close()"
    assert "being left out" in script(tmp_path, steps)
    rows, run = rows_in(tmp_path), read_run(tmp_path)
    kept = len(rows) - 1000
    assert 5000 < kept < 7000
    assert rows.tolist() == [*range(kept), *range(20_000, 21_000)]
    assert (run.notes[0]["text"], len(run.warnings)) == ("kept", 1)
    assert "recording lacks" in run.warnings[0]


@needs_posix
def test_a_disk_that_stays_full_leaves_whole_chunks(tmp_path):
    assert "are not in it" in script(tmp_path, "fill(3000); recorder.close(); print(alarm())")
    values = by_pyxdf(tmp_path / "recording.xdf")[0]["amp"]["time_series"]
    assert values[:, 0].tolist() == rows_in(tmp_path).tolist() == list(range(len(values)))
    assert len(values) in range(300, 600, 100)


@needs_posix
@pytest.mark.parametrize("has_room_for_all", [True, False])
def test_what_a_full_disk_left_in_memory_is_rescued_as_the_next_part(tmp_path, has_room_for_all):
    full, other = tmp_path / "full", tmp_path / "other"
    other.mkdir()
    steps = f"""
recorder.log("settings", config={{"changed": True}})
write(0, 2000)
wait_until(lambda: recorder.status()["bytes"] > 34_000)
room(recorder.status()["bytes"] + 5000)
write(2000, 3000)
recorder.close()
room({10**6 if has_room_for_all else 25_000})
print(recorder.rescue(folder.with_name("other")))
"""
    assert ("The whole recording" if has_room_for_all else "Move it into") in script(full, steps)
    rest = by_pyxdf(other / "recording-2.xdf")[0]["amp"]["time_series"][:, 0]
    assert [*rows_in(full), *rest] == list(range(3000))
    assert (other / "recording.xdf").exists() == has_room_for_all
    (other / "recording-2.xdf").rename(full / "recording-2.xdf")
    assert rows_in(full).tolist() == list(range(3000))
    assert (read_run(full).warnings, read_run(full).config) == ([], {"changed": True})
