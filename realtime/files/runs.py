"""Joins several runs of one person into one recording."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from mmnbase.problems import InputError
from realtime.signals import SEAM_S, Chunk, Layout, Marker, Recording


def as_runs(source: Any) -> list[Any]:
    """A sequence holds runs; anything else, a path as text included, is one."""
    return list(source) if isinstance(source, Sequence) and not isinstance(source, str) else [source]


def join_runs(runs: Sequence[Recording]) -> Recording:
    """The runs in the order given, with a jump in the stamps between them so that no epoch spans two."""
    first = runs[0].layout
    for run in runs[1:]:
        if difference := _difference(first, run.layout):
            raise InputError(
                f"{first.name} and {run.layout.name} cannot be runs of one recording: {difference}. "
                "Analyse them separately."
            )

    def chunks() -> Iterator[Chunk]:
        start_s = 0.0
        for run in runs:
            offset_s = start_s
            for samples, stamps_s, markers in run.chunks():
                moved = tuple(Marker(marker.time_s + offset_s, marker.text) for marker in markers)
                yield Chunk(samples, stamps_s + offset_s, moved)
                start_s = offset_s + float(stamps_s[-1]) + 1 / first.sample_rate + SEAM_S

    layout = replace(
        first,
        name=first.name if len(runs) == 1 else f"{first.name} and {len(runs) - 1} more",
        simulated=any(run.layout.simulated for run in runs),
        warnings=tuple(dict.fromkeys(warning for run in runs for warning in run.layout.warnings)),
    )
    return Recording(layout, sum(run.duration_s for run in runs), chunks)


def _difference(first: Layout, other: Layout) -> str | None:
    if first.sample_rate != other.sample_rate:
        return f"one is sampled at {first.sample_rate:g} Hz and the other at {other.sample_rate:g} Hz"
    if unshared := sorted(set(first.labels) ^ set(other.labels)):
        return f"only one of them has {', '.join(unshared)}"
    if first.labels != other.labels:
        return f"their channels are in different orders, {first.labels} and {other.labels}"
    pairs = zip(first.channels, other.channels, strict=True)
    if unlike := [one.label for one, another in pairs if one != another]:
        return f"they differ in the type, unit or bad mark of {', '.join(unlike)}"
    return None
