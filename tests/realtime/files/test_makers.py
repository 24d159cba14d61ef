import re
import struct
import sys
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

import mmnlive
from mmnbase.problems import InputError
from mmnlive.export.tables import measure_rows
from realtime.files import makers, referenced
from realtime.files.contents import Annotation
from realtime.files.makers import read_maker_file
from realtime.settings import StreamSettings
from realtime.signals import Kind
from tests import known_recording as known
from tests import maker_files as write

WRITERS = {
    "egi": write.egi_raw,
    "mff": write.mff,
    "neuroscan": write.neuroscan,
    "ant": write.ant,
    "curry": write.curry,
    "nedf": write.nedf,
    "trc": write.trc,
}
VARIANTS = WRITERS | {
    "egi counts": partial(write.egi_raw, version=2),
    "egi doubles, events held": partial(write.egi_raw, version=6, width=5),
    "neuroscan 16": partial(write.neuroscan, width=2),
    "neuroscan 16, no count": partial(write.neuroscan, width=2, stated=0),
    "neuroscan 32, no count": partial(write.neuroscan, stated=0),
    "neuroscan 32, wrong count": partial(write.neuroscan, stated=2 * known.ROW_COUNT),
    "neuroscan in runs": partial(write.neuroscan, width=2, run=40),
    "ant 64": partial(write.ant, rf64=1),
    "ant nV": partial(write.ant, unit="nV", per_uv=1000),
    "ant µV": partial(write.ant, unit="µV"),
    "curry 7": partial(write.curry, old=True),
    "curry mV": partial(write.curry, unit="mV", per_uv=1e-3),
    "curry text": partial(write.curry, form="ASCII"),
    "trc 32": partial(write.trc, width=4),
}
CODE_BY_TEXT = {"1": 1, "11": 11, "DIN1": 1, "DI11": 11}


def read(path):
    return read_maker_file(path, StreamSettings())


def sounds(recording):
    """The samples, and (row, code) of each sound."""
    samples, stamps_s, markers = known.read_whole(recording)
    if recording.layout.labels[-1] == "STI 014":
        return samples, [(row, samples[row, -1]) for row in np.flatnonzero(samples[:, -1])]
    markers = [marker for marker in markers if marker.text in CODE_BY_TEXT]
    codes = [CODE_BY_TEXT[marker.text] for marker in markers]
    return samples, list(zip(known.marker_rows(stamps_s, markers), codes, strict=True))


def cut(path, fraction):
    path.write_bytes((data := path.read_bytes())[: int(len(data) * fraction) | 1])


@pytest.mark.parametrize("name", VARIANTS)
def test_each_format_gives_the_planted_microvolts_and_markers(name, tmp_path):
    recording = read(VARIANTS[name](tmp_path))
    samples, events = sounds(recording)
    np.testing.assert_allclose(samples[:, :3], known.samples_uv(), atol=0.03)
    assert events == write.EVENTS
    assert recording.layout.sample_rate == known.RATE_HZ
    assert recording.layout.labels[:3] == (["E1", "E2", "E3"] if name[:3] in ("egi", "mff") else known.LABELS)
    inferred = ["sample_width_inferred"] if name.endswith(" count") else []
    assert [warning.code for warning in recording.layout.warnings] == inferred


@pytest.mark.parametrize("name", [*WRITERS, "neuroscan in runs"])
def test_a_read_may_start_and_end_at_any_row(name, tmp_path):
    path = VARIANTS[name](tmp_path)
    contents = makers._READERS[path.suffix.lower()](path, StreamSettings())
    for start, stop in np.sort(np.random.default_rng(0).choice(known.ROW_COUNT, (10, 2), False)).tolist():
        np.testing.assert_allclose(
            contents.read(start, stop)[:3].T * 1e6, known.samples_uv()[start:stop], atol=0.03
        )


ANALYSED = WRITERS | {
    "mff cells": partial(write.mff, cells=True),
    "curry with a trigger channel too": partial(write.curry, stim=True),
}


@pytest.mark.parametrize("name", ANALYSED)
def test_the_planted_response_is_measured(name, tmp_path):
    config = dict(known.CONFIG)
    if name[:3] in ("egi", "mff"):
        standard, deviant = ("stm+_1", "stm+_11") if "cells" in name else ("DIN1", "DI11")
        config["conditions"] = {"standard": [standard], "deviant": [deviant]}
        config["stream"] = {"labels": {"E1": "Fz", "E2": "Cz", "E3": "Pz"}}
    standard, deviant = measure_rows(mmnlive.analyze(ANALYSED[name](tmp_path), config).to_dict())
    assert (standard["accepted"], deviant["accepted"]) == (48, 16)
    assert deviant["dw_amplitude_uv"] == pytest.approx(known.MMN_UV, abs=0.3)
    assert deviant["dw_latency_ms"] == pytest.approx(known.MMN_MS, abs=5)


@pytest.mark.parametrize("name", ["egi", "mff", "neuroscan", "ant", "trc"])
def test_a_pause_is_a_jump_in_time_that_moves_no_marker(name, tmp_path):
    recording = read(WRITERS[name](tmp_path, paused=True))
    jumps_s = np.diff(known.read_whole(recording)[1]) - 1 / known.RATE_HZ
    assert np.flatnonzero(np.abs(jumps_s) > 1e-6).tolist() == [write.PAUSE_ROW - 1]
    assert jumps_s.max() == pytest.approx(write.PAUSE_S if name in ("mff", "trc") else 1)
    assert sounds(recording)[1] == write.EVENTS


@pytest.mark.parametrize(
    ("name", "part", "fraction"),
    [
        *((name, "", 0.6) for name in (*WRITERS, "ant 64") if name != "mff"),
        ("mff", "a.mff/signal1.bin", 0.6),
        ("mff", "a.mff/signal1.bin", 0.999),
        ("mff", "a.mff/Events_DIN.xml", 0.6),
        ("curry", "a.cdt.ceo", 0.6),
        ("neuroscan", "", 0.996),
    ],
)
def test_a_file_cut_short_is_refused(name, part, fraction, tmp_path):
    path = VARIANTS[name](tmp_path)
    cut(tmp_path / part if part else path, fraction)
    with pytest.raises(InputError, match=r"is cut short.*Copy it again"):
        read(path)


@pytest.mark.parametrize(
    ("writer", "cause"),
    [
        (partial(write.neuroscan, name="Müller"), "decode.*export it"),
        (partial(write.nedf, name="Müller"), "such as ü.*export it"),
        (partial(write.curry, unit="µV"), "such as ü.*export it"),
        (partial(write.curry, order="CHAN"), "raw float, by sample"),
    ],
)
def test_a_file_that_its_library_cannot_read_is_refused_with_a_fix(writer, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read(writer(tmp_path))


@pytest.mark.parametrize(
    ("name", "part", "old", "new"),
    [
        ("egi", "a.raw", struct.pack(">2h", 256, 3), struct.pack(">2h", 256, 30_000)),
        ("mff", "a.mff/signal1.bin", struct.pack("<2i", 8448, 33), struct.pack("<2i", 8448, 10**8)),
        ("neuroscan", "a.cnt", struct.pack("<H4xH", 3, 256), struct.pack("<H4xH", 60_000, 256)),
        ("ant", "a.cnt", b"[Channels]\n3\n[Basic C", b"[Channels]\n100000000\n"),
        ("curry", "a.cdt.dpa", b"NumChannels = 3", b"NumChannels = 100000000"),
        ("curry", "a.cdt.dpa", b"ThisGroup = 3", b"ThisGroup = 100000000"),
        ("nedf", "a.nedf", b"Channels>3", b"Channels>100000000"),
        ("trc", "a.TRC", struct.pack("<3H", 4, 8, 128), struct.pack("<3H", 60_000, 8, 128)),
    ],
)
def test_an_absurd_header_is_refused(name, part, old, new, tmp_path):
    path = WRITERS[name](tmp_path)
    (tmp_path / part).write_bytes((tmp_path / part).read_bytes().replace(old, new, 1))
    with pytest.raises(InputError, match="channels, and the limit is"):
        read(path)


@pytest.mark.parametrize("suffix", [".raw", ".mff", ".cnt", ".cdt", ".nedf", ".trc"])
@pytest.mark.parametrize("size", [3, 20_000])
def test_another_kind_of_file_is_refused_by_name(suffix, size, tmp_path):
    (path := tmp_path / f"other{suffix}").write_bytes(np.random.default_rng(0).bytes(size))
    with pytest.raises(InputError, match=path.name):
        read(path)


@pytest.mark.parametrize(
    ("writer", "reference"),
    [
        (write.ant, "CPz"),
        (write.mff, "Vertex Reference"),
        (partial(write.trc, reference="A1"), "A1"),
        (write.trc, "G2"),
    ],
)
def test_the_header_names_the_reference(writer, reference, tmp_path):
    assert read(writer(tmp_path)).layout.recorded_reference == reference


def test_a_trc_keeps_notes_apart_from_triggers_and_its_marker_channel_from_the_eeg(tmp_path):
    recording = read(write.trc(tmp_path))
    assert [marker.text for marker in known.read_whole(recording)[2][:2]] == ["Note: Bébé dort", "Note: 11"]
    assert [channel.kind is Kind.EEG for channel in recording.layout.channels] == [True, True, True, False]
    notes = [(row, str(code)) for row, code in write.EVENTS]
    assert sounds(read(write.trc(tmp_path, notes=notes, events=[])))[1] == write.EVENTS


def test_ant_impedances_and_disconnections_are_cuts():
    """antio cannot write the .evt file that holds these, so they are given as it returns them."""
    triggers = [
        ("0", 10, 5, None, "Impedance", "1 2 3"),
        ("11", 20, 0, "Deviant", None, None),
        ("9001", 30, 0, "Amplifier disconnected", None, None),
        ("1", 35, 0, None, None, None),
        ("9002", 40, 0, "Amplifier reconnected", None, None),
        ("1", 50, 0, None, None, None),
    ]
    cnt = SimpleNamespace(get_trigger_count=triggers.__len__, get_trigger=triggers.__getitem__)
    assert referenced._ant_events_and_cuts(cnt) == (
        [Annotation(20, "11"), Annotation(50, "1")],
        [10, 15, 30, 40],
    )


def test_curry_labels_follow_the_columns_that_its_header_gives(tmp_path):
    recording = read(write.curry(tmp_path, columns=(2, 3, 1)))
    assert recording.layout.labels == ["Pz", "Fz", "Cz"]
    np.testing.assert_allclose(sounds(recording)[0], known.samples_uv()[:, [2, 0, 1]], atol=1e-5)


def test_an_mff_applies_its_gains(tmp_path):
    info = (path := write.mff(tmp_path)) / "info1.xml"
    gains = "<beginTime>0</beginTime><type>GCAL</type><channels><ch n='2'>1.5</ch></channels>"
    text = re.sub(r"<calibrations.*(?=</dataInfo>)", "", info.read_text(), flags=re.S)
    calibrations = f"<calibrations><calibration>{gains}</calibration></calibrations>"
    info.write_text(text.replace("</dataInfo>", f"{calibrations}</dataInfo>"))
    np.testing.assert_allclose(sounds(read(path))[0][:, :3], known.samples_uv() * [1, 1.5, 1], atol=1e-5)


def test_a_companion_left_behind_is_named(tmp_path):
    with pytest.raises(InputError, match=r"needs b\.cdt\.dpa"):
        read(write.curry(tmp_path).rename(tmp_path / "b.cdt"))
    (warning,) = read(write.ant(tmp_path).rename(tmp_path / "b.CNT")).layout.warnings
    assert "b.evt" in warning


def test_a_curry_recording_opens_from_any_of_its_files(tmp_path):
    write.curry(tmp_path), write.curry(tmp_path, old=True)
    assert [read(tmp_path / name).layout.name for name in ("a.cdt.dpa", "a.rs3")] == ["a.cdt", "a.dat"]


@pytest.mark.parametrize(
    ("writer", "module"),
    [
        (write.mff, "mffpy"),
        (write.ant, "antio.libeep"),
        (write.curry, "curryreader"),
        (write.nedf, "defusedxml"),
        (write.trc, "neo.rawio"),
    ],
)
def test_a_missing_library_names_its_install_command(writer, module, tmp_path, monkeypatch):
    path = writer(tmp_path)
    monkeypatch.setitem(sys.modules, module, None)
    command = f'{re.escape(sys.executable)}"? -m pip install {module.partition(".")[0]}$'
    with pytest.raises(InputError, match=command):
        read(path)
