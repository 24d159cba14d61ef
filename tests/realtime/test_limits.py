import numpy as np
import pytest

from mmnbase.problems import InputError
from realtime.engine import Engine
from realtime.intake.sounds import MOST_CODES_LISTED, SoundQueue
from realtime.lsl.description import read_layout
from realtime.settings import EngineSettings
from realtime.signals import Channel, Layout, Marker
from tests.known_signals import oddball, result_of


@pytest.mark.parametrize(("count", "rate"), [(1025, 500), (0, 500), (8, 1e9), (8, np.nan), (512, 50_000)])
def test_a_stream_past_the_limits_is_refused_live_or_from_a_file(count, rate):
    with pytest.raises(InputError, match="the limit is"):
        read_layout(f"<i><channel_count>{count}</channel_count><nominal_srate>{rate}</nominal_srate></i>")
    with pytest.raises(InputError, match="the limit is"):
        Engine(Layout("big", rate, (Channel("Fz"),) * count), EngineSettings())


@pytest.mark.parametrize(
    "tables",
    [
        {"analysis": {"epoch_ms": [-100, 1e9]}},
        {"conditions": {"standard": [0]} | {str(code): [code] for code in range(1, 65)}},
        {"conditions": {"standard": [0], "deviant": list(range(1, 10_001))}},
    ],
)
def test_settings_past_the_limits_are_refused(tables):
    with pytest.raises(ValueError, match="the limit is"):
        EngineSettings(**tables)


def test_a_run_outlives_markers_past_the_limits_and_says_so():
    samples, stamps_s, markers = oddball(sounds=12, noise_uv=5)
    flood = [Marker(1000.5, "tick")] * 5000 + [Marker(1003, "x" * 5000)]
    result = result_of(samples, stamps_s, flood + markers)
    assert result["conditions"] == result_of(samples, stamps_s, markers)["conditions"]
    assert result["markers_seen"] == {"tick": 1000, "1": 8, "11": 4}
    assert sum("the limit of" in warning for warning in result["warnings"]) == 2


def test_a_mapped_code_is_counted_however_many_other_texts_came_before_it():
    queue = SoundQueue({"standard": [1], "deviant": [11]})
    for number in range(200):
        queue.queue_marker(Marker(number, f"trial {number}"))
    for number in range(200):
        queue.queue_marker(Marker(200 + number, f"11 level={number}"))
    assert queue.seen["11"] == 200
    assert len(queue.seen) == MOST_CODES_LISTED + 1
