"""Markers against the onsets that a PulseAudio null sink received: python -m benchmarks.sound_timing"""

import argparse
import time
import uuid
from functools import partial

import numpy as np
import pylsl
import pytest

from realtime.lsl.discovery import PRIVATE_PREFIX
from realtime.lsl.scope import set_scope
from stimulus.multifeature import MultiFeature
from stimulus.player import Player, SoundSettings
from tests.audio_server import RATE_HZ, onsets, private_server


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sounds", type=int, default=120)
    sequence = MultiFeature(blocks=1, sounds_per_block=parser.parse_args().sounds).sequence()
    source_id, prepare = PRIVATE_PREFIX + uuid.uuid4().hex, partial(set_scope, False)
    prepare()
    with (
        private_server(pytest.MonkeyPatch()) as server,
        server.capture() as capture,
        Player(sequence, SoundSettings(), source_id=source_id, prepare=prepare) as player,
    ):
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("source_id", source_id)[0])
        inlet.open_stream()
        player.start()
        deliveries = []
        while player.status()["state"] in ("ready", "playing"):
            recorded_s = capture.frame_count() / RATE_HZ
            deliveries.append((recorded_s, pylsl.local_clock() - recorded_s))
            time.sleep(0.005)
        frames = onsets(np.abs(capture.after(0.5)).sum(axis=1))
        _, stamps_s = inlet.pull_chunk(max_samples=100_000)
        inlet.close_stream()
    if underruns := player.status()["underruns"]:
        raise SystemExit(f"The sound broke up {underruns} times. Run this again on a quieter computer.")
    heard_s = frames / RATE_HZ
    errors_ms = (np.array(stamps_s) - heard_s) * 1000
    drift = np.polyfit(heard_s, errors_ms, 1)
    scatter_ms = errors_ms - np.polyval(drift, heard_s)
    print(f"Intervals exact to the sample: {np.sum(np.diff(frames) == RATE_HZ // 2)} of {len(frames) - 1}")
    print(f"Markers against onsets: SD {errors_ms.std():.2f} ms, range {np.ptp(errors_ms):.2f} ms")
    print(
        f"Around a drift of {drift[0] * 1000:.0f} ppm: SD {scatter_ms.std():.2f}, range {np.ptp(scatter_ms):.2f}"
    )
    # The recorder can only be late, so its earliest deliveries show the sink's clock without the player.
    parts = [part[part[:, 1].argmin()] for part in np.array_split(np.array(deliveries), 8)]
    print(f"The sink's own drift: {np.polyfit(*np.transpose(parts), 1)[0] * 1e6:.0f} ppm")


if __name__ == "__main__":
    main()
