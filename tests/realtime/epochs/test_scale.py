"""Wrong units and railed channels, against the same EEG without them."""

import numpy as np
import pytest

from mmnbase.problems import InputError
from realtime.engine import Engine
from realtime.settings import EngineSettings
from realtime.signals import Channel, Chunk, Layout, uv_per
from tests.known_signals import LABELS, oddball, result_of

SAMPLES_UV, STAMPS_S, MARKERS = oddball(sounds=30, noise_uv=8)


def analysed(samples, declared="uV", chunk=10**6, **stream):
    settings = EngineSettings(
        conditions={"standard": [1], "deviant": [11]}, stream=stream, analysis={"skip_standards": 0}
    )
    channels = tuple(Channel(label, uv_per_unit=uv_per(declared)) for label in LABELS)
    engine = Engine(Layout("known", 256, channels), settings)
    for start in range(0, len(samples), chunk):
        rows = slice(start, start + chunk)
        engine.push(Chunk(samples[rows], STAMPS_S[rows], () if start else tuple(MARKERS)))
    engine.finish()
    return engine.result().to_dict()


def is_right(result):
    waves_uv = (one["conditions"]["deviant"]["difference_uv"] for one in (result, analysed(SAMPLES_UV)))
    return np.allclose(*waves_uv, atol=1e-3)


def about_unit(result):
    return " ".join(warning for warning in result["warnings"] if "stream.unit" in warning)


@pytest.mark.parametrize(
    ("unit", "uv"), [("0", 1e6), ("-6", 1), ("1e-9", 1e-3), ("Nanovolts", 1e-3), ("[mV]", 1e3), ("N/A", None)]
)
def test_names_of_units(unit, uv):
    assert uv_per(unit) == pytest.approx(uv)


@pytest.mark.parametrize("declared", ["V", "mV", "uV", "nV"])
@pytest.mark.parametrize("true", ["V", "mV", "uV", "nV"])
def test_a_wrong_unit_is_never_silent_and_the_setting_puts_it_right(declared, true):
    samples = (SAMPLES_UV + 20_000) / uv_per(true)
    result = analysed(samples, declared)
    assert bool(about_unit(result)) == (declared != true)
    if {declared, true} == {"V", "uV"}:
        assert is_right(result)
    if declared != true:
        assert f'"{true}"' in about_unit(result)
    result = analysed(samples, declared, unit=true)
    assert is_right(result)
    assert not about_unit(result)


def test_the_users_unit_is_doubted_but_not_overruled():
    result = analysed(SAMPLES_UV / 1e6, unit="uV")
    assert (result["unit_correction"], "too small" in about_unit(result)) == (1, True)
    assert is_right(analysed(SAMPLES_UV / 0.02235, unit=0.02235))


def test_a_correction_does_not_depend_on_chunk_sizes():
    assert analysed(SAMPLES_UV / 1e6, chunk=7) == analysed(SAMPLES_UV / 1e6)


def test_a_frozen_analysis_channel_does_not_dilute_the_average():
    frozen, missing = SAMPLES_UV.copy(), SAMPLES_UV.copy()
    frozen[2400:4700, 0], missing[2400:4700, 0] = frozen[2399, 0], np.nan
    results = [result_of(samples, STAMPS_S, MARKERS) for samples in (frozen, missing)]
    counts = [[one["accepted"] for one in result["conditions"].values()] for result in results]
    assert counts[0] == counts[1] == [12, 6]
    assert any("Railed or frozen" in text and "FCz" in text for text in results[0]["warnings"])


@pytest.mark.parametrize("labels", [["Fz", "Cz"], {"B6": "Fz"}])
def test_labels_that_do_not_fit_the_stream_are_refused(labels):
    with pytest.raises(InputError, match=r"stream\.labels"):
        analysed(SAMPLES_UV, labels=labels)
