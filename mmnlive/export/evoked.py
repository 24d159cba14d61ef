"""The averages of every channel, as an MNE evoked file."""

from collections.abc import Mapping
from pathlib import Path

import mne

from mmnlive.results import provenance
from realtime.measures.averages import Average
from realtime.measures.handover import VOLTS_PER_UV as VOLTS_PER_UV
from realtime.measures.handover import evokeds_of
from realtime.signals import Json


def write_evoked(result: Json, averages: Mapping[str, Average], path: Path) -> None:
    """Without any trial, no file."""
    means = {name: average.snapshot() for name, average in averages.items()}
    if evokeds := evokeds_of(result, means, provenance(result), _storable):
        mne.write_evokeds(path, list(evokeds.values()))


def _storable(text: str) -> str:
    """MNE reads text in a FIF file as Latin-1, so other letters are kept as escapes."""
    return text.encode("latin-1", "backslashreplace").decode("latin-1")
