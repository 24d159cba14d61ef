"""Levels, the ceiling and the stored calibration."""

import json

import numpy as np
import pytest

from mmnbase.problems import InputError
from mmnlive.config import load_config
from stimulus.player import calibration as store
from stimulus.player.calibration import Calibration, load_calibration, save_calibration
from stimulus.player.level import check_pulse, level_of

METER = Calibration(device="card", date="2026-01-01", readings_db_spl=(60, 70))  # full scale is 100 dB SPL


def level(calibration=METER, stimulus=None, **sound):
    config = load_config({"sound": sound, "stimulus": {"sounds_per_block": 60} | (stimulus or {})})
    return level_of(config.stimulus.sequence(), config.sound, calibration), config.stimulus.tones()


@pytest.mark.parametrize(("code", "db_spl"), [(1, 65), (11, 65), (21, 75), (22, 55)])
def test_levels_are_those_of_the_partials_powers(code, db_spl):
    found, tones = level()
    amplitudes = 10 ** (np.array([0, -3, -6]) / 20)
    amplitudes *= found.gain * 10 ** (tones[code].level_dbfs / 20) / amplitudes.sum()
    assert 100 + 10 * np.log10((amplitudes**2).sum()) == pytest.approx(db_spl, abs=0.01)


@pytest.mark.parametrize("calibration", [METER, None])
@pytest.mark.parametrize(
    "typo",
    [
        {"level_db_spl": 75.1},
        {"level_db_spl": 95},
        {"level_db_spl": 650},
        {"level_db_spl": float("nan")},
        {"stimulus": {"intensity_db": 21}},
        {"ceiling_db_spl": 95},
        {"ceiling_db_spl": 850, "confirm_ceiling_db_spl": 850},
        {"ceiling_db_spl": 98, "confirm_ceiling_db_spl": 89},
        {"level_db_spl": 80, "confirm_ceiling_db_spl": 90},
    ],
)
def test_the_ceiling_holds(typo, calibration):
    with pytest.raises(InputError, match=r"ceiling|level_db_spl"):
        level(calibration, **typo)


def test_the_ceiling_can_be_reached_and_raised_on_purpose():
    assert level(level_db_spl=75)[0].db_spl == 75
    assert level(level_db_spl=80, ceiling_db_spl=90, confirm_ceiling_db_spl=90)[0].db_spl == 80


@pytest.mark.parametrize(("asked", "peak_dbfs"), [(65, -40), (75, -40), (55, -50)])
def test_no_setting_makes_uncalibrated_sound_louder(asked, peak_dbfs):
    found, tones = level(None, {"peak_dbfs": -0.1}, level_db_spl=asked)
    assert found.db_spl is None
    assert 20 * np.log10(np.abs(tones[21].render(48_000)).max() * found.gain) == pytest.approx(peak_dbfs)


def test_a_level_that_would_clip_is_refused():
    with pytest.raises(InputError, match="would clip"):
        level(METER.model_copy(update={"readings_db_spl": (35, 45)}))


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.setattr(store.platformdirs, "user_config_path", lambda *_, **__: tmp_path)
    save_calibration("../card", (60, 70.5))
    [path] = tmp_path.iterdir()
    return path


@pytest.mark.parametrize("readings", [(50, 70), (60, 7), (6, 16), (600, 610), (float("nan"), 70)])
def test_a_mistyped_reading_keeps_the_earlier_calibration(stored, readings):
    with pytest.raises(InputError, match="not stored"):
        save_calibration("../card", readings)
    assert load_calibration("../card").full_scale_db_spl == 100.5
    assert load_calibration("another card") is None


@pytest.mark.parametrize("change", [{"format": 2}, {"readings_db_spl": [40, 70.5]}, None])
def test_a_spoiled_calibration_is_refused(stored, change):
    stored.write_text(json.dumps(json.loads(stored.read_text()) | change) if change else "{")
    with pytest.raises(InputError, match="calibrate again"):
        load_calibration("../card")


@pytest.mark.parametrize(
    ("calibration", "safe", "loud"),
    [
        (None, {}, {"trigger_dbfs": -39}),
        (METER, {"trigger_dbfs": -14}, {"trigger_dbfs": -11}),  # 5 ms in 20 at -12 dBFS are 85 dB SPL
        (METER, {}, {"level_db_spl": 75}),  # the louder deviant is at the ceiling without it
    ],
)
def test_the_trigger_pulse_counts_towards_the_ceiling(calibration, safe, loud):
    def check(**sound):
        config = load_config({"sound": sound | {"trigger_channel": 3}, "stimulus": {"sounds_per_block": 60}})
        sequence = config.stimulus.sequence()
        check_pulse(sequence, config.sound, calibration, level_of(sequence, config.sound, calibration))

    check(**safe)
    check(**loud, trigger_is_isolated=True)
    with pytest.raises(InputError, match="trigger pulse"):
        check(**loud)
