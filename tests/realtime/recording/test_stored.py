import tracemalloc
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmnbase.problems import InputError
from realtime.files import open_recording
from realtime.lsl.inlet import Pull
from realtime.recording import read_run
from tests import known_recording as known
from tests.stored_runs import inlet, known_batches, marker_inlet, marker_pull, record


def plain(chunks):
    return [(c.samples.tolist(), c.stamps_s.tolist(), list(map(tuple, c.markers))) for c in chunks]


def small_run(folder):
    """Five batches, each with a marker and two samples that tell which it is."""
    eeg, sounds = inlet("amp"), marker_inlet()
    batches = [
        [
            Pull(eeg, np.full((2, 2), n + 0.25), np.array([n, n + 0.01]), n),
            marker_pull(sounds, [f"m{n}"], [n]),
        ]
        for n in range(5)
    ]
    return record(folder, batches, log=[("note", {"text": "hello"})])


@given(st.lists(st.tuples(st.integers(0, 300), st.integers(0, 3), st.sampled_from([0, 1e-4, -1.7e9]))))
def test_the_very_chunks_come_back(tmp_path_factory, plan):
    eeg, sounds, random = inlet("amp", "double64"), marker_inlet(), np.random.default_rng(0)
    batches, expected = [], []
    for rows, markers, offset_s in [*plan, (1, 0, 0)]:
        values, stamps_s, times_s = random.random((rows, 2)), random.random(rows), random.random(markers)
        texts = [f"é{index}" for index in range(markers)]
        batches.append(
            [Pull(eeg, values, stamps_s, offset_s), marker_pull(sounds, texts, times_s, -offset_s)]
        )
        if rows or markers:
            sent = list(zip(times_s - offset_s, texts, strict=True))
            expected.append((values.tolist(), (stamps_s + offset_s).tolist(), sent))
    assert plain(read_run(record(tmp_path_factory.mktemp("run"), batches)).recording.chunks()) == expected


def test_a_cut_at_any_byte_gives_every_whole_chunk(tmp_path):
    data, cut = small_run(tmp_path).read_bytes(), tmp_path / "cut.xdf"
    whole = plain(read_run(tmp_path).recording.chunks())
    # Where each chunk ends, found by its content and not by the reader.
    eeg_ends = [data.rindex(np.full(2, n + 0.25, "<f4").tobytes()) + 8 for n in range(5)]
    marker_ends = [data.index(f"\x01\x02m{n}".encode()) + 4 for n in range(5)]
    for size in range(len(data)):
        cut.write_bytes(data[:size])
        if size < eeg_ends[0]:
            with pytest.raises(InputError, match="holds no"):
                read_run(cut).recording.chunks()
            continue
        run = read_run(cut)
        chunks, count = plain(run.recording.chunks()), sum(end <= size for end in eeg_ends)
        assert [chunk for chunk in chunks if chunk[0]] == whole[:count]
        assert sum(len(chunk[2]) for chunk in chunks) == sum(end <= size for end in marker_ends)
        assert len(run.notes) == (size >= data.index(b'hello"}') + 7)
        assert "cut short" in run.warnings[0]


@pytest.fixture(scope="module")
def small_bytes(tmp_path_factory):
    return small_run(tmp_path_factory.mktemp("run")).read_bytes()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # a damaged stamp can be any number
@settings(max_examples=100)
@given(st.randoms(use_true_random=False), st.binary(max_size=12), st.integers(0, 12))
def test_damage_gives_data_or_a_message(tmp_path_factory, small_bytes, random, noise, removed):
    path, start = tmp_path_factory.getbasetemp() / "damaged.xdf", random.randrange(len(small_bytes))
    path.write_bytes(small_bytes[:start] + noise + small_bytes[start + removed :])
    with suppress(InputError):
        chunks = list(open_recording(path).chunks())
        assert 0 < sum(len(chunk.stamps_s) for chunk in chunks) <= 10
        assert all(len(chunk.samples) == len(chunk.stamps_s) for chunk in chunks)


def test_reading_goes_on_after_a_hole(tmp_path):
    eeg, sounds = inlet("amp"), marker_inlet()
    pulls = [[Pull(eeg, np.full((1, 2), n), np.array([n]), 0.0)] for n in range(3)]
    first, hole, last = ([marker_pull(sounds, [text], [0])] for text in ("first", "hole", "last"))
    path = record(tmp_path, [pulls[0], first, pulls[1], hole, pulls[2], last])
    data = path.read_bytes()
    end = data.index(b"hole") + 4
    path.write_bytes(data[: end - 25] + bytes(25) + data[end:])
    samples, _, markers = known.read_whole(read_run(path).recording)
    assert (samples[:, 0].tolist(), [marker.text for marker in markers]) == ([0, 1, 2], ["first", "last"])
    assert read_run(path).warnings == ["recording.xdf is damaged. What could be read of it is used."]


def test_parts_are_read_in_order_with_the_last_settings(tmp_path):
    eeg = inlet("amp")
    for n in range(11):
        log = [("settings", {"config": {"n": "changed"}})] * (n == 10)
        record(tmp_path, [[Pull(eeg, np.full((1, 2), n), np.array([n]), 0.0)]], {"n": n}, log)
    (tmp_path / "recording-12.xdf").touch()  # killed before its first byte
    run = read_run(tmp_path)
    assert [chunk.samples[0, 0] for chunk in run.recording.chunks()] == list(range(11))
    assert (run.config, run.warnings) == ({"n": "changed"}, [])
    assert [(s.name, s.type, s.source_id, s.is_eeg) for s in run.streams] == [("amp", "EEG", "id amp", True)]
    record(tmp_path, [[Pull(inlet("amp", labels=["Cz", "Fz"]), np.zeros((1, 2)), np.zeros(1), 0.0)]])
    with pytest.raises(InputError, match="differ in channels"):
        read_run(tmp_path).recording.chunks()


def test_a_later_warning_on_a_topic_replaces_the_earlier(tmp_path):
    warnings = [{"text": "1 gap", "topic": "gaps"}, {"text": "Odd"}, {"text": "2 gaps", "topic": "gaps"}]
    record(tmp_path, [], log=[("warning", warning) for warning in warnings])
    assert read_run(tmp_path).warnings == ["2 gaps", "Odd"]


def test_a_warning_keeps_its_code_severity_and_end(tmp_path):
    stall = {"topic": "stall Amp", "code": "stall", "severity": "alarm"}
    entries = [stall | {"text": "Stalled"}, {"text": "Odd"}, stall | {"text": "Back", "has_ended": True}]
    record(tmp_path, [], log=[("warning", entry) for entry in entries])
    assert [(one.text, one.topic, one.severity, one.has_ended) for one in read_run(tmp_path).warnings] == [
        ("Back", "stall Amp", "alarm", True),
        ("Odd", "logged Odd", "caution", False),
    ]


def test_as_a_file_it_starts_at_zero_with_samples_in_every_chunk(tmp_path):
    record(tmp_path, [[pull] for pulls in known_batches() for pull in pulls])
    recording = open_recording(tmp_path)
    _, stamps_s, markers = known.read_whole(recording)
    assert (stamps_s[0], len(stamps_s), len(markers)) == (0, known.ROW_COUNT, len(known.ROWS))
    times_s = 5000 + known.ROWS / known.RATE_HZ - known.jittered_stamps_s()[0]
    np.testing.assert_allclose([marker.time_s for marker in markers], times_s)
    assert all(len(chunk.stamps_s) for chunk in recording.chunks())
    with pytest.raises(InputError, match="count twice"):
        open_recording([tmp_path, tmp_path / "recording.xdf"])


def test_the_file_is_not_held_in_memory(tmp_path):
    pull = Pull(inlet("amp"), np.zeros((1000, 2)), np.arange(1000.0), 0.0)
    size = record(tmp_path, [[pull]] * 500).stat().st_size
    tracemalloc.start()
    rows = sum(len(chunk.samples) for chunk in read_run(tmp_path).recording.chunks())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert rows == 500_000
    assert peak < size / 10


def test_what_is_not_a_run_is_named(tmp_path):
    with pytest.raises(InputError, match="holds no recording"):
        read_run(tmp_path)
    with pytest.raises(InputError, match="not recorded by mmnlive"):
        read_run(known.write(tmp_path / "other.xdf"))
    path = small_run(tmp_path)
    path.write_bytes(path.read_bytes().replace(b'"format": 1', b'"format": 2'))
    with pytest.raises(InputError, match=r"format 2.*Update mmnlive"):
        read_run(path)
