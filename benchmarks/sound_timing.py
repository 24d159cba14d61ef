"""Markers against the onsets that a PulseAudio null sink received: python -m benchmarks.sound_timing"""

import argparse
import time
import uuid
from functools import partial

import numpy as np
import pylsl
import pytest

from realtime.lsl.discovery import PRIVATE_PREFIX, set_scope
from stimulus.paradigms.multifeature import MultiFeature
from stimulus.player import Player, SoundSettings
from stimulus.sequence import UNDERRUN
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
        rows, stamps_s = inlet.pull_chunk(max_samples=100_000)
        inlet.close_stream()
    print(f"Underruns: {player.status()['underruns']}")
    glitches_s = [stamp_s for row, stamp_s in zip(rows, stamps_s, strict=True) if row == [UNDERRUN]]
    stamps_s = [stamp_s for row, stamp_s in zip(rows, stamps_s, strict=True) if row != [UNDERRUN]]
    if len(stamps_s) != len(frames):
        raise SystemExit("An underrun split a sound. Run this again on a quieter computer.")
    errors_ms = (np.array(stamps_s) - frames / RATE_HZ) * 1000
    kept_ms = errors_ms[[all(abs(one - at_s) > 0.25 for at_s in glitches_s) for one in stamps_s]]
    print(f"Intervals exact to the sample: {np.sum(np.diff(frames) == RATE_HZ // 2)} of {len(frames) - 1}")
    for name, values in (("All", errors_ms), ("Kept", kept_ms)):
        print(f"{name} {len(values)} markers: SD {values.std():.2f}, range {np.ptp(values):.2f} ms")
    # The recorder can only be late, so its earliest deliveries show the sink's clock without the player.
    parts = [part[part[:, 1].argmin()] for part in np.array_split(np.array(deliveries), 8)]
    print(f"The sink's own drift: {np.polyfit(*np.transpose(parts), 1)[0] * 1e6:.0f} ppm")


if __name__ == "__main__":
    main()
