"""The list of arms, and what its refusals and warnings give away."""

import random
from datetime import date

import pytest
from typer.testing import CliRunner

from mmnbase.problems import InputError
from mmnlive.cli import app
from mmnlive.progress import ProgressStore
from mmnlive.training.arms import ShamList, drawn_arms
from mmnlive.training.summary import opening_lines
from mmnlive.training.terms import Terms
from realtime.training import TrainingSettings


def listing(folder, text):
    (folder / "arms.csv").write_text(text, "utf-8")
    return ShamList(folder / "arms.csv")


def test_a_list_is_read_as_a_spreadsheet_saves_it(tmp_path):
    arms = listing(tmp_path, "Allocation\n\nArm;Participant\n Sham ;sub-P01\nreal;2\n")
    assert (arms.is_sham("P01"), arms.is_sham("002")) == (True, False)
    with pytest.raises(InputError, match="P03 is not in"):
        arms.is_sham("P03")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,arm\nP01,real\nP02,shma\n", "Entry 2 .* no known arm"),
        ("id,arm\nP01,real\nP02,\n", "Entry 2 .* no known arm"),
        ("id\tarm\nP01,real\n", "Entry 1 .* no known arm"),
        ("id,arm\nP01,real\nP02,real\nsub-p01,real\n", "Entries 1 and 3"),
        ("arm,id\nreal,P01,late\n", "not a table"),
        ("P01,real\n", "not a table"),
        ("id,group\nP01,real\n", "not a table"),
    ],
)
def test_a_faulty_list_is_refused_without_quoting_it(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        listing(tmp_path, text)
    words = str(refusal.value).replace(str(tmp_path), "")
    assert [cell for cell in ("P0", "real", "shma") if cell in words] == []


def test_the_opening_is_the_same_in_both_arms_and_a_blind_person_stays_blind(tmp_path):
    store, settings = ProgressStore("P01", tmp_path), TrainingSettings()

    def openings():
        lists = (listing(tmp_path, f"id,arm\nP01,{arm}\n") for arm in ("sham", "training"))
        return [opening_lines(Terms.for_today(settings, store, one)) for one in lists]

    store.save("practice", "training", {"sham": False, "features": {}})
    sham, real = openings()
    assert sham == real
    store.save("first", "training", {"sham": True, "blind": True, "features": {}})
    kept, changed = openings()
    assert changed == [*kept, "Warning: The list gives P01 another arm than last time. Ask whoever keeps it."]
    with pytest.raises(InputError, match="Give --sham-list"):
        Terms.for_today(settings, store)
    arms = listing(tmp_path, "id,arm\nP01,sham\n")
    for wrong in [(TrainingSettings(sham=True), store), (settings, None)]:
        with pytest.raises(InputError, match="--sham-list"):
            Terms.for_today(*wrong, arms)


def test_two_runs_on_one_date_are_one_day():
    runs = [("training", 1), ("training", 1), ("discrimination", 2), ("training", 3)]
    history = [{"kind": kind, "date": f"2026-03-0{day}T10:00:00+01:00", "summary": {}} for kind, day in runs]
    terms = Terms(settings=TrainingSettings(), participant="P01", history=history)
    briefings = [terms.briefing(date(2026, 3, day)) for day in (3, 4)]
    assert [(one["day"], one["earlier_today"]) for one in briefings] == [(2, 1), (3, 0)]


def test_a_drawn_list_is_balanced_throughout_and_never_replaced(tmp_path):
    for count in range(2, 40):
        shams = [arm == "sham" for arm in drawn_arms(count, random.Random(count))]
        assert abs(2 * sum(shams) - count) == count % 2
        assert max(abs(2 * sum(shams[:end]) - end) for end in range(count)) <= 3
    assert len({tuple(drawn_arms(12, random.Random(seed))) for seed in range(10)}) > 5
    arguments = ["allocate", str(tmp_path / "arms.csv"), "--people", "12"]
    assert "sham" not in CliRunner().invoke(app, arguments).output
    arms = ShamList(tmp_path / "arms.csv")
    assert sum(arms.is_sham(f"P{number:02}") for number in range(1, 13)) == 6
    assert "exists" in str(CliRunner().invoke(app, arguments).exception)
