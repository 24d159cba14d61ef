"""Participants: what may be typed, and where it ends up."""

import csv
import json
import os

import mne_bids
import pytest

import mmnlive
from mmnbase.problems import InputError
from mmnlive.export.bundle import export_all
from mmnlive.person import bids_label, checked_person
from mmnlive.study.activity import Booking
from mmnlive.study.runs import Activity, RunList
from mmnlive.study.table import update_table
from realtime.recording import Recorder
from realtime.result import Person
from tests import known_recording as known
from tests.stored_runs import known_batches


def record(folder, logs=None, **person):
    recorder = Recorder(folder, {"config": known.CONFIG, "participant": Person(**person).model_dump()})
    if logs:
        recorder.log(logs)
    for pulls in known_batches():
        recorder.write(pulls)
    recorder.close()
    return folder


@pytest.mark.parametrize(
    "typed",
    [
        *({"id": code} for code in ("", " ", None, "..", "a/b", "a\\b", "C:", "a.", "=1", "-a", "a" * 33)),
        *({"id": code} for code in ("nul", "COM1", "a\0", ["a"], True)),
        *({"id": "a", "age": age} for age in ("nan", -1, 131, "seven")),
        {"id": "a", "visit": "../b"},
        {"id": "a", "group": "\x1b[2J"},
        {"id": "a", "vist": "2"},
        *({"id": "a", "activity": activity} for activity in ("train", ["training"])),
        *({"id": "a", "activity": "discrimination", "feature": feature} for feature in ("pitch", ["gap"])),
        {"id": "a", "activity": "training", "feature": "gap"},
    ],
)
def test_what_cannot_be_a_participant_is_refused(typed):
    with pytest.raises(InputError):
        Booking.typed(typed)


def test_what_is_typed_is_tidied():
    person = checked_person(
        {"id": " Zoe\u0308 ", "visit": 2, "age": "0,5", "group": "a\tb\n", "operator": ""}
    )
    assert person == Person(id="Zoë", visit="2", age=0.5, group="a b")
    assert [bids_label(code) for code in ("Zoë", "sub-01", "P_0-1", "张")] == ["Zoe", "01", "P01", "u5f20"]


def test_a_recorded_name_is_never_given_again(tmp_path):
    record(tmp_path / "P01-1", id="P01", visit="1")
    (tmp_path / "notes").write_text("mine")
    (tmp_path / "P03").mkdir()  # as a crash during a fitting leaves it
    runs = RunList(tmp_path)
    runs.refresh()
    for code, visit in [("P01", "1"), ("p01", "1"), ("P-01", "2"), ("P01-1", None), ("NOTES", None)]:
        with pytest.raises(InputError):
            runs.new_folder(Person(id=code, visit=visit))
    assert runs.new_folder(Person(id="P01", visit="2")) == tmp_path / "P01-2"
    assert runs.new_folder(Person(id="P03")) == tmp_path / "P03"


def test_trainings_are_numbered_beside_a_recording_and_cannot_be_resumed(tmp_path):
    record(tmp_path / "P01-training-2", logs="training", id="P01")  # the first was deleted
    runs, person = RunList(tmp_path), Person(id="P01")
    runs.refresh()
    row = runs.runs["P01-training-2"].row()
    assert (row["activity"], row["state"], row["can_resume"]) == ("training", "interrupted", False)
    names = [runs.new_folder(person, activity).name for activity in Activity]
    assert names == ["P01", "P01-training-3", "P01-test-1"]
    for code, activity in [("p01", Activity.TRAINING), ("Progress", Activity.RECORDING)]:
        with pytest.raises(InputError):
            runs.new_folder(Person(id=code), activity)


def test_a_run_is_saved_only_if_a_result_covers_it(tmp_path):
    result, runs = record(tmp_path / "a", id="a") / "result.json", RunList(tmp_path)
    runs.refresh()
    whole_s = known.ROW_COUNT / known.RATE_HZ
    assert (runs.runs["a"].state, runs.runs["a"].duration_s) == ("interrupted", pytest.approx(whole_s))
    for copied_at_s, (duration_s, state) in enumerate([(whole_s / 2, "interrupted"), (whole_s, "saved")]):
        result.write_text(json.dumps({"duration_s": duration_s}))
        os.utime(result, (copied_at_s, copied_at_s))
        runs.refresh()
        assert runs.runs["a"].state == state


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_table_keeps_what_the_user_added(tmp_path, encoding):
    path = tmp_path / "participants.tsv"
    path.write_bytes(
        "site\tparticipant_id\tgroup\r\nMünchen\tsub-a\tmine\r\nGenève\tsub-z\r\n".encode(encoding)
    )
    assert update_table(tmp_path, [Person(id="a", group="x", age=7), Person(id="B-1", group="=1+1")]) is None
    assert [line.split("\t") for line in path.read_text("utf-8-sig").splitlines()] == [
        ["site", "participant_id", "group", "age"],
        ["München", "sub-a", "mine", "7"],
        ["Genève", "sub-z", "n/a", "n/a"],
        ["n/a", "sub-B1", "'=1+1", "n/a"],
    ]


def test_a_table_that_is_locked_or_not_understood_is_left_alone(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    path, people = tmp_path / "participants.tsv", [Person(id="a")]
    for text, is_locked in [("participant_id;age\nsub-b;3\n", False), ("participant_id\n", True)]:
        path.write_text(text)
        with monkeypatch.context() as patch:
            if is_locked:
                patch.setattr("pathlib.Path.replace", refuse)
            assert update_table(tmp_path, people).code == "participants_table"
        assert (path.read_text(), list(tmp_path.iterdir())) == (text, [path])
    assert update_table(tmp_path, people) is None
    assert "sub-a" in path.read_text()


def test_id_and_visit_reach_every_export(tmp_path):
    run = record(tmp_path / "run", id="P-01", visit="2", group="<b>", age=7)
    result, _ = export_all(run, None, None, tmp_path)
    assert result["participant"] == {"id": "P-01", "visit": "2", "group": "<b>", "age": 7, "operator": None}
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "MMN report: P-01, visit 2</title>" in report
    assert "Group &lt;b&gt; · Aged 7 years" in report
    for table in ("measures.csv", "level6.csv"):
        rows = csv.DictReader((tmp_path / table).read_text("utf-8-sig").splitlines())
        assert {(row["participant"], row["visit"]) for row in rows} == {("P-01", "2")}
    found = [mne_bids.get_entity_vals(tmp_path / "bids", entity) for entity in ("subject", "session")]
    assert found == [["P01"], ["2"]]


def test_two_people_analysed_as_one_are_pointed_out(tmp_path):
    result = mmnlive.analyze([record(tmp_path / code, id=code) for code in "ab"])
    assert result.participant is None
    assert "several_people" in [one.code for one in result.warning_details]
