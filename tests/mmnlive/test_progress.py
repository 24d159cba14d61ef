import json
import subprocess
import sys

import pytest

from mmnbase.problems import InputError
from mmnlive.progress import ProgressStore
from tests.study_days import behaviour, trained, training


def test_a_run_is_replaced_in_its_place_and_the_next_day_starts_from_the_last_threshold(tmp_path):
    store = ProgressStore("P01", tmp_path)
    store.save("z", "training", training(9, gap=trained(4)))
    first_date = store.history()[0]["date"]
    store.save("y", "discrimination", behaviour(40))
    store.save("x", "training", training(6, gap=trained(None)))
    store.save("z", "training", training(8, gap=trained(3)))

    later = ProgressStore(" P01 ", tmp_path)
    assert [entry["run_id"] for entry in later.history()] == ["z", "y", "x"]
    assert later.history()[0]["date"] == first_date
    assert later.history()[1]["summary"] == behaviour(40)
    assert later.latest_thresholds() == {"duration": trained(6), "gap": trained(3)}


def test_codes_stay_apart_and_inside_the_folder(tmp_path):
    codes = ["p01", "P01", "007", "7", "../up", "a/b", "a_b", "CON", "耳", "*", "x" * 100]
    for number, code in enumerate(codes, start=1):
        ProgressStore(code, tmp_path / "all").save("../run", "training", training(number))
    found = [ProgressStore(code, tmp_path / "all").latest_thresholds()["duration"] for code in codes]
    assert [one["threshold"] for one in found] == list(range(1, len(codes) + 1))
    assert len({path.parent.name.lower() for path in tmp_path.glob("all/*/*.json")}) == len(codes)


@pytest.mark.parametrize("code", ["", "  ", "a\nb", "x" * 101, "\udc80"])
def test_an_unusable_code_is_refused(tmp_path, code):
    with pytest.raises(InputError, match="--participant"):
        ProgressStore(code, tmp_path)


def test_an_unusable_folder_is_refused_before_the_run(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="--progress"):
        ProgressStore("P01", tmp_path / "file")


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[: len(text) // 2],
        lambda text: "",
        lambda text: "[]",
        lambda text: json.dumps(json.loads(text) | {"format": 2}),
        lambda text: json.dumps(json.loads(text) | {"date": "yesterday"}),
        lambda text: text.replace('"threshold":5', '"threshold":"5"'),
    ],
)
def test_a_damaged_file_costs_its_own_run_only_and_is_kept(tmp_path, damage):
    store = ProgressStore("P01", tmp_path)
    store.save("first", "training", training(9))
    store.save("second", "training", training(5))
    (path,) = store.folder.glob("second*")
    path.write_text(text := damage(path.read_text()))
    assert store.latest_thresholds()["duration"]["threshold"] == 9
    assert [str(path) in warning for warning in store.warnings] == [True]
    store.save("third", "training", training(4))
    assert path.read_text() == text


def test_a_crash_within_a_saving_leaves_the_one_before(tmp_path):
    script = """
import os, pathlib, sys
from mmnlive.progress import ProgressStore
store = ProgressStore("P01", pathlib.Path(sys.argv[1]))
store.save("run", "training", {"features": {"gap": {"threshold": 9}}})
os.fsync = lambda handle: (os.ftruncate(handle, 20), os._exit(9))
store.save("run", "training", {"features": {"gap": {"threshold": 5}}})
"""
    assert subprocess.run([sys.executable, "-c", script, tmp_path], check=False).returncode == 9
    store = ProgressStore("P01", tmp_path)
    assert (store.latest_thresholds(), store.warnings) == ({"gap": {"threshold": 9}}, [])
