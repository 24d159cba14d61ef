import numpy as np
import pytest

from mmnbase.problems import InputError
from realtime.files import open_recording
from tests import known_recording as known


def test_runs_follow_each_other_across_a_jump(tmp_path):
    recording = open_recording([known.write(tmp_path / "run1.csv"), str(known.write(tmp_path / "run2.xdf"))])
    _, stamps_s, markers = known.read_whole(recording)
    assert np.flatnonzero(np.diff(stamps_s) >= 10).tolist() == [known.ROW_COUNT - 1]
    assert known.marker_rows(stamps_s, markers) == [*known.ROWS, *(known.ROWS + known.ROW_COUNT)]
    assert recording.duration_s == 80
    assert known.read_whole(recording)[2] == markers


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda raw: raw.resample(128, verbose="error"), "256 Hz and the other at 128 Hz"),
        (lambda raw: raw.drop_channels("Pz"), "only one of them has Pz"),
        (lambda raw: raw.reorder_channels(["Pz", "Cz", "Fz"]), "different orders"),
        (lambda raw: raw.set_channel_types({"Cz": "eog"}), "bad mark of Cz"),
    ],
)
def test_refuses_runs_that_do_not_match(change, message):
    with pytest.raises(InputError, match=message):
        open_recording([known.make_raw(), change(known.make_raw())])


@pytest.mark.parametrize("suffix", [".csv", ".xdf", ".edf", ".bdf", ".vhdr", ".fif", ".set", ".docx"])
@pytest.mark.parametrize("content", [b"", bytes(range(256)) * 9], ids=["empty", "damaged"])
def test_names_a_file_that_holds_no_recording(tmp_path, suffix, content):
    path = tmp_path / f"broken{suffix}"
    path.write_bytes(content)
    with pytest.raises(InputError, match=path.name):
        open_recording(path)


def test_refuses_what_is_not_a_recording(tmp_path):
    path = known.write(tmp_path / "run.csv")
    for source, message in [
        ([], "at least one"),
        (tmp_path / "absent.edf", "no file"),
        (tmp_path, "is a folder"),
        ([path, path], "given twice"),
        (np.zeros((3, 9)), "ndarray"),
    ]:
        with pytest.raises(InputError, match=message):
            open_recording(source)
