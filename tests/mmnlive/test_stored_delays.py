"""Declared delays in stored runs: applied to a new one, and never to one from before they were."""

import pytest

import mmnlive
from mmnlive.config import Config
from mmnlive.live.folder import read_past
from mmnlive.live.journal import run_header
from realtime.engine import Engine
from realtime.lsl.inlet import Pull
from realtime.recording import Recorder
from tests.known_signals import LABELS, oddball
from tests.stored_runs import inlet, marker_inlet, marker_pull


def stored(folder, eeg_s=0.0, markers_s=0.0, early_s=0.0, is_old=False):
    def declaring(source, delay_s):
        declaration = f"<synchronization><offset_mean>{delay_s}</offset_mean></synchronization>"
        source.xml = source.xml.replace("</desc>", f"{declaration}</desc>")
        return source

    samples, stamps_s, markers = oddball(250, sounds=12)
    header = run_header(Config(), [])
    folder.mkdir()
    recorder = Recorder(
        folder, {key: header[key] for key in ("config", "versions", "command")} if is_old else header
    )
    times_s, texts = zip(*markers, strict=True)
    sounds = marker_pull(declaring(marker_inlet(), markers_s), texts, [at - early_s for at in times_s])
    recorder.write(
        [Pull(declaring(inlet("amplifier", "double64", LABELS, 250), eeg_s), samples, stamps_s, 0.0), sounds]
    )
    recorder.close()
    return folder


@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize(("eeg_s", "markers_s"), [(0.04, 0), (0, -0.04), (0.06, 0.02)])
def test_only_a_new_run_gets_its_declared_delays(tmp_path, eeg_s, markers_s, is_old):
    expected = mmnlive.analyze(stored(tmp_path / "plain", early_s=0.04 * is_old)).conditions["frequency"]
    folder = stored(tmp_path / "run", eeg_s, markers_s, 0.04, is_old)
    past = read_past(folder)
    resumed = Engine(past.recording.layout, past.config)
    for chunk in past.recording.chunks():
        resumed.push(chunk)
    resumed.finish()
    for result in (mmnlive.analyze(folder), mmnlive.analyze(folder, {}), resumed.result()):
        assert result.conditions["frequency"].average_uv == expected.average_uv is not None
        assert result.declared_delay_ms == (0 if is_old else 40)


def test_runs_with_and_without_the_delay_are_not_joined(tmp_path):
    with pytest.raises(mmnlive.InputError, match="declared delays differ"):
        mmnlive.analyze([stored(tmp_path / "old", 0.04, is_old=True), stored(tmp_path / "new", 0.04)])
