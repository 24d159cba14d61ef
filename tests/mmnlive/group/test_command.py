import csv
import json

import numpy as np
import pytest
from scipy import stats

import mmnlive
from mmnbase.problems import InputError
from mmnlive.commands.group import group
from tests.known_recording import CONFIG, MMN_UV, make_raw


def bump(times_ms):
    return np.exp(-0.5 * ((times_ms - 160) / 30) ** 2)


def person(number, rate_hz=256, end_ms=380, deviants=("pitch", "gap", "length")):
    random = np.random.default_rng(number)
    times_ms = np.arange(-int(0.1 * rate_hz), end_ms / 1000 * rate_hz) / rate_hz * 1000
    wave = (-number * bump(times_ms)).tolist()

    def deviant():
        peaks = {
            name: {"amplitude_uv": random.normal(-2), "latency_ms": random.normal(160, 9), "on_edge": False}
            for name in ("dw", "df")
        }
        return {"accepted": 60, "difference_uv": wave, "waves_uv": {"df": wave}, "peaks": peaks}

    return {
        **{"format": 1, "source": f"{number}.edf", "simulated": False, "channel": "Fz", "sounds": 600},
        **{"sample_rate": rate_hz, "times_ms": times_ms.tolist(), "window_ms": [100, 230], "duration_s": 300},
        "settings": {"analysis": {"reject_uv": 80}},
        "conditions": {name: deviant() for name in deviants},
    }


@pytest.fixture
def run(tmp_path):
    """Saves results as p1, p2 and so on, and gives a reader of the tables made from them."""

    def table(name, **where):
        with (tmp_path / f"out/group-{name}.csv").open(encoding="utf-8-sig", newline="") as file:
            return [row for row in csv.DictReader(file) if where.items() <= row.items()]

    def run(results, encoding="utf-8", **options):
        for number, result in enumerate(results, start=1):
            (tmp_path / f"p{number}").mkdir(exist_ok=True)
            (tmp_path / f"p{number}/result.json").write_text(json.dumps(result), encoding=encoding)
        group([str(tmp_path / "*")], tmp_path / "out", **options)
        return table

    return run


def test_reads_what_the_engine_saves_and_says_why_there_is_no_test(run, capsys):
    table = run([mmnlive.analyze(make_raw(), CONFIG).to_dict()], encoding="utf-16")
    [row] = table("summary", measure="amplitude_uv", method="dw")
    assert (float(row["mean"]), row["sd"], row["format"]) == (pytest.approx(MMN_UV, abs=0.3), "", "1")
    assert {row["p"] for row in table("anova")} == {""}
    assert "it takes 3 people" in capsys.readouterr().err


def test_grand_average_spans_rates_and_epochs(run):
    rows = run([person(1, 128), person(2, 1000), person(3, 250, 300)])("averages", condition="gap", wave="dw")
    times_ms, mean_uv, sem_uv = (
        np.array([float(r[key]) for r in rows]) for key in ("time_ms", "mean_uv", "sem_uv")
    )
    assert (times_ms[0], times_ms[-1], len(rows)) == (-93, 296, 390)
    np.testing.assert_allclose(mean_uv, -2 * bump(times_ms), atol=1e-4)
    np.testing.assert_allclose(sem_uv, bump(times_ms) / 3**0.5, atol=1e-4)


def denoised_person(number, goal="protocol", has_plain=True):
    result = person(number, deviants=("gap",))
    result["settings"]["stopping"] = {"goal": goal}
    gap = result["conditions"]["gap"] | {"mean_amplitude_uv": -number, "goal_met": True}
    denoised = {
        **{"difference_uv": [10 * uv for uv in gap["difference_uv"]], "peak": gap["peaks"]["df"]},
        **{"mean_amplitude_uv": -(number**2), "error_uv": 0.5, "interval_uv": [-9, 1], "trials": 70},
    }
    return result | {"conditions": {"gap": (gap if has_plain else {"accepted": 0}) | {"denoised": denoised}}}


def test_each_estimate_is_averaged_over_those_who_have_it(run, capsys):
    released = person(4, deviants=("gap",))
    released["conditions"]["gap"]["mean_amplitude_uv"] = -6
    table = run([denoised_person(1), denoised_person(2), denoised_person(3, has_plain=False), released])
    assert [(row["mean_amplitude_uv"], row["denoised_uv"], row["goal"]) for row in table("measures")] == [
        *(("-1", "-1", "protocol"), ("-2", "-4", "protocol"), ("", "-9", "protocol"), ("-6", "", "snr"))
    ]
    for measure, values in {"denoised_uv": [-1, -4, -9], "mean_amplitude_uv": [-1, -2, -6]}.items():
        [row] = table("means", measure=measure)
        expected = (3, np.mean(values), *stats.ttest_1samp(values, 0).confidence_interval())
        keys = ("people", "mean", "interval_low", "interval_high")
        assert [float(row[key]) for key in keys] == pytest.approx(expected, rel=1e-5)
    for wave, peak_uv in {"denoised": -20, "dw": -7 / 3}.items():
        lowest_uv = min(float(row["mean_uv"]) for row in table("averages", wave=wave))
        assert lowest_uv == pytest.approx(peak_uv, rel=0.01)
    said = capsys.readouterr().err
    assert 'goals differ: "protocol" for p1, p2, p3; "snr" for p4' in said
    assert "(saved by an earlier version), so only in the plain means: p4 (gap)" in said
    assert "only in the denoised means: p3 (gap)" in said


def test_a_group_may_have_no_plain_average_at_all(run, capsys):
    config = CONFIG | {"analysis": {"skip_standards": 0, "reject_uv": 0.001}}
    result = mmnlive.analyze(make_raw(), config).to_dict()
    others = [denoised_person(number, has_plain=False) for number in (1, 2)]
    table = run([result, result, *others])
    [row] = table("measures", condition="deviant")
    assert float(row["denoised_peak_uv"]) == pytest.approx(MMN_UV, abs=0.4)
    said = capsys.readouterr().err
    assert "p2 is left out as a duplicate" in said
    assert "short of the stopping goal, but kept: p1 (deviant)" in said


def test_released_results_alone_say_that_they_have_no_denoised_estimate(run, tmp_path):
    table = run([person(1), person(2)])
    assert {row["denoised_missing"] for row in table("measures")} == {"saved by an earlier version"}
    assert "None of these results has a denoised" in (tmp_path / "out/group.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("polarity", "named"), [("either", "have both signs"), ("negative", "other sign: p2")]
)
def test_peaks_of_another_sign_are_named(run, capsys, polarity, named):
    results = [denoised_person(1), denoised_person(2)]
    for result in results:
        result["settings"]["analysis"]["polarity"] = polarity
    results[1]["conditions"]["gap"]["sign"] = "positive"
    results[1]["conditions"]["gap"]["peaks"]["dw"]["amplitude_uv"] = 3
    run(results)
    said = capsys.readouterr().err
    assert named in said
    assert said.count("sign") - said.count("design") == 1


def test_names_the_peaks_that_their_method_doubts(run):
    results = [person(number) for number in range(1, 4)]
    results[1]["conditions"]["gap"]["extractions"] = {"df": {"details": {"caution": "In the noise."}}}
    row, few = run(results)("warnings")
    assert "too few people" in few["warning"]
    assert row["warning"] == "Peaks by df that are in doubt but are kept: p2 (gap). In the noise."


def test_a_missing_cell_costs_only_the_tests_that_need_it(run):
    results = [person(number) for number in range(1, 6)]
    del results[0]["conditions"]["gap"]["peaks"]["df"]
    for result in results:
        for one in result["conditions"].values():
            one["peaks"]["nmf"] = one["peaks"]["dw"] | {"amplitude_uv": None}
    table = run(results)
    whole = table("anova", measure="amplitude_uv", effect="method")[0]
    assert (whole["people"], whole["df_effect"], whole["df_error"]) == ("4", "1", "3")
    assert "nmf" in whole["note"]
    assert "missing cells: p1" in whole["note"]
    assert {row["people"] for row in table("pairs", within_method="dw")} == {"5"}
    assert table("warnings")[0]["warning"] == "Missing cells for p1: gap by df (method not run)."
    [pair] = table("pairs", measure="latency_ms", within_method="df", first="pitch", second="gap")
    pitch, gap = (
        [r["conditions"][d]["peaks"]["df"]["latency_ms"] for r in results[1:]] for d in ("pitch", "gap")
    )
    assert float(pair["difference"]) == pytest.approx(np.mean(pitch) - np.mean(gap), rel=1e-5)


def test_names_all_that_could_mislead(run, capsys):
    results = [person(1), person(2) | {"simulated": True}, person(3) | {"source": "1.edf"}, person(1)]
    results[1]["settings"]["analysis"]["reject_uv"] = 100
    results[2]["conditions"]["gap"]["early_amplitude"] = True
    results[2]["conditions"]["pitch"]["peaks"]["dw"]["on_edge"] = True
    table, said = run(results), capsys.readouterr().err
    for part in (
        "p4 is left out as a duplicate",
        "Simulated runs: p2.",
        "number of sounds: p1, p3",
        "analysis.reject_uv: 100 for p2; 80 for p1, p3",
        "tests on them: p3 (gap)",
        "are kept: p3 (pitch)",
    ):
        assert part in said
    assert {(row["person"], row["deviant"]) for row in table("peaks", early_amplitude="TRUE")} == {
        ("p3", "gap")
    }
    assert {row["stopped_early"] for row in table("summary", deviant="gap")} == {"1"}


def test_text_stays_text_and_nothing_is_overwritten(run, tmp_path):
    results = [person(number, deviants=("=1+1", "<b>loud", "gap")) for number in (1, 2, 3)]
    table = run(results, deviant=["=1+1", "<b>loud"])
    assert {row["deviant"] for row in table("peaks")} == {"'=1+1", "<b>loud"}
    first = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    assert b"&lt;b&gt;loud" in first[tmp_path / "out/group.html"]
    assert b"<b>loud" not in first[tmp_path / "out/group.html"]
    run(results)
    assert all(path.read_bytes() == content for path, content in first.items())
    assert (tmp_path / "out/group-2-anova.csv").exists()


@pytest.mark.parametrize(("is_run", "sources"), [(True, {"10.edf"}), (False, {"2.edf", "10.edf"})])
def test_a_runs_folder_gives_its_last_result_and_another_folder_all(run, tmp_path, is_run, sources):
    (tmp_path / "a").mkdir()
    (tmp_path / "a" / ("raw.xdf" if is_run else "notes.txt")).touch()
    for number in (2, 10):
        (tmp_path / f"a/result-{number}.json").write_text(json.dumps(person(number)))
    assert {row["source"] for row in run([])("peaks")} == sources


@pytest.mark.parametrize(
    ("results", "options", "named"),
    [
        ([], {}, "Nothing matches"),
        ([[1]], {}, "not a saved result"),
        ([person(1) | {"format": 2}], {}, "has format 2"),
        ([person(1) | {"times_ms": [0, 1]}], {}, "not as long as times_ms"),
        ([person(1) | {"duration_s": float("nan")}], {}, "damaged at duration_s"),
        ([person(1, deviants=())], {}, "has a difference wave"),
        ([person(1)], {"method": ["ica"]}, "the method 'ica'"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(run, tmp_path, results, options, named):
    with pytest.raises(InputError, match=named):
        run(results, **options)
    assert not (tmp_path / "out").exists()
