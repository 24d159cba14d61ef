import json

import numpy as np
import pytest
from typer.testing import CliRunner

from mmnbase.problems import InputError
from mmnlive.cli import app
from realtime.methods.meyer.template import generic_mmn, read_template

CLEAN = "time_ms,value\n" + "".join(f"{10.5 * n},{np.sin(n / 3):.3f}\n" for n in range(20))


def wavelet(*arguments):
    return CliRunner().invoke(app, ["wavelet", *map(str, arguments)], catch_exceptions=False).stdout


def person(folder, seed, gain=3.0, rate=250, channel="Fz"):
    times_ms = np.arange(-100, 380, 1000 / rate)
    standard, deviant = np.random.default_rng(seed).normal(0, 0.3, (2, len(times_ms)))
    deviant += gain * np.interp(times_ms, generic_mmn().times_ms, generic_mmn().values)
    conditions = {
        "standard": {"accepted": 60, "average_uv": standard.tolist()},
        "=pitch": {
            "accepted": 60,
            "average_uv": deviant.tolist(),
            "difference_uv": (deviant - standard).tolist(),
        },
        "gap": {"accepted": 0, "average_uv": None, "difference_uv": None},
    }
    result = {"format": 1, "channel": channel, "times_ms": times_ms.tolist(), "window_ms": [100, 230]}
    result |= {"simulated": True, "sample_rate": rate, "duration_s": 60, "sounds": 120, "settings": {}}
    path = folder / f"{seed}.json"
    path.write_text(json.dumps({**result, "conditions": conditions}))
    return path


def test_a_saved_design_is_a_template_and_replaces_nothing(tmp_path):
    first = json.loads(wavelet("design", person(tmp_path, 0), "--out", tmp_path, "--json"))
    again = json.loads(wavelet("design", tmp_path / "template.csv", "--out", tmp_path, "--json"))
    assert again["scale_ms"] == pytest.approx(first["scale_ms"], rel=0.002)
    assert len({*first["files"], *again["files"]}) == 4


def test_scale_finds_the_component_and_keeps_names_as_text(tmp_path):
    path = person(tmp_path, 0)
    (found,) = json.loads(wavelet("scale", path, "--json"))["components"]
    assert (found["stretch"], found["latency_ms"]) == pytest.approx((1, 170), rel=0.06)
    assert ",'=pitch," in wavelet("scale", path)


def test_a_folder_stands_for_its_last_result(tmp_path):
    for seed, name in enumerate(["result.json", "result-2.json", "result-10.json"]):
        last = person(tmp_path, seed).rename(tmp_path / name)
    assert wavelet("scale", tmp_path) == wavelet("scale", last)


def test_conditions_and_groups_are_tested_across_sampling_rates(tmp_path):
    people = [person(tmp_path, seed, rate=(250, 512)[seed % 2]) for seed in range(6)]
    others = [f"--versus={person(tmp_path, seed, gain=0)}" for seed in range(6, 11)]
    for versus in ([], others):
        rows = json.loads(wavelet("test", *people, "--condition", "=pitch", *versus, "--json"))[
            "coefficients"
        ]
        best = max(rows, key=lambda row: row["difference"])
        assert (best["level"], round(best["time_ms"], -1)) == ("matched", 170)
        assert best["p_holm"] < 0.001
        assert (best["df"] == 5) == (not versus)


def test_unsound_tests_are_refused(tmp_path):
    people = [person(tmp_path, seed) for seed in range(3)]
    for files, condition, message in [
        (people[:2], "=pitch", "needs 3 people"),
        ([*people, people[0]], "=pitch", "twice"),
        ([*people, person(tmp_path, 3, channel="Cz")], "=pitch", "different channels"),
        (people, "gap", "no wave named 'gap'"),
        (people, "standard", "against itself"),
    ]:
        with pytest.raises(InputError, match=message):
            wavelet("test", *files, "--condition", condition)


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("\n", ",checked\n").encode(),
        ("My template\n\n" + CLEAN.replace("time_ms", "Time (ms)").replace("-", "−") + ",\n").encode(),
    ],
)
def test_a_template_reads_the_same_however_it_was_saved(tmp_path, saved):
    (tmp_path / "clean.csv").write_text(CLEAN)
    (tmp_path / "saved.csv").write_bytes(saved)
    assert read_template(tmp_path / "saved.csv") == read_template(tmp_path / "clean.csv")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header"),
        (CLEAN.replace("time_ms", "time_s"), "milliseconds"),
        ("time_ms,value\n", "0 samples"),
        (CLEAN + "210,nan\n", "Line 22"),
        (CLEAN + "#N/A,1\n", "Line 22"),
        (CLEAN + "400,1\n", "even steps"),
        ("time_ms,value\n" + "".join(f"{n},1\n" for n in range(9)), "flat"),
        ('{"format": 1, "times_ms": [', "not whole JSON"),
        ('{"format": 2, "conditions": {}}', "format 2"),
    ],
)
def test_a_bad_template_is_named(tmp_path, text, message):
    (tmp_path / "bad.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_template(tmp_path / "bad.csv")
