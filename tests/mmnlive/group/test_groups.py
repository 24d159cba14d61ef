import json

import numpy as np
import pytest
from scipy import stats

from mmnbase.problems import InputError
from mmnlive.group.analysis import analyse_group
from mmnlive.group.participants import matched_ids, read_table
from mmnlive.group.report import group_html
from mmnlive.group.rule import ExclusionRule
from mmnlive.group.tables import group_tables

AMPLITUDES_UV = np.random.default_rng(0).normal(-2, 1, (9, 2))  # by person and visit


def save(study, number, visit=None, accepted=60, folder=None, **changes):
    uv, code = AMPLITUDES_UV[number, int(visit == "post")], f"{number:03}"
    peak = {"amplitude_uv": uv, "latency_ms": 150 + number}
    denoised = {"mean_amplitude_uv": uv / 2, "error_uv": 0.2, "interval_uv": [-3, 0], "peak": peak}
    deviant = {
        **{"accepted": accepted, "rejected": 10 * number, "mean_amplitude_uv": uv, "sme_uv": number / 10},
        **{"difference_uv": [0, uv, uv / 3], "peaks": {"dw": peak}, "standard": "da"},
        "denoised": denoised | {"difference_uv": [0, uv / 2, 0], "trials": 70},
        "windows": {"p3a": {"mean_amplitude_uv": -uv, "denoised": denoised | {"mean_amplitude_uv": 7}}},
        "halves_uv": {"mmn": [uv + number / 9, uv - number / 9]},
    }
    result = {
        **{
            "format": 1,
            "simulated": False,
            "channel": "Fz",
            "sounds": 600,
            "sample_rate": 10,
            "duration_s": 9,
        },
        **{
            "times_ms": [-100, 150, 300],
            "window_ms": [100, 230],
            "participant": {"id": code, "visit": visit},
        },
        "settings": {"analysis": {"windows": {"p3a": [250, 300]}}},
        "conditions": {"da": {"accepted": 300}, "ba": deviant},
    }
    path = study / (folder or "-".join(filter(None, [code, visit]))) / "result.json"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(result | changes))


@pytest.fixture
def study(tmp_path):
    rows = [f"sub-{number:03}\t{'control' if number < 5 else 'DLD'}" for number in range(1, 9)]
    (tmp_path / "participants.tsv").write_text("\n".join(["participant_id\tgroup", *rows]))
    for number in range(1, 9):
        save(tmp_path, number)
    return tmp_path


def analysed(study, by="group", **options):
    return analyse_group([str(study)], study / "out", by=by, **options)


def found(analysis, test, **where):
    where = {"test": test, "window": "mmn", "measure": "mean_amplitude_uv"} | where
    [row] = [one for one in analysis.tests if where.items() <= one._asdict().items()]
    return row


def test_two_groups_get_tidy_rows_welchs_t_and_reliability(study):
    analysis, controls, patients = analysed(study), AMPLITUDES_UV[1:5, 0], AMPLITUDES_UV[5:, 0]
    rows = group_tables(analysis)["group-measures.csv"]
    keys = (
        "participant",
        "group",
        "condition",
        "window",
        "mean_amplitude_uv",
        "denoised_uv",
        "window_end_ms",
    )
    assert len(rows) == 16
    assert [rows[1][key] for key in keys] == ["001", "control", "ba", "p3a", -controls[0], 7, 300]
    row, welch = found(analysis, "groups"), stats.ttest_ind(controls, patients, equal_var=False)
    assert (row.group, row.versus, row.comparisons) == ("control", "DLD", 2)
    assert (row.statistic, row.p, row.p_corrected) == pytest.approx((*welch, min(1, 2 * welch.pvalue)))
    zero = found(analysis, "zero", group="DLD", measure="denoised_uv")
    assert (zero.difference, zero.p) == pytest.approx(
        (patients.mean() / 2, stats.ttest_1samp(patients, 0)[1])
    )
    [together] = [one for one in analysis.reliability if (one.group, one.window) == ("all", "mmn")]
    r = np.corrcoef(*(AMPLITUDES_UV[1:, 0] + sign * np.arange(1, 9) / 9 for sign in (1, -1)))[0, 1]
    assert (together.r, together.spearman_brown) == pytest.approx((r, 2 * r / (1 + r)))
    assert analysis.quality[0].sme_rms_uv == pytest.approx(0.075**0.5)
    [warning] = analysis.warnings  # four people give 8 signs, but 35 divisions into two groups of four
    assert "against zero (control, DLD) have too few people" in warning


def test_visits_are_compared_within_people_and_nobody_counts_twice(study):
    for number in range(1, 9):
        save(study, number, "pre", folder=f"{number:03}")
        if number != 2:
            save(study, number, "post")
    analysis, changes = analysed(study), np.diff(AMPLITUDES_UV)[:, 0]
    assert [found(analysis, "groups", visit=visit).people for visit in ("pre", "post")] == [8, 7]
    row, paired = (
        found(analysis, "visits", group="control"),
        stats.ttest_rel(*AMPLITUDES_UV[[1, 3, 4]].T[::-1]),
    )
    assert (row.visit, row.versus, row.statistic) == ("post", "pre", pytest.approx(paired.statistic))
    assert "control (visit post − pre)" in group_html(analysis)
    welch = stats.ttest_ind(changes[[1, 3, 4]], changes[5:], equal_var=False)
    assert found(analysis, "change").p == pytest.approx(welch.pvalue)
    [pooled] = [
        one for one in analysis.means if (one["window"], one["measure"]) == ("mmn", "mean_amplitude_uv")
    ]
    assert (pooled["people"], pooled["mean"]) == (8, pytest.approx(AMPLITUDES_UV[1:, 0].mean()))


@pytest.mark.parametrize(
    ("rule", "excluded"),
    [
        (ExclusionRule(), ["001"]),
        (ExclusionRule(min_trials=19, max_rejected_percent=55), ["008"]),
        (ExclusionRule(0, max_error_uv=0.75, excluded=("sub-002",)), ["002", "008"]),
    ],
)
def test_the_excluded_keep_their_rows_and_leave_the_tests(study, rule, excluded):
    save(study, 1, accepted=19)
    analysis = analysed(study, rule=rule)
    assert [one.participant for one in analysis.exclusions] == excluded
    assert [row["participant"] for row in analysis.measures[::2] if row["excluded"]] == excluded
    assert (
        found(analysis, "groups").people == 8 - len(excluded) == sum(one.people for one in analysis.quality)
    )
    assert {one.people for one in analysis.clusters if one.test == "groups"} == {8 - len(excluded)}


def test_ids_that_do_not_match_are_named_both_ways(study):
    save(study, 1, participant=None)
    save(study, 2, participant={"id": "2", "group": "DLD"})
    save(study, 3, participant={"id": "x3"})
    save(study, 0, folder="again", participant={"id": "008"})
    analysis = analysed(study, by="Group")
    said = " ".join(analysis.warnings)
    for part in ("participants: x3.", "no result here: sub-003.", "table's 'control'", "008 is left out"):
        assert part in said
    assert found(analysis, "groups").people == 7


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('participant_id,Größe,\r\n7,"1.5",\r\n,,\r\n', "utf-8-sig"),
        ("sep=;\r\nParticipant_ID;Größe\r\n7; 1,5\r\n", "cp1252"),
        ("Our study, 2026\r\rGröße\tparticipant_id\r1,5\t7\r", "utf-16"),
    ],
)
def test_a_table_is_read_however_excel_saved_it(tmp_path, text, encoding):
    (tmp_path / "table.csv").write_bytes(text.encode(encoding))
    assert read_table(tmp_path / "table.csv") == [("7", None, {"Größe": "1.5"})]


def test_a_loose_likeness_counts_only_if_it_is_unique():
    matched = matched_ids(["P01", "007", "A_1", "01", "001"], ["p01", "7", "a1", "1"])
    assert matched == {"P01": "p01", "007": "7", "A_1": "a1"}


@pytest.mark.parametrize(
    ("table", "options", "named"),
    [
        ("id;group\n1;DLD", {}, "listed twice"),
        ("name;group\n1;DLD", {}, "no column participant_id"),
        ("id,age\n1,7,5", {}, "more cells than headings"),
        ("id", {"by": "sex"}, "--by one of group"),
        ("id", {"rule": ExclusionRule(excluded=("9",))}, "Nobody has the id '9'"),
    ],
)
def test_bad_input_is_named(study, table, options, named):
    (study / "participants.csv").write_text(table)
    with pytest.raises(InputError, match=named):
        analysed(study, **options)
