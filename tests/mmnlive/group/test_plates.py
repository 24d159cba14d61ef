import copy
import io
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import mmnlive
from mmnlive.group.analysis import analyse_group
from mmnlive.group.methods import group_methods
from mmnlive.group.plates import mean_map
from mmnlive.group.report import write_group
from tests.known_recording import CONFIG, make_raw

ODD_NAME = r"$\b$ <b>"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Six with the known MMN and six with none, and a thirteenth, far off, with too few trials."""
    folder, rng = tmp_path_factory.mktemp("study"), np.random.default_rng(0)
    known = mmnlive.analyze(make_raw(), CONFIG).to_dict() | {"simulated": True}
    for number in range(13):
        result = copy.deepcopy(known) | {"source": f"{number}.edf"}
        result["participant"] = {"id": f"p{number}", "group": ODD_NAME if number % 2 else "control"}
        one, gain = result["conditions"]["deviant"], 100 if number == 12 else 1 - number % 2
        wave_uv = gain * np.array(one["difference_uv"]) + rng.normal(0, 0.3, len(result["times_ms"]))
        one |= {"difference_uv": wave_uv.tolist(), "denoised": None, "accepted": 5 if number == 12 else 40}
        one |= {"mean_amplitude_uv": rng.normal(-gain, 0.1), "scalp_uv": [-number, 1, None if number else 2]}
        (folder / f"p{number}").mkdir()
        (folder / f"p{number}/result.json").write_text(json.dumps(result))
    return analyse_group([str(folder)], folder / "out", methods=["dw", "wld_rb"], by="group")


def test_figures_are_a_column_wide_with_text_as_text_and_clusters_marked(study, tmp_path):
    files = {path.name: path.read_bytes() for path in write_group(study, tmp_path)}
    for name in ("waves", "scalp", "amplitudes"):
        texts = " ".join(ElementTree.fromstring(files[f"group-{name}.svg"]).itertext())
        assert ODD_NAME in texts
        assert "Simulated data" in texts
        assert "n = 7" not in texts
        assert ("Cluster: groups differ" in texts) == (name == "waves")
        assert b"/FontFile2" in files[f"group-{name}.pdf"]
        assert b"/Type3" not in files[f"group-{name}.pdf"]
        width_px = Image.open(io.BytesIO(files[f"group-{name}.png"])).width
        assert width_px / 300 * 25.4 == pytest.approx(85, abs=0.2)
    page = files["group.html"].decode()
    assert page.count('<img class="print"') == 4
    assert "standard − deviant" in files["group-level6-wld_rb.svg"].decode()
    assert "Average waves by wld_rb" in page
    assert ODD_NAME not in page
    assert "5 trials of deviant kept" in page
    assert "Between groups" in page


def test_a_map_is_the_mean_of_the_sites_that_most_have(study):
    scalp = mean_map(study.roster.tested("control", None, "deviant"), "deviant")
    assert (scalp.positions.tolist(), scalp.values_uv.tolist()) == ([[0, 0.5], [0, 0]], [-5, 1])


def test_the_methods_tell_what_was_done_and_nothing_else(study):
    text = group_methods(study)
    for said in ("13 participants", "7 in control", "excluded for 1 participant", "Welch", "100 to 230 ms"):
        assert said in text
    for unsaid in ("multi-feature", "ANOVA", "Visits", "denoised", "interpolated"):
        assert unsaid not in text
