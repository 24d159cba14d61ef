"""Turns what a maker's reader found into a recording, by way of an MNE `Raw` that reads on demand."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from mmnbase.problems import InputError
from realtime.files.makers.contents import MakerFile
from realtime.files.raw import read_raw
from realtime.files.stamps import UNKNOWN_GAP_S
from realtime.settings import StreamSettings
from realtime.signals import Chunk, Marker, Recording, Wave


class MakerRaw(mne.io.BaseRaw):  # type: ignore[misc]
    def __init__(self, file: MakerFile) -> None:
        labels = [label or f"Ch{number}" for number, label in enumerate(file.labels, start=1)]
        info = mne.create_info(labels, file.rate_hz, list(file.types), verbose="error")
        info["bads"] = [label for label in file.bads if label in info.ch_names]
        extras = {"read_uv": file.read_uv, "scales": np.where(np.array(file.types) == "stim", 1, 1e-6)}
        super().__init__(info, last_samps=[file.row_count - 1], raw_extras=[extras], verbose="error")
        events = [(row, text) for row, text in file.events if text and 0 <= row < file.row_count]
        onsets_s = [row / file.rate_hz for row, _ in events]
        self.set_annotations(mne.Annotations(onsets_s, 0, [text for _, text in events]), verbose="error")

    def _read_segment_file(self, data: Wave, columns: Any, _: int, start: int, stop: int, *__: Any) -> None:
        extras = self._raw_extras[0]
        data[:] = (extras["read_uv"](int(start), int(stop)) * extras["scales"]).T[columns]


def as_recording(file: MakerFile, name: str, stream: StreamSettings) -> Recording:
    if file.row_count < 1:
        raise InputError(f"{name} is empty, or was cut short before its first sample. Give a whole file.")
    unbroken = read_raw(MakerRaw(file), stream, name, tuple(file.warnings))
    rows = sorted(row for row in file.pause_s_by_row if 0 < row < file.row_count)
    edges_s = (np.array(rows) - 0.5) / file.rate_hz
    # A shorter jump in the stamps could pass for jitter.
    paused_s = np.cumsum([0, *(max(file.pause_s_by_row[row], UNKNOWN_GAP_S) for row in rows)])

    def with_pauses(times_s: Any) -> Any:
        return times_s + paused_s[np.searchsorted(edges_s, times_s)]

    def chunks() -> Iterator[Chunk]:
        for samples, stamps_s, markers in unbroken.chunks():
            moved = tuple(Marker(float(with_pauses(time_s)), text) for time_s, text in markers)
            yield Chunk(samples, with_pauses(stamps_s), moved)

    layout = replace(unbroken.layout, recorded_reference=file.reference)
    return replace(unbroken, layout=layout, chunks=chunks)
