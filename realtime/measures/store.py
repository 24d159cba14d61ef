"""Single trials, thinned and in bounded memory, for the methods and views that need them."""

import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic_core import from_json, to_json

from realtime.epochs.trial import Epoch, Grid, Trial
from realtime.intake.montage import Montage
from realtime.intake.positions import Position
from realtime.methods import METHODS, MethodKind, chosen
from realtime.methods.inputs import Extraction, Outcome, Sweeps, Trials, attempt
from realtime.settings import EngineSettings
from realtime.signals import Kind, Wave

LEAST_RATE_HZ = 128
MOST_TRIALS = 1000  # of each condition
FEWEST_TRIALS = 30
MOST_BYTES = 64_000_000
Item = TypeVar("Item")


class Sweep(NamedTuple):
    values_uv: NDArray[np.float32]  # (n_times, n_channels)
    usable: NDArray[np.bool_]  # (n_channels,)


Pair = tuple[Sweep, Sweep | None]  # a deviant, and the last standard accepted before it


class Reservoir(Generic[Item]):
    """The items in order or, once they are too many, a seeded sample in which each has the same chance."""

    def __init__(self, capacity: int) -> None:
        self.items: list[Item] = []
        self._capacity, self._seen, self._chance = capacity, 0, random.Random(0)

    def offer(self, item: Item) -> None:
        self._seen += 1
        if self._seen > self._capacity:
            if (place := self._chance.randrange(self._seen)) >= self._capacity:
                return
            del self.items[place]
        self.items.append(item)


@dataclass(frozen=True)
class Kept:
    """One deviant's trials at one moment. It costs little to take, and later epochs leave it as it is."""

    pairs: tuple[Pair, ...]
    standards: tuple[Sweep, ...]
    standard_uv: Wave  # (n_times, n_channels)
    labels: list[str]
    positions: list[Position | None]
    channel: int
    grid: Grid
    step: int  # samples of the grid to one of a sweep
    against: Literal["average", "preceding"]

    def trials(self, *, every_channel: bool = True) -> Trials:
        deviants = [deviant for deviant, _ in self.pairs]
        known = [before for _, before in self.pairs if before]
        usable = np.all([sweep.usable for sweep in (*deviants, *known, *self.standards)], axis=0)
        if not every_channel:
            usable = np.arange(len(usable)) == self.channel

        def stacked(sweeps: list[Sweep]) -> Sweeps:
            values_uv = np.array([sweep.values_uv for sweep in sweeps]).transpose(0, 2, 1)
            return np.ascontiguousarray(values_uv[:, usable], np.float64)

        # A deviant ahead of every standard is paired with the mean of the others' standards.
        stand_in = Sweep(np.mean([sweep.values_uv for sweep in known or self.standards], axis=0), usable)
        grid, step = self.grid, self.step
        mean_uv = np.mean([sweep.values_uv[:, self.channel] for sweep in deviants], axis=0)
        difference_uv = (mean_uv - self.standard_uv[:, self.channel]).repeat(step)
        return Trials(
            deviants_uv=stacked(deviants),
            preceding_uv=stacked([before or stand_in for _, before in self.pairs]),
            standards_uv=stacked(list(self.standards)),
            standard_uv=self.standard_uv.T[usable],
            times_ms=grid.times_ms[::step],
            sample_rate=grid.sample_rate / step,
            labels=tuple(self.labels[index] for index in np.flatnonzero(usable)),
            positions=tuple(self.positions[index] for index in np.flatnonzero(usable)),
            channel=int(usable[: self.channel].sum()),
            window=slice(-(-grid.window.start // step), -(-grid.window.stop // step)),
            sign=grid.sign_in(difference_uv),
            against=self.against,
        )


class TrialStore:
    """Every scalp channel if a slow method is named, and otherwise the analysis channel alone."""

    def __init__(self, settings: EngineSettings, montage: Montage, grid: Grid) -> None:
        wants_all = bool(chosen(grid.analysis, MethodKind.SLOW))
        silent = None if montage.revived else montage.restored
        columns = [
            index
            for index, channel in enumerate(montage.channels)
            if index == montage.analysis or (wants_all and channel.kind is Kind.EEG and index != silent)
        ]
        self._grid, self._columns = grid, np.array(columns)
        self._labels = [montage.labels[one] for one in columns]
        self._positions = [montage.positions[one] for one in columns]
        self._channel = columns.index(montage.analysis)
        self._positions[self._channel] = montage.analysis_position
        # The band-pass has left next to nothing at twice its edge, so samples can simply be dropped.
        rate_hz = max(LEAST_RATE_HZ, 4 * grid.analysis.band_hz[1])
        self._step = max(1, min(int(grid.sample_rate // rate_hz), grid.window.stop - grid.window.start))
        sweep_bytes = 4 * len(columns) * len(grid.times_ms[:: self._step])
        room = MOST_BYTES // (sweep_bytes * (len(settings.conditions) + len(settings.deviants)))
        capacity = min(MOST_TRIALS, max(FEWEST_TRIALS, room))
        self._settings = settings
        self._standards = {name: Reservoir[Sweep](capacity) for name in settings.standards}
        self._pairs = {name: Reservoir[Pair](capacity) for name in settings.deviants}
        self._last_standards: dict[str, Sweep] = {}
        self._all_usable = np.ones(len(columns), np.bool_)

    def hear(self, trial: Trial) -> None:
        epoch, condition = trial.outcome, trial.condition
        if trial.is_skipped or not isinstance(epoch, Epoch):
            return
        values_uv = epoch.channels_uv[:: self._step].take(self._columns, axis=1)
        usable = epoch.usable[self._columns]  # a mask of its own would outweigh a sweep of one channel
        sweep = Sweep(values_uv, self._all_usable if usable.all() else usable)
        if condition in self._standards:
            self._standards[condition].offer(sweep)
            self._last_standards[condition] = sweep
        elif condition in self._settings.comparisons:
            self._pairs[condition].offer((sweep, None))
        else:
            self._pairs[condition].offer(
                (sweep, self._last_standards.get(self._settings.standard_of(condition)))
            )

    def kept(self, deviant: str, standard_uv: Wave) -> Kept | None:
        """None before a trial of each. `standard_uv` is its standard's average, (n_times, n_channels)."""
        pairs = tuple(self._pairs[deviant].items)
        standards = tuple(self._standards[self._settings.standard_of(deviant)].items)
        if not (pairs and standards):
            return None
        if deviant in self._settings.comparisons:  # none precedes it, so they are dealt out evenly
            pairs = tuple(
                (one, standards[at * len(standards) // len(pairs)]) for at, (one, _) in enumerate(pairs)
            )
        thinned_uv = standard_uv[:: self._step, self._columns]
        against = "average" if deviant in self._settings.comparisons else self._grid.analysis.standard
        return Kept(
            pairs,
            standards,
            thinned_uv,
            self._labels,
            self._positions,
            self._channel,
            self._grid,
            self._step,
            against,
        )


def slow_outcomes(kept: Kept, names: Iterable[str]) -> Iterator[tuple[str, Outcome]]:
    trials = kept.trials()
    for name in names:
        yield name, attempt(partial(_extract, name, trials, kept.grid.times_ms), len(kept.pairs))


def _extract(name: str, trials: Trials, times_ms: Wave) -> Extraction:
    """With its wave on `times_ms`, and its details as JSON can hold them."""
    from scipy.interpolate import make_interp_spline
    from threadpoolctl import threadpool_limits

    function = METHODS[name].function
    # One thread leaves a core to the recording, and adds up in the same order on every computer.
    with threadpool_limits(1):
        extraction: Extraction = function(trials)
    degree = min(3, len(trials.times_ms) - 1)
    spline = make_interp_spline(trials.times_ms, extraction.wave, degree, check_finite=False)
    details = to_json(extraction.details, inf_nan_mode="null", fallback=lambda value: value.tolist())
    wave = spline(np.minimum(times_ms, trials.times_ms[-1]))  # held, not extrapolated
    return replace(extraction, wave=wave, details=from_json(details))
