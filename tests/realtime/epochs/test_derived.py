"""Clusters and interpolated electrodes, against MNE and a planted response."""

import mne
import numpy as np
import pytest

from mmnbase.problems import InputError, Severity
from realtime.signals import Chunk, Marker
from tests.known_signals import bump_uv, engine_for

RATE = 128
LABELS = ["Fp1", "Fp2", "F3", "Fz", "F4", "FC1", "FCz", "FC2", "C3", "Cz", "C4", "Pz", "Oz", "M1", "M2"]
CLUSTER, MASTOIDS = ["Fz", "FCz", "Cz"], ["M1", "M2"]
INFO = mne.create_info(LABELS, RATE, "eeg").set_montage("colin27_1005")


def planted(seed=0, sounds=90, amplitude_uv=-6, breadth=1):
    """Noise that is smooth over the head, a little of each electrode's own, and a frontocentral bump."""
    rng, places_m = np.random.default_rng(seed), np.array([one["loc"][:3] for one in INFO["chs"]])
    nearness = np.exp(-((places_m[:, None] - places_m) ** 2).sum(axis=2) / (2 * 0.08**2))
    stamps_s, onsets_s = np.arange((sounds // 2 + 8) * RATE) / RATE, 5 + np.arange(sounds) / 2
    is_deviant = rng.permutation(sounds) % 3 == 0
    own, shared = rng.standard_normal((2, len(stamps_s), len(LABELS)))
    wave_uv = sum(bump_uv(stamps_s - at_s, amplitude_uv) for at_s in onsets_s[is_deviant])
    samples = (
        own + 3 * shared @ nearness + np.outer(wave_uv, nearness[LABELS.index("FCz")] ** (1 / breadth**2))
    )
    return samples, stamps_s, tuple(map(Marker, onsets_s, np.where(is_deviant, "11", "1").tolist()))


def spoiled(recording, label, size_uv=300, rows=slice(None)):
    samples = recording[0].copy()
    samples[rows, LABELS.index(label)] = np.random.default_rng(9).normal(0, size_uv, len(samples))[rows]
    return samples, *recording[1:]


def by_mne(recording, bads, reference, members):
    """A recording of the one channel that MNE makes of it."""
    raw = mne.io.RawArray(recording[0].T.copy(), INFO.copy(), verbose="error")
    raw.info["bads"] = bads
    raw.interpolate_bads(verbose="error")
    raw.set_eeg_reference("average" if reference == ["average"] else reference, verbose="error")
    mean = (
        mne.channels.combine_channels(raw, {"FCz": mne.pick_channels(LABELS, members)}, verbose="error")
        if members[1:]
        else raw.pick(members)
    )
    return mean.get_data().T, *recording[1:]


def run(recording, labels=LABELS, chunk=10**6, **analysis):
    samples, stamps_s, markers = recording
    engine = engine_for(RATE, labels, **analysis)
    engine.push(Chunk(samples[:0], stamps_s[:0], markers))
    for start in range(0, len(samples), chunk):
        engine.push(Chunk(samples[start : start + chunk], stamps_s[start : start + chunk], ()))
    engine.finish()
    return engine


def assert_same_waves(ours, theirs):
    ours, theirs = (one.result().deviants["deviant"] for one in (ours, theirs))
    assert ours.trials == theirs.trials == 30
    assert ours.difference_uv == pytest.approx(theirs.difference_uv, abs=1e-3)
    assert ours.sme_uv == pytest.approx(theirs.sme_uv, abs=1e-4)
    for name, wave_uv in theirs.waves_uv.items():
        assert ours.waves_uv[name] == pytest.approx(wave_uv, abs=1e-3)


def codes(engine):
    return {one.code for one in engine.warnings()}


@pytest.mark.parametrize(
    ("members", "bads", "reference"),
    [
        (CLUSTER, [], ["average"]),
        (CLUSTER, ["F3", "FCz"], ["average"]),
        (["FCz"], ["FCz"], MASTOIDS),
        (["FCz"], ["M1"], MASTOIDS),
    ],
)
def test_named_electrodes_and_clusters_equal_mne(members, bads, reference):
    recording = planted()
    for label, size_uv in zip(bads, (300, np.nan), strict=False):
        recording = spoiled(recording, label, size_uv)
    engine = run(recording, channel=members, interpolate=bads, reference=reference)
    assert_same_waves(engine, run(by_mne(planted(), bads, reference, members), ["FCz"]))
    result = engine.result()
    assert (result.channel, result.interpolated) == ("+".join(members), bads)
    assert engine.trace(None)["labels"][0] == result.channel
    assert [one["label"] for one in engine.quality()] == LABELS
    assert [one.label for one in result.channels if one.kind == "eeg"] == LABELS
    assert not [one for one in engine.warnings() if one.severity is Severity.ALARM]
    assert ("analysis_interpolated" in codes(engine)) == bool(bads)
    assert ("few_neighbours" in codes(engine)) == (bads == ["M1"])
    assert result.deviants["deviant"].verdict == "present"


@pytest.mark.parametrize(("named", "reference"), [("auto", ["average"]), (["FCz"], MASTOIDS)])
def test_an_electrode_that_is_set_aside_gives_nothing_to_the_splines(named, reference):
    recording = spoiled(planted(), "FCz", 0)
    if named == "auto":
        recording = spoiled(recording, "Cz", 0)
    else:
        recording = spoiled(recording, "Cz", 300)
        recording = (*recording[:2], (*(Marker(1 + at / 2, "1") for at in range(8)), *recording[2]))
    engine = run(recording, interpolate=named, reference=reference)
    expected = run(by_mne(planted(), ["FCz", "Cz"], reference, ["FCz"]), ["FCz"])
    ours, theirs = (one.averages["deviant"] for one in (engine, expected))
    assert ours.waves.mean[:, LABELS.index("FCz")] == pytest.approx(theirs.waves.mean[:, 0], abs=1e-3)
    assert ours.smooths.mean == pytest.approx(theirs.smooths.mean, abs=1e-2)
    assert engine.result().interpolated == (["FCz", "Cz"] if named == "auto" else named)


def test_a_member_is_found_while_it_is_bad_whatever_the_chunks():
    recording = spoiled(planted(), "FCz", rows=slice(15 * RATE, 35 * RATE))
    analysis = {"channel": CLUSTER, "reference": MASTOIDS}
    whole, cut = (run(recording, chunk=size, interpolate="auto", **analysis) for size in (10**6, 37))
    result, clean = whole.result(), run(planted(), **analysis).result().deviants["deviant"]
    assert (result.interpolated, result.set_aside) == (["FCz"], [])
    assert sum(one.rejected for one in result.conditions.values()) <= 4
    deviant, other = result.deviants["deviant"], cut.result().deviants["deviant"]
    assert deviant.denoised.trials == 30
    assert deviant.denoised.mean_amplitude_uv == pytest.approx(clean.denoised.mean_amplitude_uv, abs=0.3)
    assert deviant.difference_uv == pytest.approx(other.difference_uv, abs=1e-5)
    assert deviant.denoised.difference_uv == pytest.approx(other.denoised.difference_uv, abs=1e-5)


@pytest.mark.parametrize(("size_uv", "code"), [(300, "electrode_noisy"), (0, "flat_member")])
def test_an_alarm_names_the_member(size_uv, code):
    engine = run(spoiled(planted(sounds=30), "Cz", size_uv), channel=CLUSTER, reference=MASTOIDS)
    [alarm] = [one for one in engine.warnings() if one.code == code]
    assert "Cz" in alarm
    assert "FCz" not in alarm


@pytest.mark.parametrize(
    "analysis", [{"channel": CLUSTER}, {"interpolate": ["FCz"]}, {"interpolate": "auto"}], ids=str
)
def test_the_denoised_estimate_is_as_large_and_as_uncertain_as_at_a_real_electrode(analysis):
    """The denoiser shrinks a response as narrow as this one, at a real electrode too."""
    gain, error_share = gain_and_error_share(analysis, "FCz" if "interpolate" in analysis else None)
    real_gain, real_error_share = gain_and_error_share({})
    assert gain == pytest.approx(real_gain, abs=0.05)
    assert error_share == pytest.approx(real_error_share, rel=0.1)


def gain_and_error_share(analysis, bad=None, **options):
    """What the response adds to the denoised amplitude, and its error, as shares of the plain average's."""
    recordings = (planted(amplitude_uv=size_uv, **options) for size_uv in (-6, 0))
    engines = (run(spoiled(one, bad) if bad else one, reference=MASTOIDS, **analysis) for one in recordings)
    some, none = (engine.result().deviants["deviant"] for engine in engines)
    added_uv = some.denoised.mean_amplitude_uv - none.denoised.mean_amplitude_uv
    return added_uv / (some.mean_amplitude_uv - none.mean_amplitude_uv), some.denoised.error_uv / some.sme_uv


def test_a_cluster_may_hold_the_restored_reference():
    samples, *rest = planted()
    at = LABELS.index("FCz")
    recording = np.delete(samples - samples[:, [at]], at, axis=1), *rest
    labels = [one for one in LABELS if one != "FCz"]
    analysis = {"channel": CLUSTER, "reference": MASTOIDS, "interpolate": ["Cz"]}
    engine = run(recording, labels, recorded_reference="FCz", **analysis)
    assert_same_waves(engine, run(by_mne(planted(), ["Cz"], MASTOIDS, CLUSTER), ["FCz"]))
    assert engine.result().restored_reference == "FCz"


@pytest.mark.parametrize(
    ("labels", "analysis", "said"),
    [
        ([*LABELS, "X1"], {"interpolate": ["X1"]}, "'X1' has no known position"),
        (["Fz", "Cz", "Pz"], {"interpolate": "auto"}, "needs 3 other electrodes"),
        (LABELS, {"interpolate": ["F3"], "exclude": ["F3"]}, "analysis.exclude too"),
        (LABELS, {"channel": MASTOIDS, "reference": MASTOIDS[::-1]}, "its whole reference"),
    ],
)
def test_what_cannot_be_derived_is_refused(labels, analysis, said):
    with pytest.raises(InputError, match=said):
        engine_for(RATE, labels, **analysis)
