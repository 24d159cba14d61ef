"""Turns the EEG around each sound into single-trial scores. It never learns which sound was which."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from realtime.dsp.ring import Ring
from realtime.intake.layout.montage import Montage
from realtime.intake.timeline import Place
from realtime.settings import EngineSettings
from realtime.signals import Wave
from realtime.stopping.scoring.noise import Noise, beam
from realtime.stopping.scoring.recent import RECENT_STRETCHES, Recent
from realtime.stopping.scoring.scores import N_TEMPLATES, Scores, Templates
from realtime.stopping.scoring.sensors import Sensors
from realtime.stopping.scoring.spectra import Analyser, Stretch
from realtime.stopping.tuning import Tuning

LEAD_IN_S = 20  # of EEG before the first sound, from which the background is learned too


class Scorer:
    def __init__(
        self,
        filtered: Ring,
        sections: Wave,
        montage: Montage,
        sample_rate: float,
        settings: EngineSettings,
        tuning: Tuning,
    ) -> None:
        self._filtered, self._rate = filtered, sample_rate
        self._sensors = Sensors(montage, tuning.pattern_width)
        self._analyser = Analyser(sample_rate, settings.analysis.window_ms, sections)
        self._templates = Templates(self._analyser, settings.analysis, tuning)
        self._noise = Noise(self._analyser.frequencies_hz, len(self._sensors.channels), tuning)
        self._usable = np.ones(len(self._sensors.channels), np.bool_)
        self.views = self._sensors.views(self._usable)
        self.count = 0
        self._recent = Recent(self._noise, len(self._analyser.frequencies_hz), len(self._sensors.channels))
        self._hop = round(sample_rate / 2)
        reach = round(LEAD_IN_S * sample_rate) + len(filtered.rows)  # the first sound may be anywhere in it
        self._lead_in: deque[tuple[int, Stretch]] = deque(maxlen=reach // self._hop + 1)
        self._next_lead_in = round(sample_rate) - self._analyser.first

    def keep_up(self) -> None:
        """Until the first sound, put aside two stretches of background a second."""
        while not self.count and self._next_lead_in + self._analyser.stop <= self._filtered.stop:
            self._lead_in.append((self._next_lead_in, self._stretch_at(self._next_lead_in)))
            self._next_lead_in += self._hop

    def read(self, place: Place) -> int | None:
        """Take in a sound's EEG. Returns its running number, or None if some of that EEG is missing."""
        start, stop = place.index + self._analyser.first, place.index + self._analyser.stop
        if start < max(place.segment.start, self._filtered.start) or stop > (place.segment.stop or stop):
            return None
        while self._lead_in:
            onset, stretch = self._lead_in.popleft()
            if 0.4 < (place.index - onset) / self._rate < LEAD_IN_S:
                self._recent.add(stretch)
        self._recent.add(self._stretch_at(place.index))
        self.count += 1
        return self.count

    def remembers(self, number: int) -> bool:
        return number > self.count - RECENT_STRETCHES

    def score(self, groups: Sequence[Sequence[int]]) -> list[Scores]:
        """Each group's scores, shape (n_members, n_views, n_templates).

        Every member has gone into the noise estimate, so the filters favour none of them.
        """
        self._recent.teach()
        spectra = self._recent.spectra
        rows = [self._recent.rows(self.count - number for number in members) for members in groups]
        usable = self._recent.usable([row for members in rows for row in members])
        if (usable != self._usable).any():
            self._usable, self.views = usable, self._sensors.views(usable)
        scores = np.zeros((len(Scores._fields), len(spectra), len(self.views), N_TEMPLATES))
        # Sites that can show no response, as the mastoids, leave their view's scores at 0.
        if views := {index: view for index, view in enumerate(self.views) if view and view.pattern.any()}:
            covariance = self._noise.covariance()
            beams = [beam(view, covariance) for view in views.values()]
            scores[:, :, list(views)] = self._templates.score(spectra, beams)
        return [Scores(*scores.take(members, axis=1)) for members in rows]

    def _stretch_at(self, onset: int) -> Stretch:
        return self._analyser.stretch(self._filtered, self._sensors.channels, onset)
