import json
import sys

import pytest

from mmnlive.config import load_config
from tests.namespaces import two_computers

MMNLIVE = (sys.executable, "-m", "mmnlive")
# With liblsl's own defaults, as a vendor's program runs.
AMPLIFIER = """
import itertools, time, pylsl
pylsl.set_config_content("[log]\\nlevel = -3\\n")
eeg = pylsl.StreamOutlet(pylsl.StreamInfo("next door", "EEG", 2, 250, "float32", "eeg"))
markers = pylsl.StreamOutlet(pylsl.StreamInfo("sounds", "Markers", 1, 0, "string", "sounds"))
print("sending", flush=True)
for code in itertools.cycle("7778"):
    eeg.push_chunk([[0, 0]] * 5)
    markers.push_sample([code])
    time.sleep(0.02)
"""


@pytest.fixture(scope="module")
def computers(tmp_path_factory):
    with (
        two_computers(tmp_path_factory.mktemp("lab")) as (booth, desk),
        booth.start(sys.executable, "-c", AMPLIFIER) as amplifier,
    ):
        assert amplifier.stdout.readline() == "sending\n"
        yield booth, desk


def names_seen(computer, *options):
    done = computer.run(*MMNLIVE, "streams", "--json", *options)
    return [stream["name"] for stream in json.loads(done.stdout)["streams"]]


def test_another_computers_streams_are_found_only_with_network(computers):
    booth, desk = computers
    assert names_seen(desk, "--network") == ["next door", "sounds"]
    assert names_seen(desk) == []
    assert names_seen(booth) == ["next door", "sounds"]


def test_samples_and_markers_cross_the_network(computers, tmp_path):
    done = computers[1].run(*MMNLIVE, "init", tmp_path / "lab.toml", "--network", "--listen", "2")
    assert done.returncode == 0, done.stderr
    assert "sent no samples" not in done.stderr
    assert load_config(tmp_path / "lab.toml").conditions == {"standard": [7], "deviant_8": [8]}


@pytest.mark.parametrize(("options", "word"), [(["--network"], "next door"), ([], "--network widens it")])
def test_the_monitor_reads_another_computer_only_with_network(computers, tmp_path, options, word):
    command = (*MMNLIVE, "monitor", "--no-browser", "--port", "0", "--out", tmp_path, *options)
    # `timeout` ends the output of a monitor that never says the word.
    with computers[1].start("timeout", "100", *command) as monitor:
        said = ""
        while word not in said and (line := monitor.stdout.readline()):
            said += line
        monitor.terminate()
        monitor.wait()
    assert word in said
    assert ("next door" in said) == bool(options)
