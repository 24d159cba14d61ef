import mne
import numpy as np

from realtime.intake.layout.positions import scalp_position


def test_positions_agree_with_mnes_spherical_montage():
    for label, (x, y, z) in mne.channels.make_standard_montage("biosemi64").get_positions()["ch_pos"].items():
        radius = np.degrees(np.arctan2(np.hypot(x, y), z)) / 92
        expected = radius * np.array([x, y]) / max(np.hypot(x, y), 1e-12)
        assert np.hypot(*(scalp_position(label) - expected)) < 0.08, label


def test_an_unknown_label_has_no_position():
    assert scalp_position("Ch12") is None
