import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.power import TTestPower

import mmnlive
from mmnbase.problems import InputError
from mmnlive.commands.group import group
from mmnlive.group.analysis import analyse_group
from mmnlive.group.task_figures import task_plates
from tests.mmnlive.group.test_command import person

RELEASED = Path(__file__).parents[2] / "release/files"
LEVELS, DAYS = [460, 500, 560], 5
RNG = np.random.default_rng(0)
LOGS = RNG.normal(1, 0.2, (8, DAYS)) - np.outer([0.3] * 4 + [0] * 4, range(DAYS))  # four learn, four are sham
LIMENS = RNG.uniform(20, 60, (8, 2))
ENTROPIES = RNG.uniform(0.5, 0.9, (8, len(LEVELS)))
SLOPES = np.polyfit(range(DAYS), LOGS.T, 1)[0]


def training(number, day, definition="half_of_largest"):
    threshold = np.exp(LOGS[number, day])
    feature = {"unit": "%", "threshold": threshold, "interval": [threshold / 2, threshold * 2], "trials": 300}
    return {"sham": number >= 4, "features": {"frequency": feature | {"definition": definition}}}


def hearing(number, visit):
    limen = LIMENS[number, visit]
    return {
        "feature": "duration",
        "unit": "ms",
        "reference": 500,
        "levels": LEVELS,
        "limen": {"value": limen},
    }


def rhythms(number):
    """People differ in their number of trials, and the first has no clean one at the lowest level."""
    levels = {}
    for level, entropy in zip(LEVELS, ENTROPIES[number], strict=True):
        cell = {"energy": {"delta": 1 - entropy}, "entropy": entropy, "windows": number + 1}
        if (number, level) == (0, 460):
            cell = {"energy": {"delta": None}, "entropy": None, "windows": 0}
        levels[f"{level} ms"] = {"electrodes": {"T7": cell}, "regions": {"temporal": cell}}
    return {"levels": levels}


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(content))


def save_person(study, number, trained=training):
    """A test, five trainings, a test and an MMN recording, with the history and progress of each run."""
    code, history = f"P{number}", []
    runs = [hearing(number, 0), *(trained(number, day) for day in range(DAYS)), hearing(number, 1)]
    for at, summary in enumerate(runs):
        kind = "training" if "sham" in summary else "discrimination"
        entry = {"run_id": f"{number}_{at}", "kind": kind, "date": f"2026-03-0{at + 1}T10:00:00+01:00"}
        entry["summary"] = summary
        own = summary | {"participant": code, "history": history}
        if kind == "discrimination":
            own |= {"run_id": entry["run_id"], "history": [*history, entry]}
        result = person(9) | {kind: own, "rhythms": rhythms(number) if at == 0 else {}}
        write(study / f"{code}-{at}/result.json", result)
        stored = study / f"progress/{code}-{number:012}/{entry['run_id']}-{at:012}.json"
        write(stored, {"format": 1, "participant": code, **entry})
        history.append(entry)
    write(study / f"{code}/result.json", person(number + 1) | {"participant": {"id": code}})


@pytest.fixture
def study(tmp_path):
    for number in range(8):
        save_person(tmp_path, number)
    return tmp_path


def analysed(study, *patterns, **options):
    return analyse_group([str(study / one) for one in patterns or [""]], study / "out", **options)


def found(analysis, measure="log_threshold_per_day"):
    return {(one.group, one.versus): one for one in analysis.tasks.tests if one.measure == measure}


@pytest.mark.parametrize("patterns", [[""], ["*"], ["progress"], ["P?-?"], ["P?-6"], ["P?-5", "progress/*"]])
def test_arms_are_compared_as_scipy_does_and_each_day_counts_once(study, patterns):
    analysis = analysed(study, *patterns)
    changes = np.log(LIMENS[:, 1] / LIMENS[:, 0])
    for measure, values, steps in (
        ("log_threshold_per_day", SLOPES, DAYS - 1),
        ("log_limen_change", changes, 1),
    ):
        expected = {
            ("training", None): stats.ttest_1samp(values[:4], 0),
            ("sham", None): stats.ttest_1samp(values[4:], 0),
            ("training", "sham"): stats.ttest_ind(values[:4], values[4:], equal_var=False),
        }
        assert found(analysis, measure).keys() == expected.keys()
        for key, test in expected.items():
            row = found(analysis, measure)[key]
            assert (row.statistic, row.p, row.df) == pytest.approx((*test, test.df))
            ratios = np.exp(steps * np.array(test.confidence_interval()))
            assert (row.ratio_low, row.ratio_high) == pytest.approx(ratios)
    assert {len(own) for own in analysis.tasks.people.values()} == {DAYS + 2}
    size = np.log(found(analysis)["sham", None].smallest_fold) / (DAYS - 1) / SLOPES[4:].std(ddof=1)
    assert TTestPower().power(size, 4, 0.05) == pytest.approx(0.8, abs=1e-3)


def test_a_training_that_was_analysed_again_takes_its_entrys_place(study):
    def old(number, day):
        summary = training(number, DAYS - 1 - day, "logistic_midpoint")
        summary["features"]["frequency"]["trials"] = 250
        return summary

    save_person(study, 0, old)
    analysis = analysed(study)
    assert found(analysis)["training", None].people == 3
    assert any("another definition: P0." in line for line in analysis.warnings)
    for day in range(DAYS):
        result = json.loads((path := study / f"P0-{day + 1}/result.json").read_text())
        write(path, result | {"training": result["training"] | training(0, day)})
    again = analysed(study)
    assert (again.tasks.changes[0].value, len(again.tasks.people["P0"])) == (pytest.approx(SLOPES[0]), 7)


def test_both_arms_exclusions_and_groups(study):
    save_person(study, 0, lambda number, day: training(number, day) | {"sham": day == 2})
    rows = [f"p{number}\t{'AB'[number % 2]}" for number in range(8)]
    (study / "participants.tsv").write_text("\n".join(["participant_id\tsite", *rows]))
    analysis = analysed(study, "progress", by="site")
    assert any("both real and sham training: P0." in line for line in analysis.warnings)
    assert {key: one.people for key, one in found(analysis).items() if key[1]} == {
        ("A, training", "A, sham"): 3,
        ("A, training", "B, training"): 3,
        ("A, sham", "B, sham"): 4,
        ("B, training", "B, sham"): 4,
    }
    group([str(study)], study / "out", exclude=["P7", "P1-5"])
    rows = json.loads((study / "out/group.json").read_bytes())["tables"]["changes"]
    assert [one["days"] for one in rows if one["days"]] == [4, 5, 5, 5, 5, 5]
    with pytest.raises(InputError, match="Nobody has the id 'P8'"):
        group([str(study / "progress")], study / "out", exclude=["P8"])


def save_progress(folder, number, summaries):
    for at, summary in enumerate(summaries):
        entry = {
            "run_id": f"{number}_{at}",
            "date": f"2026-03-{at + 1:02}T10:00:00+01:00",
            "summary": summary,
        }
        entry["kind"] = "training" if "sham" in summary else "discrimination"
        write(folder / f"P{number}/run-{at:012}.json", {"format": 1, "participant": f"P{number}", **entry})


def test_a_broken_off_test_serves_only_for_want_of_a_whole_one_and_is_named(tmp_path):
    before, after, trained = hearing(0, 0), hearing(0, 1), training(0, 0)
    broken = before | {"limen": {"value": 300}, "planned": 110, "message": "Trials answered: 0 of 110."}
    save_progress(tmp_path, 0, [before, broken, trained, broken, after])
    save_progress(tmp_path, 1, [broken, before, after, broken])
    save_progress(tmp_path, 2, [before, trained, broken])
    analysis = analysed(tmp_path)
    limens = [(one.before, one.after) for one in analysis.tasks.changes if one.before]
    assert limens == [tuple(LIMENS[0]), tuple(LIMENS[0]), (LIMENS[0, 0], 300)]
    assert any(line.endswith("a remark: P2 (Trials answered: 0 of 110).") for line in analysis.warnings)


def test_a_course_of_unusual_length_is_named(tmp_path):
    for number, days in enumerate([5, 5, 4, 2, 5]):
        save_progress(tmp_path, number, [training(number, day) for day in range(days)])
    [line] = [one for one in analysed(tmp_path).warnings if "far from the usual 5 days" in one]
    assert line.endswith(": P3 (2 days).")


def test_each_kind_of_run_goes_to_its_own_analysis(study):
    for name, pattern in {"all": "", "mmn": "P?", "tests": "P?-0"}.items():
        group([str(study / pattern)], study / "out" / name)
    whole, mmn, tests = (
        json.loads((study / f"out/{name}/group.json").read_bytes())["tables"]
        for name in ("all", "mmn", "tests")
    )
    assert all(whole[name] == mmn[name] for name in mmn.keys() - {"tests", "warnings"})
    assert whole["tests"][: len(mmn["tests"])] == mmn["tests"]
    assert tests.keys() == {"limens", "limen-means", "rhythms"}
    assert all(whole[name] == tests[name] for name in tests)
    assert "MMN" not in (study / "out/tests/group.html").read_text("utf-8")
    limen = tests["limen-means"][0]
    assert (limen["mean"], limen["sd"]) == pytest.approx((LIMENS[:, 0].mean(), LIMENS[:, 0].std(ddof=1)))
    for row in tests["rhythms"]:
        each = ENTROPIES[int(row["level"] == 460) :, LEVELS.index(row["level"])]
        expected = (len(each), each.mean(), stats.sem(each), 1 - each.mean())
        assert (row["people"], row["entropy"], row["entropy_sem"], row["delta"]) == pytest.approx(expected)
    assert len(tests["rhythms"]) == 2 * len(LEVELS)


def test_figures_show_the_arms_and_the_mean_limen(study):
    plates = {one.name: one for one in task_plates(analysed(study).tasks)}
    assert b">sham<" in plates["group-change-thresholds"].files["svg"]
    assert b">temporal<" in plates["group-entropy-regions"].files["svg"]
    assert f"mean limen, {LIMENS[:, 0].mean():.3g} ms" in plates["group-energy"].caption


def test_reads_what_the_product_saves(tmp_path):
    """The recordings are those whose entries are in the progress, and the second file there is damaged."""
    shutil.copytree(RELEASED / "progress", tmp_path / "progress")
    (tmp_path / f"progress/P01-2758a1c329d4/lost-{0:012}.json").write_text("{")
    for name in ("training", "discrimination"):
        write(tmp_path / name / "result.json", mmnlive.analyze(RELEASED / name).to_dict())
    analysis = analysed(tmp_path)
    assert [bool(one.result) for one in analysis.tasks.people["P01"]] == [True, True]
    assert not analysis.study.people
    assert "is left out: it is damaged" in analysis.warnings[0]
