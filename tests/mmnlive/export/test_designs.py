import csv
import re

import numpy as np
import pytest

import mmnlive
from mmnlive.export.methods import methods_paragraph
from mmnlive.export.report import report_html, write_report
from mmnlive.export.scalp import ScalpMap, pixel_centres
from mmnlive.summary import print_summary
from tests import known_recording as known

DESIGN = {
    "conditions": {"da_often": [1], "da": [11]},
    "comparisons": {"da": "da_often"},
    "analysis": {"skip_standards": 0, "channel": ["Fz", "Cz"], "windows": {"late": [280, 350]}},
}


def test_a_design_with_its_own_standard_a_cluster_and_a_window_is_reported(tmp_path, capsys):
    result = mmnlive.analyze(known.make_raw(), DESIGN).to_dict() | {"interpolated": ["Pz"]}
    files = {path.name: path.read_text(encoding="utf-8-sig") for path in write_report(result, tmp_path)}
    [late] = csv.DictReader(files["windows.csv"].splitlines())
    assert (late["window"], late["standard"], late["window_start_ms"]) == ("late", "da_often", "280")
    assert float(late["mean_amplitude_uv"]) == pytest.approx(0, abs=0.3)
    for said in (
        "da minus da_often",
        "the mean of Fz and Cz",
        "350 ms (late)",
        "replaced Pz",
        "its own standard, before or after it",
        "Scalp map: da",
    ):
        assert said in files["report.html"]
    print_summary(result)
    out = capsys.readouterr().out
    assert "da is compared with da_often" in out
    assert "Interpolated: Pz" in out
    assert " late " in out


def test_only_the_sounds_of_this_study_are_described():
    text = methods_paragraph(mmnlive.analyze(known.make_raw()).to_dict())
    assert "multi-feature" not in text
    assert "0 of 0" not in text
    assert "intensity, duration, location and gap, for which no marker came" in text
    sounds = {"standard": {"file": "ba.wav"}, "da": {"file": "da.wav", "probability": 0.2, "code": 11}}
    config = {"stimulus": {"paradigm": "custom", "sounds": sounds}}
    assert "da (the recording da.wav, probability 0.2)" in methods_paragraph(
        mmnlive.analyze(known.make_raw(), config).to_dict()
    )


def test_a_map_has_the_nose_up_and_the_right_ear_right():
    scalp = ScalpMap.of(((x, y), x + 2 * y) for x, y in [(0, 1), (1, 0), (-1, 0), (0, -1)])
    x, y = np.meshgrid(pixel_centres(), pixel_centres())
    np.testing.assert_allclose(scalp.surface_uv(), x + 2 * y, atol=1e-9)
    red, _, blue = scalp.heatmap(2).pixels()[0, -1]
    assert red > blue


def test_a_cluster_is_not_counted_as_an_electrode():
    raw = known.make_raw()
    single, cluster = (mmnlive.analyze(raw, config).to_dict() for config in ({}, DESIGN))
    for pattern in (r"using \d+ EEG channels", r"Channels in use: [^.]+"):
        assert re.search(pattern, report_html(cluster))[0] == re.search(pattern, report_html(single))[0]
