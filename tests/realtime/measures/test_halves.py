import numpy as np
import pytest

import mmnlive
from tests.known_recording import CODES, CONFIG, RATE_HZ, ROWS, make_raw


def test_a_response_in_the_odd_trials_alone_shows_in_the_first_half():
    kept = np.ones(40 * RATE_HZ)
    for row in ROWS[CODES == 11][1::2]:
        kept[row : row + RATE_HZ // 2] = 0.05  # zeros would be taken for missing samples
    raw = make_raw().apply_function(lambda volts: volts * kept)
    config = CONFIG | {"analysis": {"skip_standards": 0, "windows": {"early": [120, 190]}}}
    deviant = mmnlive.analyze(raw, config).deviants["deviant"]
    for window, whole in {"mmn": deviant, "early": deviant.windows["early"]}.items():
        odd_uv, even_uv = deviant.halves_uv[window]
        assert (odd_uv + even_uv) / 2 == pytest.approx(whole.mean_amplitude_uv, abs=1e-4)
        assert odd_uv < -1.3
        assert even_uv == pytest.approx(0.05 * odd_uv, abs=0.05)
