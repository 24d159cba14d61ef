import mne
import numpy as np
import pytest

from realtime.engine import Engine
from realtime.intake.positions import scalp_position
from realtime.methods.ica import ica
from realtime.methods.inputs import UnfitError
from realtime.settings import EngineSettings
from realtime.signals import Channel, Chunk, Layout
from tests.known_signals import oddball


def test_positions_agree_with_mnes_spherical_montage():
    for label, (x, y, z) in mne.channels.make_standard_montage("biosemi64").get_positions()["ch_pos"].items():
        radius = np.degrees(np.arctan2(np.hypot(x, y), z)) / 92
        expected = radius * np.array([x, y]) / max(np.hypot(x, y), 1e-12)
        assert np.hypot(*(scalp_position(label) - expected)) < 0.08, label


def test_an_unknown_label_has_no_position():
    assert scalp_position("Ch12") is None


def test_the_clinical_t1_and_t2_lie_at_the_temples():
    assert [scalp_position("T1"), scalp_position("T2")] == [scalp_position("FT9"), scalp_position("FT10")]


def heard(labels, **analysis):
    """An engine that has taken an oddball run in noise, with the response in the first channel."""
    samples, stamps_s, markers = oddball(128, 130)
    samples = np.pad(samples[:, :1], ((0, 0), (0, len(labels) - 1)))
    samples += np.random.default_rng(0).normal(0, 4, samples.shape)
    settings = EngineSettings(
        conditions={"standard": [1], "deviant": [11]}, analysis={"skip_standards": 0} | analysis
    )
    engine = Engine(Layout("cap", 128, tuple(map(Channel, labels))), settings)
    engine.push(Chunk(samples, stamps_s, tuple(markers)))
    engine.finish()
    return engine


def test_biosemis_pins_are_no_sites():
    pins = ["C23", *(f"C{number}" for number in range(1, 11)), "C32"]
    engine = heard(pins, channel="C23", exclude=["C32"], rhythms=True, methods=["ica"])
    result = engine.result().to_dict()
    assert [channel["position"] for channel in result["channels"]] == [None] * 11
    assert result["rhythms"]["regions"] == {}
    assert (
        engine.findings
        == heard([f"E{number}" for number in range(12)], exclude=["E11"], channel="E0").findings
    )
    with pytest.raises(UnfitError, match="10-10 names, and has 0"):
        ica(engine.kept("deviant").trials())
