"""Hands runs to the workers, and prints rows against their targets."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from pathlib import Path

from benchmarks.eeg import halves
from benchmarks.stopping.estimates import Estimate
from benchmarks.stopping.outcomes import Job, Outcome, decide
from realtime.measures.spectra import Tuning

HALF_NAMES = ("A", "B")
DEFAULT = Tuning()


@dataclass
class Bench:
    workers: Executor
    data: Path
    scale: float
    missed: list[str] = field(default_factory=list)
    _done: dict[Job, Outcome] = field(default_factory=dict)

    def outcomes(self, scenario: str, runs: int, tuning: Tuning = DEFAULT) -> list[Outcome]:
        sizes = [len(half.shapes_uv) for half in halves(self.data)]
        jobs = [
            Job(self.data, scenario, half, seed, tuning)
            for half, size in enumerate(sizes)
            for seed in range(max(1, round(self.scale * runs * size / sum(sizes))))
        ]
        new = [job for job in jobs if job not in self._done]
        self._done.update(zip(new, self.workers.map(decide, new), strict=True))
        return [self._done[job] for job in jobs]

    def table(self, title: str, note: str) -> None:
        print(f"\n## {title}\n\n{note}\n")
        print("| Measure | n | All | Half A | Half B | Target |\n|---|---|---|---|---|---|", flush=True)

    def row(
        self,
        label: str,
        runs: Sequence[Outcome],
        measure: Callable[[Sequence[Outcome]], Estimate],
        digits: int = 1,
        at_least: float | None = None,
        at_most: float | None = None,
        each_half: bool = False,
    ) -> None:
        """A target applies to the figure of all the runs, and `at_most` to `each_half` if so."""
        pooled, target = measure(runs), ""
        parts = [measure(of_half(runs, half)) for half in range(len(HALF_NAMES))]
        if at_least is not None:
            target = self._judge(label, f"≥ {at_least:g}", pooled.value >= at_least)
        if at_most is not None:
            worst = max(one.value for one in (parts if each_half else [pooled]))
            target = self._judge(label, f"≤ {at_most:g}{' each' * each_half}", worst <= at_most)
        figures = " | ".join(written(one, digits) for one in (pooled, *parts))
        print(f"| {label} | {pooled.n} | {figures} | {target} |", flush=True)

    def _judge(self, label: str, target: str, met: bool) -> str:
        if not met:
            self.missed.append(label)
        return f"{target}: {'met' if met else '**missed**'}"


def of_half(runs: Sequence[Outcome], half: int) -> list[Outcome]:
    return [run for run in runs if run.half == half]


def written(estimate: Estimate, digits: int = 1) -> str:
    if not estimate.n:
        return "–"
    value, low, high = ("never" if math.isinf(one) else f"{one:.{digits}f}" for one in estimate[:3])
    return f"{value} ({low} to {high})"
