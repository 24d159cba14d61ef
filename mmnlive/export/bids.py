"""The unfiltered EEG and its events, as a BIDS-EEG data set."""

import re
import warnings
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import mne
import mne_bids
import numpy as np

from mmnbase.printable import printable
from mmnbase.problems import InputError
from mmnlive.export.tables import inert
from mmnlive.person import bids_label
from mmnlive.results import provenance
from realtime.epochs.checks import LARGEST_UV
from realtime.epochs.trial import Trial
from realtime.intake.sounds import Onset
from realtime.intake.timeline import Place
from realtime.measures.handover import VOLTS_PER_UV
from realtime.signals import Json, Kind, Layout, Recording, marker_code

JOINS = ("BAD boundary", "EDGE boundary")  # MNE neither cuts an epoch nor filters across these
FIRST_SPARE_VALUE = 100_000  # above every trigger code
_LIKE_A_DECIMAL = re.compile(r"\b(\d+),(?=\d+\b)")  # mne-bids would read 1,2 as 1.2


class BidsEvent(NamedTuple):
    row: int
    name: str
    code: str = ""


class EventLog:
    """Follows an engine, so that the events are the very ones that it analysed."""

    def __init__(self) -> None:
        self._sounds: list[tuple[Onset, Place]] = []
        self.unplaced = 0

    def hear(self, trial: Trial) -> None:
        if isinstance(place := trial.onset.place, Place):
            self._sounds.append((trial.onset, place))
        else:
            self.unplaced += 1

    def events(self, row_count: int) -> list[BidsEvent]:
        """The sounds, and the joins at the ends of each unbroken stretch that holds one."""
        edges = {row for _, place in self._sounds for row in (place.segment.start, place.segment.stop) if row}
        events = [BidsEvent(row, name) for row in edges for name in JOINS]
        for sound, place in self._sounds:
            code = marker_code(sound.text)
            events.append(BidsEvent(place.index, table_text(f"{sound.condition}/{code}"), code))
        return sorted(event for event in events if 0 <= event.row < row_count)


def event_values(events: list[BidsEvent]) -> dict[str, int]:
    """A number for each name: its marker code, or a spare one where that is text."""
    spare = count(FIRST_SPARE_VALUE)
    codes = {event.name: event.code for event in events}
    return {
        name: int(code) if code.isdecimal() and int(code) < FIRST_SPARE_VALUE else next(spare)
        for name, code in sorted(codes.items())
    }


def table_text(text: str) -> str:
    """mne-bids writes its tables without quoting, and a spreadsheet may start a cell after any comma."""
    plain = _LIKE_A_DECIMAL.sub(r"\1;", printable(text).replace('"', "'"))
    return ",".join(map(inert, plain.split(","))).strip()


def channel_name(label: str) -> str:
    r"""BrainVision reads \1 as a comma and has no way to escape it."""
    return table_text(label).replace("\\1", "\N{REVERSE SOLIDUS OPERATOR}1")


FORMAT = 1
TASK = "mmn"
_MNE_TYPES = {Kind.EEG: "eeg", Kind.EOG: "eog"}


def check_subject(subject: str) -> None:
    if not re.fullmatch(r"[A-Za-z0-9]{1,64}", subject):
        raise InputError(
            f"--subject {subject!r} is no BIDS label. Give up to 64 plain letters and digits, such as 01."
        )


def write_bids(
    result: Json, recording: Recording, layout: Layout, log: EventLog, subject: str | None, root: Path
) -> None:
    """`layout` is the engine's, with the labels and units that the settings gave."""
    raw = _raw(recording, layout, result["unit_correction"])
    mains_hz = result["settings"]["analysis"]["mains_hz"]
    raw.info["line_freq"] = mains_hz[0] if len(mains_hz) == 1 else None
    events = log.events(raw.n_times)
    onsets_s = [event.row / layout.sample_rate for event in events]
    raw.set_annotations(mne.Annotations(onsets_s, 0, [event.name for event in events]))

    root.mkdir()
    mne_bids.make_dataset_description(
        path=root,
        name="Mismatch negativity" + (" (simulated)" if result["simulated"] else ""),
        generated_by=[{"Name": "mmnlive", "Version": version("mmnlive"), "Description": f"format {FORMAT}"}],
    )
    (root / "README").write_text(_readme(result, log), encoding="utf-8-sig", errors="replace")
    person = result["participant"] or {"id": "01"}
    subject, session = subject or bids_label(person["id"]), bids_label(person.get("visit") or "") or None
    path = mne_bids.BIDSPath(subject=subject, session=session, task=TASK, datatype="eeg", root=root)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Encountered unsupported non-voltage units")  # a trigger has none
        mne_bids.write_raw_bids(
            raw, path, event_id=event_values(events) or None, format="BrainVision", allow_preload=True
        )
    # mne-bids takes the amplifier's maker from the file format.
    sidecar = path.copy().update(suffix="eeg", extension=".json")
    mne_bids.update_sidecar_json(sidecar, {"Manufacturer": "n/a"})


def _raw(recording: Recording, layout: Layout, unit_correction: float) -> Any:
    types = [_MNE_TYPES.get(channel.kind, "misc") for channel in layout.channels]
    # The engine leaves out samples without a stamp, and the events' rows count as it does.
    stamped = (chunk.samples[np.isfinite(chunk.stamps_s)] for chunk in recording.chunks())
    values = np.concatenate([samples for samples in stamped if len(samples)], dtype=float)
    values[np.abs(values) > LARGEST_UV] = np.nan  # as in the analysis, and a 32-bit float can hold the rest
    to_volts = unit_correction * VOLTS_PER_UV
    values *= [one.uv_per_unit * to_volts if one.kind in _MNE_TYPES else 1 for one in layout.channels]
    info = mne.create_info([channel_name(label) for label in layout.labels], layout.sample_rate, types)
    return mne.io.RawArray(values.T, info)


def _readme(result: Json, log: EventLog) -> str:
    paragraphs = [
        "EEG exported by mmnlive, unfiltered and with its recording reference. Each sound's trial_type is "
        "its condition and its marker code. Lost data and pauses between runs are not filled in: the "
        "stretches are joined, and each join is marked by a BAD boundary and an EDGE boundary event.",
        *([f"Sounds without EEG, and so without an event: {log.unplaced}."] if log.unplaced else []),
        *provenance(result),
    ]
    return "\n\n".join(paragraphs) + "\n\n"
