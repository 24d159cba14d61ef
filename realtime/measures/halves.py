"""Mean amplitudes of the odd and of the even trials, from which a group's split-half reliability follows."""

import numpy as np

from realtime.epochs.trial import Epoch, Grid, Trial
from realtime.measures.windows import named_windows
from realtime.settings import MAIN_WINDOW, EngineSettings


class Halves:
    """Each condition's kept trials go to the halves in turn, so the two differences share no standard."""

    def __init__(self, settings: EngineSettings, grid: Grid, channel: int) -> None:
        self._settings, self._channel = settings, channel
        self._windows = {MAIN_WINDOW: grid.window} | {one.name: one.samples for one in named_windows(grid)}
        self._sums_uv = {name: np.zeros((2, grid.length)) for name in settings.conditions}
        self._counts = dict.fromkeys(settings.conditions, 0)

    def hear(self, trial: Trial) -> None:
        name, epoch = trial.condition, trial.outcome
        if isinstance(epoch, Epoch) and not trial.is_skipped and epoch.usable[self._channel]:
            self._sums_uv[name][self._counts[name] % 2] += epoch.channels_uv[:, self._channel]
            self._counts[name] += 1

    def amplitudes_uv(self) -> dict[str, dict[str, list[float]]]:
        """By deviant and window, for the deviants that have both halves."""
        means_uv = {
            name: self._sums_uv[name] / [[(count + 1) // 2], [count // 2]]
            for name, count in self._counts.items()
            if count >= 2
        }
        return {
            name: {
                window: (means_uv[name] - means_uv[standard])[:, samples].mean(axis=1).tolist()
                for window, samples in self._windows.items()
            }
            for name in self._settings.deviants
            if name in means_uv and (standard := self._settings.standard_of(name)) in means_uv
        }
