from pathlib import Path

import pytest

from mmnbase.folders import nearest_writable, put_in_place, scratch_folder


def test_the_probe_leaves_nothing_and_fails_beneath_a_file(tmp_path):
    assert nearest_writable(tmp_path / "not" / "yet") == tmp_path
    assert not list(tmp_path.iterdir())
    (tmp_path / "file").touch()
    with pytest.raises((NotADirectoryError, FileNotFoundError)):
        nearest_writable(tmp_path / "file" / "run")


def test_drafts_have_the_rights_of_any_new_folder_and_go(tmp_path):
    (plain := tmp_path / "plain").mkdir()
    with scratch_folder(tmp_path) as scratch:
        (scratch / "draft").touch()
        assert scratch.stat().st_mode == plain.stat().st_mode
    assert list(tmp_path.iterdir()) == [plain]


def test_a_file_that_is_held_for_a_moment_is_still_replaced(tmp_path):
    refusals = [PermissionError, PermissionError]

    class Scanned(type(tmp_path)):
        def replace(self, target):
            if refusals:
                raise refusals.pop()
            return Path(self).replace(target)

    (tmp_path / "draft").write_bytes(b"new")
    (tmp_path / "file").write_bytes(b"old")
    put_in_place(Scanned(tmp_path / "draft"), tmp_path / "file")
    assert (tmp_path / "file").read_bytes() == b"new"
