"""Gives each deviant a verdict that is valid however often one looks."""

from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from realtime.analysis.grid import Grid
from realtime.dsp.ring import Ring
from realtime.intake.montage import Montage
from realtime.intake.timeline import Miss, Place
from realtime.settings import STANDARD, EngineSettings
from realtime.signals import Wave
from realtime.stopping.evidence import Evidence
from realtime.stopping.noise import Noise, beam, power_of
from realtime.stopping.scores import N_LATENCIES, Scores, Templates
from realtime.stopping.sensors import Sensors
from realtime.stopping.spectra import Analyser, Stretch
from realtime.stopping.tuning import Tuning
from realtime.stopping.verdict import Finding, Verdict

RECENT_STRETCHES = 48
SOUNDS_PER_FIT = 5
MOST_STANDARDS = 9
LEAD_IN_S = 20


@dataclass
class Deviant:
    evidence: Evidence
    presented: int = 0
    standards_heard: int = 0
    spare_standards: deque[int] = field(default_factory=lambda: deque(maxlen=MOST_STANDARDS))
    waiting: deque[int] = field(default_factory=lambda: deque(maxlen=MOST_STANDARDS))


class Detector:
    def __init__(
        self,
        filtered: Ring,
        sections: Wave,
        montage: Montage,
        grid: Grid,
        settings: EngineSettings,
        tuning: Tuning = Tuning(),
    ) -> None:
        self._filtered, self._tuning, self._rate = filtered, tuning, grid.sample_rate
        self._sensors = Sensors(montage, tuning.pattern_width)
        self._analyser = Analyser(grid.sample_rate, settings.analysis.window_ms, sections)
        self._templates = Templates(self._analyser, settings.analysis, tuning)
        self._noise = Noise(self._analyser.frequencies_hz, len(self._sensors.channels), tuning)
        names = [name for name in settings.conditions if name != STANDARD]
        stopping = settings.stopping
        threshold = (len(names) if stopping.familywise else 1) / stopping.error_rate
        self._usable = np.ones(len(self._sensors.channels), np.bool_)
        self._views = self._sensors.views(self._usable)
        priors = np.array([prior if view else 0 for prior, view in zip(tuning.views, self._views, strict=True)])
        self._deviants = {
            name: Deviant(Evidence(priors, threshold, stopping.smallest_effect_uv, tuning)) for name in names
        }
        self.findings = dict.fromkeys(names, Finding(threshold))
        self._recent: deque[Stretch] = deque(maxlen=RECENT_STRETCHES)
        self._unlearned: list[Stretch] = []
        self._count = 0
        self._fitted_at = 0
        self._groups: list[tuple[str, list[int]]] = []
        self._lead_in: deque[tuple[int, Stretch]] = deque(maxlen=int(2 * (LEAD_IN_S + settings.stream.late_marker_s + 5)))
        self._next_lead_in = -self._analyser.first + round(self._rate)

    def keep_up(self) -> None:
        while not self._count and self._next_lead_in + self._analyser.stop <= self._filtered.stop:
            self._lead_in.append((self._next_lead_in, self._read(self._next_lead_in)))
            self._next_lead_in += round(self._rate / 2)

    def _read(self, onset: int) -> Stretch:
        analyser = self._analyser
        samples_uv = self._filtered.read(onset + analyser.first, onset + analyser.stop, analyser.step)
        return analyser.stretch(samples_uv[:, self._sensors.channels])

    def hear(self, condition: str, place: Place | Miss) -> None:
        if condition != STANDARD:
            self._deviants[condition].presented += 1
        if isinstance(place, Miss):
            return
        start, stop = place.index + self._analyser.first, place.index + self._analyser.stop
        if start < max(place.segment.start, self._filtered.start) or stop > (place.segment.stop or stop):
            return
        stretch = self._read(place.index)
        if not self._count:
            earlier = [one for onset, one in self._lead_in if 0.4 < (place.index - onset) / self._rate < LEAD_IN_S]
            self._recent.extend(earlier)
            self._unlearned += earlier
        self._recent.append(stretch)
        self._unlearned.append(stretch)
        self._count += 1
        for name, deviant in self._deviants.items():
            if condition == STANDARD:
                deviant.standards_heard += 1
                deviant.spare_standards.append(self._count)
            elif condition == name:
                deviant.waiting.append(self._count)
            if deviant.waiting:
                share = min(MOST_STANDARDS, max(1, round(deviant.standards_heard / deviant.presented)))
                spare = deviant.spare_standards
                if len(spare) >= (share + 1) // 2:
                    members = [deviant.waiting.popleft(), *(spare.pop() for _ in range(min(share, len(spare))))]
                    self._groups.append((name, members))
        if len(self._unlearned) >= (SOUNDS_PER_FIT if self._groups else RECENT_STRETCHES):
            self._fit()

    def _fit(self) -> None:
        spectra = np.array([one.spectrum for one in self._recent])
        self._noise.learn(np.array([one.spectrum for one in self._unlearned]), float(np.median(power_of(spectra))))
        self._unlearned.clear()
        first = self._count - len(spectra) + 1
        groups = [(name, [m - first for m in members if m >= first]) for name, members in self._groups if members[0] >= first]
        self._groups = []
        if not groups:
            return
        usable = np.all([self._recent[m].usable for _, members in groups for m in members], axis=0)
        if (usable != self._usable).any():
            self._usable, self._views = usable, self._sensors.views(usable)
        covariance = self._noise.covariance()
        scores = np.zeros((3, len(spectra), len(self._views), N_LATENCIES))
        for index, view in enumerate(self._views):
            if view:
                scores[:, :, index] = self._templates.score(spectra, beam(view, covariance, self._tuning.ridge))
        for name, members in groups:
            deviant, finding = self._deviants[name], self.findings[name]
            deviant.evidence.add(Scores(*scores[:, members]))
            finding = replace(finding, present=deviant.evidence.present, absent=deviant.evidence.absent, scored=finding.scored + 1)
            if finding.verdict is Verdict.UNDECIDED and max(finding.present, finding.absent) >= finding.threshold:
                verdict = Verdict.PRESENT if finding.present >= finding.threshold else Verdict.ABSENT
                finding = replace(finding, verdict=verdict, decided_after=deviant.presented)
            self.findings[name] = finding
