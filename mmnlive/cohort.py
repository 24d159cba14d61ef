"""A simulated study of two groups, stored as `mmnlive study` would leave it."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import cast

import numpy as np
import pylsl

from mmnbase.problems import InputError
from mmnlive.api import analyze
from mmnlive.config import Config
from mmnlive.live.journal import run_header
from mmnlive.parallel import JobError, in_parallel
from mmnlive.paths import save_result, unwritable
from mmnlive.study.table import update_table
from realtime.lsl.discovery import PRIVATE_PREFIX
from realtime.lsl.inlet import Inlet, Pull
from realtime.lsl.publisher import describe
from realtime.recording import Recorder
from realtime.result import Person
from realtime.simulation import ParticipantSettings
from realtime.simulation.participant import Participant
from stimulus.sequence import Sequence

CONTROL, PATIENT = "control", "patient"
LOW_RATE = {"simulation": {"sample_rate": 256}}
SHORT_STUDY = LOW_RATE | {"stimulus": {"blocks": 1}}
WEAKER_CHANGES = ("frequency", "duration", "other")  # in the patients
PATIENTS_SHARE = 0.35  # of the controls' MMN to those changes

_AGES_YEARS = (7, 12)
_GAIN_SPREAD, _DEVIANT_SPREAD, _NOISE_SPREAD = 0.2, 0.1, 0.2  # SDs of natural logarithms
_LATENCY_SPREAD_MS = 10
_STEP_S = 2
_TAIL_S = 2  # room for the last epoch and its look-ahead


@dataclass(frozen=True)
class Member:
    person: Person
    settings: Config
    eeg_seed: int
    folder: Path


def write_cohort(size: int, settings: Config, folder: Path) -> Iterator[Person]:
    """Gives each person once saved. All hear the same sequence, and `stimulus.seed` decides everything."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError(
                f"{folder} is not empty, and simulated people must not mix with others. "
                "Give --out a new folder."
            )
    except OSError as error:
        raise unwritable(folder, error) from error
    members = [draw_member(number, settings, folder) for number in range(1, size + 1)]
    for member, outcome in in_parallel(_simulate, members):
        if isinstance(outcome, JobError):
            raise InputError(f"{member.person.id} could not be simulated. {outcome}")
        yield member.person
    if warning := update_table(folder, [member.person for member in members]):
        raise InputError(warning.text)


def draw_member(number: int, settings: Config, study: Path) -> Member:
    """The groups alternate, so a larger cohort begins with the people of a smaller one."""
    rng = np.random.default_rng([settings.stimulus.seed, number])
    group = CONTROL if number % 2 else PATIENT
    person = Person(id=f"sim{number:02}", group=group, age=round(rng.uniform(*_AGES_YEARS), 1))
    own = settings.model_copy(update={"simulation": _varied(settings.simulation, group, rng)})
    return Member(person, own, int(rng.integers(2**32)), study / person.id)


def _varied(typical: ParticipantSettings, group: str, rng: np.random.Generator) -> ParticipantSettings:
    """The stored settings hold each person's true amplitudes and latencies, within `[simulation]`'s range."""
    gain, noise = rng.lognormal(0, _GAIN_SPREAD), rng.lognormal(0, _NOISE_SPREAD)
    lag_ms = rng.normal(0, _LATENCY_SPREAD_MS)
    peaks_uv = {}
    for change, peak_uv in typical.mmn_uv:
        share = PATIENTS_SHARE if group == PATIENT and change in WEAKER_CHANGES else 1
        own_uv = peak_uv * share * gain * rng.lognormal(0, _DEVIANT_SPREAD)
        peaks_uv[change] = np.clip(own_uv, -100, 100).round(2)
    latencies_ms = {change: np.clip(round(ms + lag_ms), 80, 1000) for change, ms in typical.mmn_latency_ms}
    sizes_uv = {key: min(getattr(typical, key) * noise, 10_000) for key in ("background_uv", "alpha_uv")}
    return ParticipantSettings.model_validate(
        typical.model_dump() | sizes_uv | {"mmn_uv": peaks_uv, "mmn_latency_ms": latencies_ms}
    )


def _simulate(member: Member) -> None:
    """The result comes from the stored recording, so analysing that again gives the same."""
    settings = member.settings
    header = run_header(settings, ["demo", "--cohort"], member.person.model_dump())
    participant, recorder = Participant(settings.simulation, member.eeg_seed), Recorder(member.folder, header)
    try:
        for pulls in _pulls(participant, settings.stimulus.sequence(), f"{PRIVATE_PREFIX}{member.person.id}"):
            recorder.write(pulls)
    finally:
        recorder.close()
    if alarm := recorder.status()["alarm"]:
        raise InputError(str(alarm))
    save_result(analyze(member.folder).to_dict(), member.folder)


def _pulls(participant: Participant, sequence: Sequence, source_id: str) -> Iterator[list[Pull]]:
    """What two inlets would give. The streams are only described, and never opened."""
    layout, events = participant.layout, deque(sequence.events)
    sounds = pylsl.StreamInfo(f"{layout.name} markers", "Markers", 1, 0, "string", source_id)
    eeg = cast(Inlet, SimpleNamespace(xml=describe(layout, source_id).as_xml(), is_eeg=True))
    codes = cast(Inlet, SimpleNamespace(xml=sounds.as_xml(), is_eeg=False))
    step = math.ceil(_STEP_S * layout.sample_rate)
    while participant.time_s < sequence.duration_s + _TAIL_S:
        while events and events[0].onset_s < participant.time_s + 2 * _STEP_S:
            participant.hear(events.popleft())
        samples, stamps_s, markers = participant.advance(step)
        texts = np.array([[marker.text.encode()] for marker in markers], object)
        onsets_s = np.array([marker.time_s for marker in markers])
        yield [Pull(codes, texts, onsets_s, 0.0), Pull(eeg, samples, stamps_s, 0.0)]
