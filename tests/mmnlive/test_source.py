import json

import pytest

import mmnlive
from mmnbase.problems import InputError
from mmnlive.discrimination.summary import BEGINNING
from tests.lsl_tools import running
from tests.stored_runs import known_batches, record

MINE = {"conditions": {"standard": [1], "mine": [11]}}


def conditions(*arguments):
    return list(mmnlive.analyze(*arguments).to_dict()["conditions"])


def test_a_run_brings_its_last_settings_unless_others_are_given(tmp_path):
    path = record(tmp_path, known_batches(), {}, [("settings", {"config": MINE})])
    assert conditions(tmp_path) == conditions(path) == ["standard", "mine"]
    assert conditions(tmp_path, {"conditions": {"standard": [1], "other": [11]}}) == ["standard", "other"]


def test_a_run_in_two_parts_gives_the_result_of_one(tmp_path):
    batches = list(known_batches())
    record(tmp_path / "one", batches, MINE)
    first, _ = record(tmp_path / "two", batches[:17], MINE), record(tmp_path / "two", batches[17:], MINE)
    result = mmnlive.analyze(tmp_path / "two").to_dict()
    assert result == mmnlive.analyze(tmp_path / "one").to_dict()
    assert result["conditions"]["mine"]["accepted"] > 5
    assert "one of 2 parts" in mmnlive.analyze(first).to_dict()["warnings"][-1]


def test_runs_with_different_settings_need_a_choice(tmp_path):
    runs = [record(tmp_path / "a", known_batches(), MINE), record(tmp_path / "b", known_batches())]
    with pytest.raises(InputError, match=r"different \[conditions\].*--config"):
        mmnlive.analyze(runs)
    sounds = [mmnlive.analyze(source, MINE).to_dict()["sounds"] for source in (runs[0], runs)]
    assert sounds[1] == 2 * sounds[0]


def test_several_behavioural_tests_say_why_they_give_no_fit(tmp_path):
    log = [(BEGINNING, {"settings": {}, "participant": None, "run_id": "a"})]
    with_eeg = [record(tmp_path / name, known_batches(), MINE, log) for name in "ab"]
    assert "one run at a time" in mmnlive.analyze(with_eeg).to_dict()["warnings"][-1]
    without = [record(tmp_path / name, [], MINE, log) for name in "cd"]
    assert mmnlive.analyze(without[:1]).to_dict()["discrimination"]["planned"] == 110
    for runs in (without, [with_eeg[0], without[0]]):
        with pytest.raises(InputError, match="one run at a time"):
            mmnlive.analyze(runs)


def test_analyze_saves_notes_warnings_and_a_report_and_overwrites_nothing(tmp_path):
    record(
        tmp_path, known_batches(), MINE, [("note", {"text": "Asleep"}), ("warning", {"text": "Odd clock"})]
    )
    (tmp_path / "result.json").write_text("live")
    with running(tmp_path, "analyze", ".", "--out", ".") as command:
        assert command.wait() == 0, command.stderr
    result = json.loads((tmp_path / "result-2.json").read_text(encoding="utf-8"))
    assert result["notes"] == [{"elapsed_s": 40, "text": "Asleep"}]
    assert result["warnings"][-1] == "Odd clock"
    assert (tmp_path / "result.json").read_text() == "live"
    assert "Asleep" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "mine" in (tmp_path / "measures.csv").read_text(encoding="utf-8")
