import numpy as np
import pytest

from realtime.intake.timeline import Timeline

RATE_HZ = 250
ROWS = np.arange(20 * RATE_HZ)


@pytest.mark.parametrize(
    ("true_hz", "errors_s"),
    [
        (RATE_HZ, 0),
        (1.004 * RATE_HZ, 0),
        (RATE_HZ, np.random.default_rng(0).normal(0, 1e-3, len(ROWS))),
        (RATE_HZ, 0.003 * (ROWS % 1000 == 0)),
        (RATE_HZ, 0.003 * (ROWS % 2000 < 100)),
    ],
    ids=["exact", "fast", "jittery", "one late", "a spell late"],
)
def test_a_moment_gets_its_nearest_sample_whether_or_not_the_stamps_are_exact(true_hz, errors_s):
    timeline = Timeline(RATE_HZ, len(ROWS))
    for stamps_s in np.array_split(100 + ROWS / true_hz + errors_s, 77):
        timeline.extend(stamps_s)
    rows = list(range(1000, 4800))
    for share in (-0.35, 0, 0.35):
        assert [timeline.locate(100 + (row + share) / true_hz).index for row in rows] == rows
