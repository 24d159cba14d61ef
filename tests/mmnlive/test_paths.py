import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from mmnbase.problems import InputError
from mmnlive.paths import output_folder, save_new, save_result


def test_an_earlier_result_is_never_overwritten(tmp_path):
    folder = tmp_path / "new" / "folder"
    paths = [save_result({"run": run}, folder) for run in range(3)]
    assert [path.name for path in paths] == ["result.json", "result-2.json", "result-3.json"]
    assert [json.loads(path.read_text(encoding="utf-8"))["run"] for path in paths] == [0, 1, 2]
    assert set(folder.iterdir()) == set(paths)


@pytest.mark.parametrize("below", ["", "deeper"])
def test_a_file_in_the_way_is_refused_before_and_after_a_run(tmp_path, below):
    (tmp_path / "taken").touch()
    with pytest.raises(InputError, match=r"taken.*--out"):
        output_folder(tmp_path / "taken" / below)
    with pytest.raises(InputError, match=r"taken.*--out"):
        save_result({}, tmp_path / "taken" / below)


@pytest.fixture
def scanned(monkeypatch):
    """As on a memory stick under Windows: no links, and a virus scanner that holds each new file at first."""
    seen = set()

    def held_once(act):
        def held(path, *arguments, **options):
            if (act, path) not in seen:
                seen.add((act, path))
                raise PermissionError
            return act(path, *arguments, **options)

        return held

    for name in ("rename", "replace", "unlink", "hardlink_to"):
        monkeypatch.setattr(Path, name, held_once(getattr(Path, name)))


@pytest.mark.usefixtures("scanned")
def test_a_virus_scanner_fails_neither_a_result_nor_a_folder(tmp_path):
    assert json.loads(save_result({"run": 1}, tmp_path).read_bytes()) == {"run": 1}
    assert save_new(tmp_path, lambda scratch: (scratch / "bids").mkdir()) == [tmp_path / "bids"]
    assert {path.name for path in tmp_path.iterdir()} == {"result.json", "bids"}


def test_results_saved_at_once_all_keep_a_name(tmp_path):
    with ThreadPoolExecutor(8) as pool:
        paths = list(pool.map(lambda run: save_result({"run": run}, tmp_path), range(24)))
    assert [json.loads(path.read_bytes())["run"] for path in paths] == list(range(24))
