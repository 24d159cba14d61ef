import numpy as np
import pytest

from mmnlive.live.pace import GATHER_S, samples_to_wait_for
from realtime.engine import Engine
from realtime.settings import EngineSettings
from realtime.signals import Channel, Chunk, Layout, Marker

RATE_HZ = 1024


def follow(size, jitter_s, gathers):
    """20 s from a sender of chunks of `size`: each pull's end, its length, and the sounds that it settled."""
    rng = np.random.default_rng(0)
    engine = Engine(Layout("amp", RATE_HZ, (Channel("FCz"), Channel("Cz"))), EngineSettings())
    samples = rng.normal(0, 10, (21 * RATE_HZ, 2))
    stamps_s = np.arange(len(samples)) / RATE_HZ + rng.uniform(0, jitter_s, len(samples) // size).repeat(size)
    markers, start, pulls = [Marker(time_s, "1") for time_s in np.arange(2, 18, 0.503)], 0, []
    while start < 20 * RATE_HZ:
        wanted = samples_to_wait_for(engine.samples_until_due(), RATE_HZ, GATHER_S) if gathers else 1
        stop = start - -wanted // size * size
        played = tuple(one for one in markers if start <= one.time_s * RATE_HZ < stop)
        settled = engine.push(Chunk(samples[start:stop], stamps_s[start:stop], played))
        pulls.append((stop, stop - start, settled))
        start = stop
    return pulls


@pytest.mark.parametrize(("size", "jitter_s"), [(2, 0), (16, 0), (16, 0.002), (64, 0)])
def test_gathering_delays_no_epoch_and_wakes_about_ten_times_a_second(size, jitter_s):
    gathered, eager = (follow(size, jitter_s, gathers) for gathers in (True, False))
    settling = [(stop, length) for stop, length, settled in gathered if settled]
    assert len(settling) == 32
    assert [stop for stop, _ in settling] == [stop for stop, _, settled in eager if settled]
    assert len(gathered) < 20 * 12
    assert size > 16 or max(length for _, length in settling) <= 2 * 16
