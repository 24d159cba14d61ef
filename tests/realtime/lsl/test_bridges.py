"""Each bridge, from discovery to the MMN, over real LSL."""

import threading

import numpy as np
import pylsl
import pytest

from realtime.engine import Engine
from realtime.lsl.discovery import Choice, Wanted
from realtime.lsl.receiver import Receiver
from realtime.settings import EngineSettings
from tests.bridges import BRIDGES, CODES, MMN_MS, MMN_UV
from tests.lsl_tools import unique, wait_until


def settings_for(bridge):
    tables = {"conditions": {"standard": [1], "deviant": [11]}} | bridge.config
    return EngineSettings(**tables | {"analysis": {"skip_standards": 0} | tables.get("analysis", {})})


def monitored(bridge):
    source_id = unique("bridge")
    eeg, markers = bridge.outlet(source_id), bridge.marker_outlets(source_id)
    siblings = [
        pylsl.StreamOutlet(pylsl.StreamInfo(name, kind, 3, bridge.rate, "float32", source_id))
        for name, kind in bridge.siblings
    ]
    receiver, stop = Receiver(Choice(Wanted(source_id=source_id))), threading.Event()
    search = threading.Thread(target=receiver.search, args=(stop,))
    search.start()
    try:
        engine = Engine(wait_until(receiver.wait_for_layout), settings_for(bridge))
        wait_until(lambda: sum(one.source_id == source_id for one in receiver.seen) > len(markers + siblings))
        offered = receiver.choice.markers_among(receiver.seen, receiver.eeg.stream)
        wait_until(lambda: len(receiver.markers) == len(offered))
        samples = bridge.samples()
        stamps_s = pylsl.local_clock() + np.arange(len(samples)) / bridge.rate
        due = len(samples)
        for outlet, stream in zip(markers, bridge.markers, strict=True):
            for number, (onset, code) in enumerate(zip(bridge.onsets(), CODES.tolist(), strict=True)):
                for delay_s, row in stream.rows(number, code):
                    outlet.push_sample(row, stamps_s[onset] + delay_s)
                    due += any(one.name == stream.name for one in offered)
        eeg.push_chunk(samples, stamps_s.tolist())

        def has_all():
            nonlocal due
            while due and (pulls := receiver.pull()):
                due -= sum(len(pull.stamps_s) for pull in pulls)
                engine.push(receiver.chunk(pulls))
            return not due

        wait_until(has_all)
    finally:
        stop.set()
        search.join()
    engine.finish()
    return engine.result().to_dict()


@pytest.mark.parametrize("name", BRIDGES)
def test_a_bridge_gives_the_known_response_and_only_the_doubts_that_are_due(name):
    bridge = BRIDGES[name]
    result = monitored(bridge)
    standard, deviant = result["conditions"].values()
    lost = 3 if "Set aside" in bridge.doubts else 0  # it takes that long to blame an electrode
    assert standard["rejected"] + deviant["rejected"] == lost
    assert [one["accepted"] + one["rejected"] for one in (standard, deviant)] == [16, 8]
    assert result["channel"] == bridge.channel
    assert deviant["peaks"]["dw"]["amplitude_uv"] == pytest.approx(MMN_UV, rel=0.12)
    assert deviant["peaks"]["swt_rb"]["latency_ms"] == pytest.approx(MMN_MS, abs=5)
    assert len(result["markers_seen"]) <= 3
    warnings = [
        text for text in result["warnings"] if not text.startswith(("There is no FCz", "Stopping early"))
    ]
    assert len(warnings) == len(bridge.doubts), warnings
    assert all(any(words in text for text in warnings) for words in bridge.doubts), warnings
