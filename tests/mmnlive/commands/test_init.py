"""`streams` and `init`, against real outlets."""

import itertools
import json
import threading
from contextlib import contextmanager

import pylsl
import pytest

from mmnlive.config import load_config
from tests.lsl_tools import eeg_outlet, marker_outlet, running, unique


def finished(folder, *args):
    with running(folder, *args) as command:
        return command.wait(), command.stdout, command.stderr


@contextmanager
def sending(push, codes):
    has_ended = threading.Event()

    def send():
        for code in itertools.cycle(codes):
            push(code)
            if has_ended.wait(0.02):
                return

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield
    finally:
        has_ended.set()
        thread.join()


def test_streams_lists_what_is_there(tmp_path):
    name = unique("amplifier")
    outlets = eeg_outlet(name, ["Fz", "VEOG", "TRG", "C\u009b3"], 500), marker_outlet(name + " sounds")
    code, stdout, _ = finished(tmp_path, "streams", "--json")
    eeg, sounds = (one for one in json.loads(stdout)["streams"] if one["name"].startswith(name))
    assert (code, eeg["sample_rate"], eeg["uid"]) == (0, 500, outlets[0].get_info().uid())
    assert [channel["kind"] for channel in eeg["channels"][:3]] == ["eeg", "eog", "trigger"]
    assert (sounds["role"], sounds["is_text"]) == ("markers", True)
    text = finished(tmp_path, "streams")[1]
    assert "Triggers: TRG" in text
    assert "\u009b" not in text


def test_init_keeps_a_senders_text_as_text(tmp_path):
    name, odd = unique('amp "1" \\ #'), 'high"]\n[analysis]\nreject_uv = 1 #'
    eeg, markers = eeg_outlet(name, ["Fz", "FCz"], 250), marker_outlet(unique("sounds"))

    def push(code):
        eeg.push_chunk([[0, 0]] * 5)
        markers.push_sample([code])

    with sending(push, ["low", "low", "0", odd, "low"]):
        code, _, stderr = finished(tmp_path, "init", "--eeg", name, "--listen", 2)
    assert code == 0, stderr
    config = load_config(tmp_path / "mmnlive.toml")
    assert config.conditions == {"standard": ["low"], "deviant-1": [odd]}
    assert (config.stream.eeg, config.analysis.channel, config.analysis.reject_uv) == (name, "FCz", 80)


def test_init_reads_a_trigger_channel(tmp_path):
    name = unique("amplifier")
    eeg = eeg_outlet(name, ["Fz", "TRG"], 250)
    with sending(lambda code: eeg.push_chunk([[0, code]] * 2 + [[0, 0]] * 3), [4, 4, 4, 9]):
        finished(tmp_path, "init", "lab.toml", "--eeg", name, "--listen", 2)
    config = load_config(tmp_path / "lab.toml")
    assert (config.conditions, config.stream.trigger_channel) == ({"standard": [4], "deviant_9": [9]}, "TRG")


def test_init_names_a_marker_stream_that_the_monitor_would_pass_over(tmp_path):
    name = unique("amplifier")
    _eeg = eeg_outlet(name, ["Fz"], 250)
    events = pylsl.StreamOutlet(pylsl.StreamInfo(name + " log", "Log", 1, 0, "int32", name))
    with sending(lambda code: events.push_sample([code]), [4, 4, 4, 9]):
        stderr = finished(tmp_path, "init", "--eeg", name, "--listen", 2)[2]
    assert load_config(tmp_path / "mmnlive.toml").stream.markers == name + " log"
    assert "sent no samples" in stderr


def test_init_never_overwrites_even_a_file_made_while_it_listens(tmp_path):
    name, path = unique("amplifier"), tmp_path / "mmnlive.toml"
    _eeg = eeg_outlet(name, ["Fz"], 250)
    with running(tmp_path, "init", "--eeg", name, "--listen", 3) as command:
        command.wait_for_message("Listening")
        path.write_text("mine")
        assert command.wait() == 2
        assert name in command.stdout
    code, _, stderr = finished(tmp_path, "init")
    assert (code, path.read_text()) == (2, "mine")
    assert "exists" in stderr


@pytest.mark.parametrize(
    ("count", "message"), [(0, "There is no EEG stream named"), (2, "Several EEG streams")]
)
def test_init_does_not_guess_the_amplifier(tmp_path, count, message):
    name = unique("amplifier")
    _outlets = [eeg_outlet(name, ["Fz"], 250) for _ in range(count)]
    code, _, stderr = finished(tmp_path, "init", "--eeg", name)
    assert (code, list(tmp_path.glob("*.toml"))) == (2, [])
    assert message in stderr
