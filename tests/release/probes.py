"""Observes mmnlive through its public interfaces alone, so that internal modules are free to move.

`inventory.json` and `expected.json` hold what these probes saw of release 0.1.0 (b1b8fce), and `files/` what
it wrote, with the host's name masked. Never renew them from later code.
"""

import json
import os
import shutil
from dataclasses import replace
from functools import cache
from pathlib import Path

import mne
import numpy as np
import typer.main
from websockets.sync.client import connect

import mmnlive
from mmnlive.cli import app
from realtime.settings import EngineSettings
from realtime.simulation import ParticipantSettings, simulate
from realtime.training import TrainingSettings, simulate_training
from stimulus.paradigms.multifeature import MultiFeature
from tests.lsl_tools import PATIENCE_S, running

HERE = Path(__file__).parent
FILES = HERE / "files"
DEVIANTS = {"frequency", "intensity", "duration", "location", "gap", "comparison"}
FURTHER = ["odf", "wld_detail", "matched_meyer", "weighted", "ica", "wld_ica", "nmf", "subspace"]
ITERATIVE = {"ica", "wld_ica", "nmf"}  # rounding, which differs between processors, steers their fits
STATED = {"stopping": {"target_snr": 4}}  # so that another default cannot move a verdict
THINNING = 5


def read(path):
    return json.loads((HERE / path).read_text("utf-8"))


def key_paths(value, path=""):
    """Every nested key, with `[]` for a list's items and `*` for a deviant's name."""
    if isinstance(value, list):
        return {one for item in value for one in key_paths(item, f"{path}[]")}
    if not isinstance(value, dict) or path.endswith("markers_seen"):
        return set()
    found = set()
    for key, item in value.items():
        own = f"{path}.{'*' if key in DEVIANTS else key}".lstrip(".")
        found |= {own} | key_paths(item, own)
    return found


def commands(command=None, name="mmnlive"):
    """Each command's arguments in order, and its flags with the number of values that they take."""
    command = command or typer.main.get_command(app)
    arguments = [one for one in command.params if one.param_type_name == "argument"]
    options = [one for one in command.params if one not in arguments]
    found = {
        name: {
            "arguments": ["many" if one.nargs == -1 else "one" for one in arguments],
            "required": sum(one.required for one in command.params),
            "flags": [
                flag + " VALUE" * (0 if one.is_flag else one.nargs) + " ..." * one.multiple
                for one in options
                for flag in (*one.opts, *one.secondary_opts)
            ],
        }
    }
    for word, child in getattr(command, "commands", {}).items():
        found |= commands(child, f"{name} {word}")
    return found


def simulated_raw(seed, failing=None):
    sequence = MultiFeature().sequence()
    events = tuple(event for event in sequence.events if event.onset_s < 200)
    settings = ParticipantSettings(sample_rate=256, background_uv=4, alpha_uv=3)
    recording = simulate(replace(sequence, events=events, duration_s=200), settings, seed=seed)
    chunks, layout = list(recording.chunks()), recording.layout
    samples_uv = np.concatenate([chunk.samples for chunk in chunks]).T.astype(float)
    if failing:
        row = samples_uv[layout.labels.index(failing), 60 * 256 :]
        row += np.random.default_rng(seed).normal(0, 300, len(row))
    info = mne.create_info(layout.labels, 256, [channel.kind.value for channel in layout.channels])
    raw = mne.io.RawArray(samples_uv * 1e-6, info, verbose="error")
    times_s, texts = zip(*(marker for chunk in chunks for marker in chunk.markers), strict=True)
    return raw.set_annotations(mne.Annotations(times_s, 0, texts))


def _simulated(seed, failing=None, **analysis):
    return mmnlive.analyze(simulated_raw(seed, failing), STATED | {"analysis": analysis}).to_dict()


def _rehearsal():
    training = TrainingSettings(minutes=5)
    engine = EngineSettings(conditions=training.conditions, **STATED)
    listener = ParticipantSettings(background_uv=2, alpha_uv=1)
    return simulate_training(engine, training, MultiFeature().standard_tone(), listener, 4, seed=1)


def _with_template():
    analysis = {"methods": FURTHER, "meyer_template": str(FILES / "template.csv"), "skip_standards": 4}
    return mmnlive.analyze(FILES / "run", STATED | {"analysis": analysis}).to_dict()


CASES = {
    "stored run": lambda: mmnlive.analyze(FILES / "run").to_dict(),
    "stored training": lambda: mmnlive.analyze(FILES / "training").to_dict(),
    "stored discrimination": lambda: mmnlive.analyze(FILES / "discrimination").to_dict(),
    "further methods": _with_template,
    "rhythms": lambda: _simulated(1, rhythms=True),
    "failing electrode": lambda: _simulated(2, "C3", reference=["average"]),
    "blink correction": lambda: _simulated(3, correct_blinks=True),
    "simulated training": _rehearsal,
}


@cache
def result_of(case):
    return json.loads(json.dumps(CASES[case]()))


def findings(result):
    """The counts, verdicts and thinned waves of a result, by path."""
    found = {}

    def take(source, path, keys):
        found.update({path + key: source[key] for key in keys.split() if key in source})

    take(result, "", "sounds markers_seen channel channels set_aside notes sample_rate listener_thresholds")
    take(result.get("stopping") or {}, "stopping.", "can_stop could_stop_after_sounds")
    take(result.get("blink_correction") or {}, "blink_correction.", "channels blink_epochs corrected_epochs")
    take(result.get("discrimination") or {}, "discrimination.", "levels yes trials answers pse limen weber")
    for name, one in (result.get("training") or result).get("features", {}).items():
        take(one, f"training.{name}.", "threshold interval measurable trials rejected by_level")
        found[f"training.{name}.levels"] = one["track"]["level"]
    for name, one in result.get("conditions", {}).items():
        take(one, f"{name}.", "accepted rejected skipped rejections trials presented verdict decided_after")
        take(one, f"{name}.", "done done_reason done_after mean_amplitude_uv sme_uv")
        waves = {key: one.get(key) for key in ("average_uv", "difference_uv")} | (one.get("waves_uv") or {})
        for key, wave in waves.items():
            if wave and key not in ITERATIVE:
                found[f"{name}.{key}"] = wave[::THINNING]
    return found


def socket_to(url):
    return connect(url.replace("http", "ws", 1), proxy=None, max_size=None)


def next_message(socket, fits):
    while not fits(message := json.loads(socket.recv(PATIENCE_S))):
        pass
    return message


def discriminating(folder):
    """A behavioural test with the release's calibration and progress. It needs `audio_server`."""
    own = Path(os.environ["XDG_CONFIG_HOME"]) / "mmnlive"
    own.mkdir(exist_ok=True)
    shutil.copy(next(FILES.glob("calibration-*.json")), own)
    shutil.copytree(FILES / "progress", folder / "progress")
    (folder / "short.toml").write_text(
        "[discrimination]\nlevels = [420, 520, 620]\ntrial_ms = 1800\nsilence_ms = 150\n", "utf-8"
    )
    options = ("--config", "short.toml", "--participant", "P01", "--progress", "progress", "--out", "out")
    return running(folder, "discriminate", "--no-eeg", *options, "--no-browser", "--port", 0)
