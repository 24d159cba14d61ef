"""Labels as labs write them, and the recording's own reference."""

import mne
import numpy as np
import pytest

import mmnlive
from mmnbase.problems import InputError, Severity
from realtime.engine import Engine
from realtime.intake.channels import as_configured, channel_kind
from realtime.intake.montage import choose_montage
from realtime.lsl.description import read_layout
from realtime.settings import EngineSettings
from realtime.signals import Channel, Chunk, Kind, Layout, uv_per
from tests.known_signals import bump_uv, oddball

RATE = 128
SITES = ["Pz", "F3", "F4", "Fz", "Cz", "M1", "M2", "FCz"]
_, STAMPS_S, MARKERS = oddball(RATE, sounds=90)
WAVE_UV = sum(bump_uv(STAMPS_S - marker.time_s) for marker in MARKERS if marker.text == "11")
EEG_UV = np.outer(WAVE_UV, [0.3, 0.7, 0.7, 0.95, 0.85, 0, 0, 1])
EEG_UV += np.random.default_rng(0).normal(0, 2, EEG_UV.shape)
AGAINST_FCZ_UV = (EEG_UV - EEG_UV[:, -1:])[:, :-1]


def tables(stream=None, stopping=None, **analysis):
    return {
        "conditions": {"standard": [1], "deviant": [11]},
        "stream": stream or {},
        "stopping": stopping or {},
        "analysis": {"skip_standards": 0} | analysis,
    }


def layout_of(labels, **header):
    return Layout("cap", RATE, tuple(Channel(label, channel_kind(label)) for label in labels), **header)


def montage_of(labels, **options):
    settings = EngineSettings(**tables(**options))
    return choose_montage(as_configured(layout_of(labels), settings), settings)


def live(layout, samples, **options):
    engine = Engine(layout, EngineSettings(**tables(**options)))
    engine.push(Chunk(samples, STAMPS_S[: len(samples)], tuple(MARKERS)))
    engine.finish()
    return engine


def raw_of(labels, samples_uv):
    raw = mne.io.RawArray(samples_uv.T / 1e6, mne.create_info(labels, RATE, "eeg"), verbose="error")
    return raw.set_annotations(
        mne.Annotations([at - 1000 for at, _ in MARKERS], 0, [text for _, text in MARKERS])
    )


def codes(warnings):
    return {warning.code: warning.severity for warning in warnings}


@pytest.mark.parametrize(
    "form",
    ["EEG {}-CPz", "{}-A1A2", "{}:Oz", "EEG {}-REF", "{}.", "{} - M1+M2", "{}-G2", "{}_avg", "{} (A1)"],
)
def test_a_site_is_known_beside_its_reference(form):
    montage = montage_of([form.format(site) for site in SITES], reference=["M1", "m2"])
    assert montage.labels[montage.analysis] == form.format("FCz")
    assert montage.positions[:8] == montage_of(SITES).positions
    assert montage.reference == [5, 6]


def test_bipolar_channels_are_at_no_site():
    chain = ["Fp1-F3", "F3-C3", "Fz-Cz", "Cz-Pz"]
    assert "bipolar" in montage_of(chain).question
    chosen = montage_of(chain, channel="fz-cz")
    assert (chosen.analysis, chosen.question, any(chosen.positions)) == (2, None, False)
    with pytest.raises(InputError, match="'Cz' is not in"):
        montage_of(chain, channel="Fz-Cz", reference=["Cz"])
    assert montage_of([*SITES, "F7-F8"]).labels == SITES
    assert "mixed_references" in codes(
        montage_of(["F3-A1", "F4-A2", "Fz-A1"], reference=["average"]).warnings
    )


def test_other_inputs_stay_out_of_the_scalp_and_the_average():
    eyes = ["EEG LOC-REF", "ROC", "LO1", "IO1", "SO2", "VEO", "HEO", "VEOU", "HEOL", "E1-M2", "E2"]
    spare = ["EXG1", "EXG 8", "EX1", "BIP1", "GSR1", "Erg1", "Resp", "Plet", "Photic", "PHOTIC-REF", "DC01"]
    spare += ["POL $A1", "x_dir", "MKR+", "EEG EKG1-REF", "SpO2", "X1", "Pulse"]
    montage = montage_of(SITES + eyes + spare, reference=["average"])
    assert montage.labels == SITES + eyes
    assert (montage.reference, montage.eyes) == (list(range(8)), list(range(8, 8 + len(eyes))))


def test_no_electrode_is_taken_for_another_input():
    names = mne.channels.make_standard_montage("biosemi256").ch_names + [f"E{n}" for n in range(1, 257)]
    names += mne.channels.make_standard_montage("brainproducts-RNP-BA-128").ch_names
    assert {channel_kind(name) for name in names} == {Kind.EEG}
    assert not montage_of(["E1", "E2", "E3", "Fz", "Cz"]).eyes
    assert montage_of(["ExG 1", "ExG 2"]).labels == ["ExG 1", "ExG 2"]


def test_the_users_choice_of_a_spare_input_holds():
    labels = ["Fz", "Cz", "EXG1", "EXG2", "EXG3", "Erg1", "Status"]
    assert montage_of(labels, reference=["EXG1", "EXG2"]).reference == [2, 3]
    assert montage_of(labels, channel="EXG3").labels == ["Fz", "Cz", "EXG3"]
    assert montage_of(labels, stream={"labels": {"EXG1": "A1"}}).labels == ["Fz", "Cz", "A1"]
    listed = ["FCz", "Cz", "M1", "M2", "VEOG"]
    assert montage_of(labels, stream={"labels": listed}).labels == listed


def test_without_a_known_site_a_file_is_asked_about_and_a_stream_gets_no_verdict():
    labels, samples_uv = [f"Ch{n}" for n in range(8)], EEG_UV[:, ::-1]
    with pytest.raises(InputError, match=r"analysis\.channel.*stream\.labels"):
        mmnlive.analyze(raw_of(labels, samples_uv), tables())
    answered = mmnlive.analyze(raw_of(labels, samples_uv), tables(channel="Ch0")).to_dict()
    assert answered["conditions"]["deviant"]["mean_amplitude_uv"] < -1.5
    engine = live(layout_of(labels), samples_uv, stopping={"goal": "error"})
    assert (engine.findings["deviant"].verdict, engine.can_stop, engine.sounds) == ("undecided", False, 90)
    assert codes(engine.warnings())["unknown_sites"] is Severity.ALARM
    assert montage_of(["A1", "A2", "A3", "M1", "M2"]).question


@pytest.mark.parametrize("reference", [["M1", "M2"], ["average"], ["FCz", "M1"]])
def test_a_restored_reference_gives_what_mne_gives(reference):
    options = {"reference": reference, "channel": "Fz" if "FCz" in reference else None}
    engine = live(layout_of(SITES[:-1]), AGAINST_FCZ_UV, recorded_reference="FCz", **options)
    raw = mne.add_reference_channels(raw_of(SITES[:-1], AGAINST_FCZ_UV), "FCz")
    raw.set_eeg_reference("average" if reference == ["average"] else reference, verbose="error")
    theirs = live(layout_of(raw.ch_names), raw.get_data().T * 1e6, channel=options["channel"])
    for name, average in engine.averages.items():
        assert np.allclose(average.waves.mean, theirs.averages[name].waves.mean, atol=1e-3)
    whole = live(layout_of(SITES), EEG_UV, **options)
    ours, expected = (one.denoiser.estimates()["deviant"].difference_uv for one in (engine, whole))
    assert np.allclose(ours, expected, atol=0.01)
    assert engine.findings["deviant"].verdict == "present"
    assert set(codes(engine.warnings())) - set(codes(whole.warnings())) == {"reference_restored"}
    assert "flat" not in {one["status"] for one in engine.quality()}


def test_a_header_or_the_labels_name_the_reference_unless_the_user_does():
    settings = EngineSettings(**tables(reference=["M1"]))
    suffixed = [f"EEG {site}-FCz" for site in SITES[:-1]]
    for layout in (layout_of(SITES[:-1], recorded_reference="FCz"), layout_of([*suffixed, "VEOG"])):
        montage = choose_montage(layout, settings)
        assert montage.labels[montage.analysis] == montage.labels[montage.restored] == "FCz"
        assert codes(montage.warnings) == {"reference_restored": Severity.NOTE}
    assert montage_of(suffixed, recorded_reference="").restored is None
    assert montage_of(SITES, recorded_reference="fcz").restored is None


def test_a_recording_against_fcz_is_never_silently_small():
    with pytest.raises(InputError, match=r"Set analysis\.reference"):
        montage_of(SITES[:-1], recorded_reference="FCz", channel="FCz")
    config = tables(recorded_reference="FCz", methods=["ica"])
    result = mmnlive.analyze(raw_of(SITES[:-1], AGAINST_FCZ_UV), config).to_dict()
    assert any("recorded against FCz" in text for text in result["warnings"])
    assert (result["channel"], result["set_aside"]) == ("Fz", [])
    [unnamed] = montage_of([*SITES[:-1], "FC1", "FC2"]).warnings
    assert (unnamed.severity, "analysis.recorded_reference" in unnamed) == (Severity.CAUTION, True)


def described(unit, about=""):
    entries = "".join(f"<channel><label>{site}</label><unit>{unit}</unit></channel>" for site in SITES)
    return read_layout(
        f"<info><channel_count>8</channel_count><nominal_srate>{RATE}</nominal_srate>"
        f"<desc><channels>{entries}</channels>{about}</desc></info>"
    )


def test_a_stream_declares_its_reference_and_its_delay():
    about = "<reference><label>CPz</label></reference>"
    layout = described("uV", f"{about}<synchronization><offset_mean>0.0335</offset_mean></synchronization>")
    assert (layout.recorded_reference, layout.declared_delay_s) == ("CPz", 0.0335)
    assert (
        described("uV", "<reference><label>M1</label><label>M2</label></reference>").recorded_reference
        is None
    )


@pytest.mark.parametrize(
    ("unit", "uv"), [("UV", 1), ("\u00b5v", 1), ("\u03bcV", 1), ("NV", 1e-3), ("mv", 1e3)]
)
def test_a_streams_unit_may_be_in_any_case(unit, uv):
    assert (described(unit).channels[0].uv_per_unit, described(unit).warnings) == (uv, ())


@pytest.mark.parametrize("unit", ["V", "mV", "uV", "nV"])
def test_a_blank_unit_is_inferred_and_stated(unit):
    samples_uv = EEG_UV[: 10 * RATE]
    expected_uv = live(described("uV"), samples_uv).averages["deviant"].waves.mean
    for stream in ({}, {"unit": unit}):
        engine = live(described(""), samples_uv / uv_per(unit), stream=stream)
        assert np.allclose(engine.averages["deviant"].waves.mean, expected_uv, atol=1e-3)
        advice = " ".join(text for text in engine.warnings() if "stream.unit" in text)
        assert not advice if stream else f'"{unit}"' in advice
