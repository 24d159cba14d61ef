import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmnbase.problems import InputError
from realtime.signals import Chunk, Marker
from tests.known_signals import LABELS, engine_for, oddball, result_of


def counts(result):
    return {name: (one["accepted"], one["rejections"]) for name, one in result["conditions"].items()}


@pytest.mark.parametrize("rate", [128, 250, 1024, 2048])
def test_a_known_wave_survives_mains_and_offset_at_any_rate(rate):
    samples, stamps_s, markers = oddball(rate, sounds=30, sigma_s=0.025)
    samples += 30_000 + 50 * np.sin(2 * np.pi * np.outer(stamps_s - 1000, [60, 50, 50, 60]))
    deviant = result_of(samples, stamps_s, markers, rate=rate)["conditions"]["deviant"]
    assert deviant["peaks"]["dw"]["amplitude_uv"] == pytest.approx(-4, rel=0.05)
    for method in ("dw", "swt_rb", "swt_bs"):
        assert deviant["peaks"][method]["latency_ms"] == pytest.approx(160, abs=max(2, 1000 / rate))
    for method in ("df", "wld_rb", "wld_bs"):
        assert deviant["peaks"][method]["latency_ms"] == pytest.approx(160, abs=20)
    assert deviant["area_latency_ms"] == pytest.approx(160, abs=2)


@given(
    sizes=st.lists(st.integers(1, 1500), min_size=1, max_size=8).filter(lambda sizes: np.mean(sizes) > 8),
    delays_s=st.lists(st.floats(-10, 10), min_size=1, max_size=5),
)
def test_the_result_does_not_depend_on_chunk_sizes_or_on_when_markers_arrive(sizes, delays_s):
    samples, stamps_s, markers = oddball(sounds=30, noise_uv=10)
    stamps_s += np.random.default_rng(1).normal(0, 0.002, len(stamps_s))
    samples[2700:2750, 1] += 300
    kept = np.r_[:4000, 4200 : len(samples)]
    samples, stamps_s = samples[kept], stamps_s[kept]
    # A stream delivers its own markers in order, however late.
    times_s = np.array([marker.time_s for marker in markers])
    arrivals_s = np.maximum.accumulate(times_s + np.resize(delays_s, len(markers)))

    engine, sent = engine_for(reference=["M1", "M2"]), 0
    edges = np.cumsum(np.resize(sizes, len(samples)))
    for rows in np.split(np.arange(len(samples)), edges[edges < len(samples)]):
        due = arrivals_s.searchsorted(stamps_s[rows[0]])
        engine.push(Chunk(samples[rows], stamps_s[rows], tuple(markers[sent:due])))
        sent = max(sent, due)
    engine.push(Chunk(samples[:0], stamps_s[:0], tuple(markers[sent:])))
    engine.finish()
    assert engine.result().to_dict() == result_of(samples, stamps_s, markers, reference=["M1", "M2"])
    assert engine.sounds == len(markers)


def test_rejected_trials_keep_their_reason():
    samples, stamps_s, markers = oddball(sounds=30)
    onsets = [round((marker.time_s - 1000) * 256) for marker in markers]
    samples[onsets[3] + 30 : onsets[3] + 50, 2] += 120
    samples[onsets[8] + 30, 0] = np.nan
    kept = np.r_[: onsets[15] + 20, onsets[16] + 20 : len(samples)]
    result = result_of(samples[kept], stamps_s[kept], markers)
    assert counts(result) == {
        "standard": (17, {"amplitude": 1, "incomplete": 1, "gap": 1}),
        "deviant": (9, {"missing": 1}),
    }
    json.dumps(result, allow_nan=False)


def test_the_background_before_the_first_sound_does_not_depend_on_chunk_sizes():
    samples, stamps_s, markers = oddball(sounds=90, noise_uv=10)
    options = {"stream": {"late_marker_s": 1}, "lookahead_ms": 8000}
    engine = engine_for(**options)
    engine.push(Chunk(samples[:0], stamps_s[:0], tuple(markers[42:])))
    for rows in np.array_split(np.arange(len(samples)), 700):
        engine.push(Chunk(samples[rows], stamps_s[rows]))
    engine.finish()
    assert (
        engine.result().to_dict()["conditions"]
        == result_of(samples, stamps_s, markers[42:], **options)["conditions"]
    )


def test_a_marker_beyond_the_history_is_counted_and_explained():
    samples, stamps_s, markers = oddball(sounds=60)
    engine = engine_for()
    engine.push(Chunk(samples, stamps_s))
    engine.push(Chunk(samples[:0], stamps_s[:0], (markers[0], markers[-1])))
    engine.finish()
    assert counts(engine.result().to_dict()) == {"standard": (0, {"late": 1}), "deviant": (1, {})}
    assert "late_marker_s" in engine.warnings()[0]


@pytest.mark.parametrize("with_markers", [False, True])
def test_a_trigger_channel_gives_the_markers_result_once(with_markers):
    samples, stamps_s, markers = oddball(sounds=30, noise_uv=5)
    triggers = np.zeros(len(samples))
    for marker in markers:
        triggers[round((marker.time_s - 1000) * 256) :][:3] = int(marker.text)
    twins = [Marker(marker.time_s + 0.02, marker.text) for marker in markers if with_markers]
    triggered = result_of(np.c_[samples, triggers], stamps_s, twins, labels=(*LABELS, "TRG"))
    assert triggered["conditions"] == result_of(samples, stamps_s, markers)["conditions"]


def test_the_opening_standards_of_each_block_are_skipped():
    samples, stamps_s, _ = oddball(sounds=60)
    block = ["1"] * 5 + ["11", "1"] * 3
    markers = [Marker(start_s + n / 2, text) for start_s in (1002, 1020) for n, text in enumerate(block)]
    standard = result_of(samples, stamps_s, markers, skip_standards=4)["conditions"]["standard"]
    assert (standard["skipped"], standard["accepted"], standard["rejected"]) == (8, 8, 0)


def test_a_marker_overtaken_by_later_ones_opens_no_block():
    samples, stamps_s, markers = oddball(sounds=24, noise_uv=5)
    engine = engine_for(skip_standards=15)
    engine.push(Chunk(samples, stamps_s, tuple(markers[1:9] + markers[10:])))
    engine.push(Chunk(samples[:0], stamps_s[:0], (markers[9], markers[0])))
    engine.finish()
    in_order = result_of(samples, stamps_s, markers, skip_standards=15)["conditions"]["standard"]
    standard = engine.result().to_dict()["conditions"]["standard"]
    assert (
        (standard["skipped"], standard["accepted"]) == (in_order["skipped"], in_order["accepted"]) == (2, 14)
    )
    assert standard["average_uv"] == pytest.approx(in_order["average_uv"])


def test_no_empty_or_mixed_average_goes_unexplained():
    samples, stamps_s, markers = oddball(sounds=45, noise_uv=5)

    def warning(samples=samples, markers=markers, **options):
        (only,) = result_of(samples, stamps_s, markers, **options)["warnings"]
        return only

    pulses = np.isin(stamps_s, [marker.time_s for marker in markers])
    assert "different conditions" in warning(np.c_[samples, pulses], labels=(*LABELS, "TRG"))
    assert "local_clock" in warning(markers=[Marker(time_s + 1.7e9, text) for time_s, text in markers])
    assert "local_clock" in warning(markers=[Marker(time_s - 1000, text) for time_s, text in markers])
    assert "'2' (15×)" in warning(
        markers=[Marker(time_s, text.replace("11", "2")) for time_s, text in markers]
    )
    assert "block_gap_s" in warning(skip_standards=15, block_gap_s=0.5)
    assert "FCz is flat" in warning(samples * [0, 1, 1, 1])


def test_no_lookahead_means_a_causal_filter_that_shrinks_the_peak():
    deviant = result_of(*oddball(sounds=30), lookahead_ms=0)["conditions"]["deviant"]
    assert 0.6 < deviant["peaks"]["dw"]["amplitude_uv"] / -4 < 0.85


def test_viewing_another_channel_changes_nothing():
    samples, stamps_s, markers = oddball(sounds=30)
    engine = engine_for()
    engine.push(Chunk(samples, stamps_s, tuple(markers)))
    before, viewed = engine.result().to_dict(), engine.result("cz").to_dict()
    assert (viewed["channel"], viewed["analysis_channel"]) == ("Cz", "FCz")
    for method, peak in viewed["conditions"]["deviant"]["peaks"].items():
        at_fcz_uv = before["conditions"]["deviant"]["peaks"][method]["amplitude_uv"]
        assert peak["amplitude_uv"] == pytest.approx(0.8 * at_fcz_uv, rel=0.03)
    assert engine.result().to_dict() == before


def test_what_cannot_be_computed_is_null():
    deviant = result_of(*oddball(sounds=3, noise_uv=1))["conditions"]["deviant"]
    assert deviant["peaks"]["dw"]["amplitude_uv"] < 0
    assert (deviant["snr"], deviant["sme_uv"], deviant["band_uv"]) == (None, None, None)
    assert engine_for().result().to_dict()["conditions"]["deviant"]["peaks"]["dw"]["amplitude_uv"] is None


def test_a_peak_on_the_windows_edge_is_flagged():
    def on_edge(latency_s):
        result = result_of(*oddball(sounds=9, latency_s=latency_s))
        return result["conditions"]["deviant"]["peaks"]["dw"]["on_edge"]

    assert (on_edge(0.16), on_edge(0.26)) == (False, True)


def test_positive_polarity_measures_the_mirror_image_alike():
    samples, stamps_s, markers = oddball(sounds=30, noise_uv=3)
    negative = result_of(samples, stamps_s, markers)["conditions"]["deviant"]
    positive = result_of(-samples, stamps_s, markers, polarity="positive")["conditions"]["deviant"]
    for method, peak in negative["peaks"].items():
        assert positive["peaks"][method] == pytest.approx(peak | {"amplitude_uv": -peak["amplitude_uv"]})
    assert positive["area_latency_ms"] == pytest.approx(negative["area_latency_ms"])
    assert positive["area_latency_ms"] == pytest.approx(160, abs=8)
    assert min(positive["history"]["amplitude_uv"]["dw"]) > 3


@pytest.mark.parametrize(
    ("labels", "chosen"),
    [(("Pz", "Cz", "EEG FZ-Ref"), "EEG FZ-Ref"), (("O1", "F3"), "F3"), (("a", "b"), "a")],
)
def test_without_fcz_the_nearest_channel_is_taken_and_named(labels, chosen):
    result = engine_for(labels=labels).result().to_dict()
    assert result["channel"] == chosen
    assert chosen in result["warnings"][0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"channel": "Oz"}, "'Oz' is not in 'known'.*analysis.channel"),
        ({"reference": ["A1"]}, "analysis.reference"),
        ({"channel": "Cz", "reference": ["Cz"]}, "leaves nothing"),
        ({"rate": 128, "band_hz": [1, 70]}, "half the sample rate"),
        ({"epoch_ms": [-0.1, 0.38], "window_ms": [0.1, 0.23]}, "milliseconds"),
    ],
)
def test_settings_that_do_not_fit_the_stream_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        engine_for(**options)


def test_quality_names_flat_noisy_and_humming_electrodes():
    samples, stamps_s, _ = oddball(sounds=6, noise_uv=10)
    samples[:, 1] = 7
    samples[:, 2] *= 30
    samples[:, 3] += 100 * np.sqrt(2) * np.sin(2 * np.pi * 50 * stamps_s)
    engine = engine_for()
    engine.push(Chunk(samples, stamps_s))
    quality = engine.quality()
    assert [one["status"] for one in quality] == ["good", "flat", "noisy", "mains"]
    assert quality[3]["mains_uv"] == pytest.approx(100, rel=0.03)


def test_a_warning_has_a_code_and_a_severity_and_can_end():
    samples, stamps_s, markers = oddball(sounds=60, noise_uv=5)
    samples[1000:3000, 1] *= 100
    engine = engine_for()

    def warned():
        result = engine.result()
        assert result.to_dict()["warnings"] == [one.text for one in result.warning_details]
        return [(one.code, one.severity, one.has_ended) for one in result.warning_details]

    engine.push(Chunk(samples[:3000], stamps_s[:3000], tuple(markers)))
    assert warned() == [("set_aside", "caution", False)]
    engine.push(Chunk(samples[3000:], stamps_s[3000:]))
    assert warned() == [("set_aside", "note", True)]


def test_the_dump_is_a_copy_of_the_typed_result():
    samples, stamps_s, markers = oddball(sounds=30)
    engine = engine_for()
    engine.push(Chunk(samples, stamps_s, tuple(markers)))
    result = engine.result()
    dump = result.to_dict()
    assert dump["conditions"]["deviant"]["sme_uv"] == result.deviants["deviant"].sme_uv
    assert pickle.loads(pickle.dumps(result)).to_dict() == dump
    dump["settings"].clear()
    assert result.to_dict()["settings"]
