"""A flip-flop recording with three components, against MNE. The two sounds evoke very different waves."""

import pickle

import mne
import numpy as np
import pytest

import mmnlive
from mmnbase.problems import InputError
from mmnlive.planning.noise import pilot_without_sounds
from mmnlive.source import open_source
from realtime.engine import Engine
from realtime.epochs.trial import Grid
from realtime.measures.windows import named_windows
from realtime.settings import AnalysisSettings

RATE_HZ, LABELS = 200, ["Fz", "Cz", "F3", "Pz"]
CODES = {"ba": 1, "da_as_standard": 2, "da": 3, "ba_as_standard": 4}
COMPARISONS = {"ba": "ba_as_standard", "da": "da_as_standard"}
WINDOWS = {"p3a": [250, 350], "late": [400, 500]}
SPANS_MS, SIGNS = {"mmn": [100, 230], **WINDOWS}, {"mmn": "neg", "p3a": "pos", "late": "neg"}
LIKE_MNE = {"skip_standards": 0, "mains_hz": [], "lookahead_ms": 4000, "epoch_ms": [-100, 550]}
CONFIG = {
    "conditions": {name: [code] for name, code in CODES.items()},
    "comparisons": COMPARISONS,
    "analysis": LIKE_MNE | {"channel": "Fz", "windows": WINDOWS},
    "stopping": {"max_deviants": 25},
}
TIMES_S = np.arange(120) / RATE_HZ


def bump_uv(height_uv, peak_s):
    return height_uv * np.exp(-0.5 * ((TIMES_S - peak_s) / 0.025) ** 2)


RESPONSE_UV = bump_uv(-4, 0.16) + bump_uv(5, 0.3) + bump_uv(-3, 0.45)


@pytest.fixture(scope="module")
def raw():
    rng = np.random.default_rng(0)
    blocks = [["ba_as_standard"] * 3 + ["da"], ["da_as_standard"] * 3 + ["ba"]]
    names = [name for block in blocks for _ in range(32) for name in rng.permutation(block)]
    rows = 8 * RATE_HZ + 140 * np.arange(len(names))
    samples_uv = rng.normal(0, 3, (rows[-1] + 8 * RATE_HZ, len(LABELS)))
    for row, name in zip(rows, names, strict=True):
        wave_uv = bump_uv(6 if name.startswith("ba") else -6, 0.17) + RESPONSE_UV * (name in COMPARISONS)
        samples_uv[row : row + len(TIMES_S)] += np.outer(wave_uv, [1, 0.8, 0.8, 0.3])
    raw = mne.io.RawArray(samples_uv.T * 1e-6, mne.create_info(LABELS, RATE_HZ, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations(rows / RATE_HZ, 0, [str(CODES[name]) for name in names]))


@pytest.fixture(scope="module")
def epochs(raw):
    filtered = raw.copy().filter(0.5, 40, method="iir")
    events, _ = mne.events_from_annotations(filtered, int)
    return mne.Epochs(filtered, events, CODES, -0.1, 0.55, baseline=(None, -0.001), preload=True)


@pytest.fixture(scope="module")
def result(raw):
    return mmnlive.analyze(raw, CONFIG, check_denoising=True)


def difference(epochs, name):
    return mne.combine_evoked([epochs[name].average(), epochs[COMPARISONS[name]].average()], [1, -1])


def assert_like_mne(row, epochs):
    span_s = np.array(SPANS_MS[row.window]) / 1000
    wave = difference(epochs, row.deviant).pick([row.channel]).crop(*span_s)
    means_uv = [
        1e6 * epochs[name].copy().crop(*span_s).get_data([row.channel]).mean(axis=(1, 2))
        for name in (row.deviant, COMPARISONS[row.deviant])
    ]
    _, latency_s, peak = wave.get_peak(mode=SIGNS[row.window], return_amplitude=True)
    depths = np.maximum(wave.data[0] * np.sign(peak), 0)
    half_s = wave.times[np.searchsorted(depths.cumsum(), depths.sum() / 2)]
    assert row.mean_amplitude_uv == pytest.approx(1e6 * wave.data.mean(), abs=0.01)
    assert row.sme_uv == pytest.approx(sum(one.var(ddof=1) / len(one) for one in means_uv) ** 0.5, rel=0.01)
    assert (row.peak_amplitude_uv, row.peak_latency_ms) == pytest.approx(
        (1e6 * peak, 1e3 * latency_s), abs=0.01
    )
    assert row.area_latency_ms == pytest.approx(1e3 * half_s, abs=1000 / RATE_HZ)


def test_every_window_of_each_deviant_is_mnes(result, epochs):
    frame = result.to_frame()
    assert [*zip(frame.deviant, frame.window, strict=True)] == [(d, w) for d in COMPARISONS for w in SPANS_MS]
    assert {name: one.standard for name, one in result.deviants.items()} == COMPARISONS
    for row in frame.itertuples():
        assert_like_mne(row, epochs)
        planted_uv = RESPONSE_UV[int(row.start_ms / 5) : int(row.end_ms / 5) + 1].mean()
        assert abs(row.denoised_amplitude_uv - planted_uv) < 3 * row.denoised_error_uv
        assert 0.5 < row.denoised_error_uv / row.sme_uv < 1.5


def test_evokeds_are_mnes_in_every_channel(result, epochs):
    theirs = {name: epochs[name].average() for name in CODES}
    theirs |= {f"{name} - {standard}": difference(epochs, name) for name, standard in COMPARISONS.items()}
    ours = pickle.loads(pickle.dumps(result.with_notes([]))).to_evokeds()
    assert list(ours) == list(theirs)
    for name, evoked in ours.items():
        assert (evoked.comment, evoked.nave, evoked.ch_names) == (name, round(theirs[name].nave), LABELS)
        assert evoked.data == pytest.approx(theirs[name].data, abs=0.02e-6)
        assert np.isfinite(list(evoked.get_montage().get_positions()["ch_pos"].values())).all()


def test_a_cluster_with_an_interpolated_electrode_is_handed_over(raw):
    analysis = CONFIG["analysis"] | {"channel": ["Fz", "Cz"], "interpolate": ["F3"]}
    wider = mne.add_reference_channels(raw, ["F4", "C3", "C4", "P3", "P4", "Oz"])
    wider.apply_function(
        lambda _: np.random.default_rng(1).normal(0, 3e-6, (6, raw.n_times)),
        picks=wider.ch_names[4:],
        channel_wise=False,
    )
    result = mmnlive.analyze(wider, CONFIG | {"analysis": analysis})
    evoked = result.to_evokeds()["da - da_as_standard"]
    assert result.interpolated == ["F3"]
    assert evoked.get_data("misc")[0] == pytest.approx(evoked.get_data(["Fz", "Cz"]).mean(axis=0), abs=1e-10)
    p3a_uv = 1e6 * evoked.crop(0.25, 0.35).get_data("misc").mean()
    assert result.deviants["da"].windows["p3a"].mean_amplitude_uv == pytest.approx(p3a_uv, abs=1e-4)


def test_single_trials_and_the_check_use_the_own_standard(result):
    for name in COMPARISONS:
        assert result.insights[name].trials == 32
        assert result.denoising_check[name].few_trials == 10


def test_nothing_is_done_or_alarming_before_the_later_block(raw, epochs):
    opened = open_source(raw.copy().crop(0, 8 + 127.9 * 0.7), CONFIG)
    engine = Engine(opened.recording.layout, opened.settings)
    for chunk in opened.recording.chunks():
        engine.push(chunk)
    early = engine.result()
    da, frame = early.deviants["da"], early.to_frame()
    assert da.presented > 25
    assert (da.done, da.difference_uv, da.denoised, da.minutes_left) == (False, None, None, None)
    severities = {one.code: one.severity for one in early.warning_details}
    assert severities["comparison_awaited"] == "note"
    assert "alarm" not in severities.values()
    assert frame.mean_amplitude_uv.isna().all()
    assert len(frame) == 6
    before = early.to_evokeds()
    engine.finish()
    assert "comparison_missing" in [one.code for one in engine.warnings()]
    assert list(before) == ["da", "ba_as_standard"]
    assert (early.to_evokeds()["ba_as_standard"].data == before["ba_as_standard"].data).all()


def test_another_channel_has_its_own_windows_and_a_pilot_needs_no_comparison(raw, epochs):
    opened = open_source(raw, CONFIG)
    engine = Engine(opened.recording.layout, opened.settings)
    for chunk in opened.recording.chunks():
        engine.push(chunk)
    for row in engine.result("Cz").to_frame().itertuples():
        assert row.channel == "Cz"
        assert_like_mne(row, epochs)
    assert engine.can_stop
    standards_uv = engine.kept("ba").trials().preceding_uv[:, 0].mean(axis=0)
    assert standards_uv.max() > 4 > -standards_uv.min()  # those of /ba/, and not the /da/ before it
    assert pilot_without_sounds(opened.recording, opened.settings).levels(3).plain_uv > 0


@pytest.mark.parametrize(
    ("name", "signs"),
    [
        ("P3a", [1, 1]),
        ("late positivity", [1, 1]),
        ("LDN", [-1, -1]),
        ("late_mmn", [-1, -1]),
        ("step2", [-1, 1]),
    ],
)
def test_a_windows_name_or_else_its_mean_gives_the_sign(name, signs):
    grid = Grid(RATE_HZ, AnalysisSettings(windows={name: (250, 350)}))
    [window] = named_windows(grid)
    assert [window.sign_in(np.full(grid.length, level_uv)) for level_uv in (-1, 1)] == signs


def test_a_window_without_a_sample_is_refused():
    with pytest.raises(InputError, match=r"windows\.p3a .* widen it"):
        named_windows(Grid(RATE_HZ, AnalysisSettings(windows={"p3a": (251, 252)})))
