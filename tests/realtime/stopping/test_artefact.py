from types import SimpleNamespace

import numpy as np
import pytest

import realtime.stopping.detector
from benchmarks.stopping.outcomes import detecting
from realtime.engine import Engine
from realtime.settings import EngineSettings
from realtime.signals import Channel, Chunk, Layout
from tests.realtime.stopping.test_detector import LABELS, RATE, head


def leaking(sites, size_uv=-15, start_s=0.0, **options):
    """A head whose deviants put a pedestal into `sites`."""
    samples, stamps_s, markers = head(**{"peak_uv": 0} | options)
    for onset_s in (one.time_s for one in markers if one.text == "11"):
        rows = (stamps_s >= onset_s + start_s) & (stamps_s < onset_s + 0.2)
        samples[np.ix_(rows, [LABELS.index(site) for site in sites])] += size_uv
    return samples, stamps_s, markers


def course(samples, stamps_s, markers, step=10**6, **analysis):
    """The finding after every sound, and the last warnings."""
    settings = EngineSettings(conditions={"standard": [1], "deviant": [11]}, analysis=analysis)
    pipeline, detector = detecting(Layout("head", RATE, tuple(map(Channel, LABELS))), settings)
    findings = []
    pipeline.listeners.append(SimpleNamespace(hear=lambda _: findings.append(detector.findings["deviant"])))
    for start in range(0, len(samples), step):
        due = tuple(one for one in markers if start <= one.time_s * RATE < start + step)
        pipeline.push(Chunk(samples[start : start + step], stamps_s[start : start + step], due))
    return findings, {one.code: one for one in detector.warnings()}


@pytest.mark.parametrize("start_s", [0, 0.1])
def test_a_pedestal_that_would_pass_for_an_mmn_is_named_and_never_gives_a_verdict(start_s, monkeypatch):
    data = leaking(["Fz"], start_s=start_s)
    findings, warnings = course(*data)
    assert {one.verdict for one in findings} == {"undecided"}
    assert findings[-1].artefact_at == ("Fz",)
    assert "Fz" in warnings["sound_artefact"]
    assert [one.artefact_at for one in course(*data, step=77)[0]] == [one.artefact_at for one in findings]
    monkeypatch.setattr(realtime.stopping.detector.LeakWatch, "add_epoch", lambda *_: None)
    assert course(*data)[0][-1].verdict == "present"


def test_leaving_out_the_named_electrode_gives_the_real_response_its_verdict():
    data = leaking(["C4"], peak_uv=-6)
    assert course(*data)[0][-1].artefact_at == ("C4",)
    findings, warnings = course(*data, exclude=["C4"])
    assert findings[-1].verdict == "present"
    assert "sound_artefact" not in warnings


@pytest.mark.parametrize("size_uv", [-15, 0])
def test_a_run_without_verdicts_is_told_of_an_artefact_and_judges_no_response(size_uv):
    samples, stamps_s, markers = leaking(["C4"], size_uv, peak_uv=-6)
    rule = {"enabled": False, "max_deviants": 5, "target_snr": 1}
    conditions = {"standard": [1], "deviant": [11]}
    settings = EngineSettings(conditions=conditions, analysis={"channel": "Fz"}, stopping=rule)
    engine = Engine(Layout("head", RATE, tuple(map(Channel, LABELS))), settings)
    engine.push(Chunk(samples, stamps_s, tuple(markers)))
    engine.finish()
    result = engine.result()
    deviant = result.deviants["deviant"]
    assert [one.code for one in result.warning_details] == ["sound_artefact"] * bool(size_uv)
    assert all("C4" in text for text in result.warnings)
    assert deviant.amplitude_interval_uv[1] < 0
    assert (deviant.verdict, deviant.evidence.present, deviant.explanation) == ("undecided", 1, None)
    assert not any([deviant.done, deviant.early_amplitude, result.stopping.can_stop])


def test_an_artefact_does_not_turn_into_absent():
    findings, _ = course(*leaking(["Oz"], size_uv=-5, noise_uv=0.7))
    assert findings[-1].artefact_at == ("Oz",)
    assert {one.verdict for one in findings} == {"undecided"}


def test_an_artefact_in_the_reference_is_told_by_its_earliness():
    findings, _ = course(*leaking(LABELS))
    assert findings[-1].artefact_at == ("the recording's reference",)


@pytest.mark.parametrize("dead_uv", [0, np.nan])
def test_a_dead_electrode_in_a_large_response_is_no_artefact(dead_uv):
    samples, stamps_s, markers = head(-15)
    samples[:, LABELS.index("F3")] = dead_uv
    findings, _ = course(samples, stamps_s, markers)
    assert findings[-1].verdict == "present"
    assert not any(one.artefact_at for one in findings)
