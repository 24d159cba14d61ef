"""What is wrong with the EEG now, by the last seconds of signal and of trials, and when it was before."""

import math
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from mmnbase.problems import RunWarning, Severity
from realtime.epochs.continuous import Continuous
from realtime.signals import Wave

LOOKS = 10  # at the signal, of half a second each, that are judged together
RAISING_MARKS, ENDING_MARKS = 8, 2  # a look gives one, or two if samples are missing
STANDS_OUT = 2  # times the median electrode
FAINT, FAINT_UV = 10, 3.0  # a flat electrode spans this many times less than the median one, and under this
RECENT_S, FEWEST_TRIALS = 8.0, 3
RAISING_SHARE, ENDING_SHARE = 0.7, 0.3  # of the recent trials
MOST_SPANS = 10  # that a warning lists


class Ailment(StrEnum):
    """Each is a warning's code. The most urgent is first."""

    NO_SIGNAL = "no_signal"
    FLAT = "electrode_flat"
    NOISY = "electrode_noisy"
    ALL_NOISY = "cap_noisy"


class Complaint(NamedTuple):
    ailment: Ailment
    label: str = ""  # of the electrode, if it is about one


# What is said while it lasts, and afterwards.
_WORDINGS = {
    Ailment.NO_SIGNAL: (
        "Every channel is missing or frozen, so trials are being lost. Check the amplifier and its cable.",
        "Every channel was missing or frozen {when}.",
    ),
    Ailment.FLAT: (
        "{label} is flat or missing, so trials are being lost or spoiled. Check its lead and its contact.",
        "{label} was flat or missing {when}. Any trials that were kept from then lack its signal.",
    ),
    Ailment.NOISY: (
        "{label} is noisy, so trials are being rejected. Check its contact.",
        "{label} was noisy {when}, which cost any trials then.",
    ),
    Ailment.ALL_NOISY: (
        "Most electrodes are noisy, so trials are being rejected. If the participant is still, check the "
        "amplifier's reference and ground.",
        "Most electrodes were noisy {when}, which cost trials.",
    ),
}


class Episodes:
    """When each complaint stood, in seconds of signal. Only the first few spans and the last are kept."""

    def __init__(self) -> None:
        self.standing: set[Complaint] = set()
        self.spans_s: dict[Complaint, list[tuple[float, float]]] = {}

    def note(self, complaint: Complaint, first_s: float, last_s: float) -> None:
        """It stands, on evidence from `first_s` to `last_s`."""
        spans_s = self.spans_s.setdefault(complaint, [])
        if complaint in self.standing:
            first_s = spans_s.pop()[0]
        spans_s[MOST_SPANS:] = [(first_s, last_s)]
        self.standing.add(complaint)


class SignalWatch:
    """Looks at the electrodes that no trial can do without, whether or not sounds are playing."""

    def __init__(self, signal: Continuous, essential: list[int], reject_uv: float, rate: float) -> None:
        self._signal, self._reject_uv, self._rate = signal, reject_uv, rate
        montage = signal.montage
        self._essential = {one: montage.labels[one] for one in essential if one != montage.origin}
        self._hop, self._step = 2 * signal.rails.window, max(1, int(rate // 128))
        self._stop = 0
        self._has_lived: set[int] = set()  # one that has always been flat may be the amplifier's reference
        self._looks: deque[tuple[int, Mapping[Complaint, int]]] = deque(maxlen=LOOKS)
        self.episodes = Episodes()

    def keep_up(self) -> None:
        while (stop := self._stop + self._hop) <= self._signal.filtered.stop:
            self._looks.append((self._stop, marks := self._look(self._stop, stop)))
            self._stop = stop
            for complaint in marks.keys() | self.episodes.standing:
                self._judge(complaint)

    def _judge(self, complaint: Complaint) -> None:
        marks = {start: look[complaint] for start, look in self._looks if complaint in look}
        if sum(marks.values()) <= ENDING_MARKS:
            self.episodes.standing.discard(complaint)
        elif sum(marks.values()) >= RAISING_MARKS or complaint in self.episodes.standing:
            self.episodes.note(complaint, min(marks) / self._rate, (max(marks) + self._hop) / self._rate)

    def _look(self, start: int, stop: int) -> dict[Complaint, int]:
        with np.errstate(invalid="ignore"):
            spans_uv: Wave = np.ptp(self._signal.filtered.read(start, stop, self._step), axis=0)
        moving_uv = np.sort(spans_uv[spans_uv > 0])
        if not len(moving_uv):
            return {Complaint(Ailment.NO_SIGNAL): 2 if np.isnan(spans_uv).any() else 1}
        median_uv, marks = moving_uv[(len(moving_uv) - 1) // 2], {}
        for channel, label in self._essential.items():
            span_uv = spans_uv.item(channel)
            if math.isnan(span_uv):
                marks[Complaint(Ailment.FLAT, label)] = 2
            elif span_uv >= min(FAINT_UV, moving_uv[len(moving_uv) // 2] / FAINT):
                self._has_lived.add(channel)
                if span_uv > max(1.5 * self._reject_uv, STANDS_OUT * median_uv):
                    marks[Complaint(Ailment.NOISY, label)] = 1
            elif channel in self._has_lived:
                marks[Complaint(Ailment.FLAT, label)] = 1
        return marks


class LossWatch:
    """Finds what costs most of the recent trials. It moves only with them, however late their markers are."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, Complaint | None]] = deque()
        self.latest_s = -math.inf
        self.episodes = Episodes()

    def hear(self, time_s: float, cause: Complaint | None) -> None:
        """A trial, and what it was lost to, unless it was kept or held a blink."""
        if time_s - self.latest_s > RECENT_S:
            self.episodes.standing.clear()
        self.latest_s = max(self.latest_s, time_s)
        self._recent.append((time_s, cause))
        while self._recent[0][0] < time_s - RECENT_S:
            self._recent.popleft()
        if not (cause or self.episodes.standing):
            return
        losses = [(at_s, one) for at_s, one in self._recent if one]
        share = len(losses) / len(self._recent)
        if share <= ENDING_SHARE:
            self.episodes.standing.clear()
        elif self.episodes.standing or (share >= RAISING_SHARE and len(losses) >= self._fewest(time_s)):
            [(chief, _)] = Counter(one for _, one in losses).most_common(1)
            times_s = [at_s for at_s, one in losses if one == chief]
            self.episodes.standing &= {chief}
            self.episodes.note(chief, times_s[0], times_s[-1])

    def _fewest(self, time_s: float) -> float:
        """A block's first moments are too few to judge by."""
        return FEWEST_TRIALS if time_s - self._recent[0][0] >= RECENT_S / 2 else math.inf


class Trouble:
    """Both watches as one. Nothing in it depends on how the samples are cut into chunks."""

    def __init__(self, signal: Continuous, essential: list[int], reject_uv: float, rate: float) -> None:
        self._filtered, self._rate = signal.filtered, rate
        self.signal, self.losses = SignalWatch(signal, essential, reject_uv, rate), LossWatch()

    @property
    def standing(self) -> set[Complaint]:
        is_recent = self._filtered.stop / self._rate - self.losses.latest_s <= RECENT_S
        return self.signal.episodes.standing | (self.losses.episodes.standing if is_recent else set())

    def warnings(self) -> Iterator[RunWarning]:
        standing, logs = self.standing, (self.signal.episodes.spans_s, self.losses.episodes.spans_s)
        for complaint in sorted(logs[0].keys() | logs[1].keys()):
            spans_s = _joined([span_s for log in logs for span_s in log.get(complaint, ())])
            now, before = _WORDINGS[complaint.ailment]
            code, label = complaint.ailment.value, complaint.label
            if complaint in standing:
                text = f"{now.format(label=label)} It began at {clock(spans_s.pop()[0])}."
                yield RunWarning(code, text, Severity.ALARM, label)
            if spans_s:
                text = before.format(label=label, when=listed_spans(spans_s))
                yield RunWarning(code, text, Severity.ALARM, f"{label} earlier", has_ended=True)


def _joined(spans_s: list[tuple[float, float]]) -> list[tuple[float, float]]:
    joined: list[tuple[float, float]] = []
    for first_s, last_s in sorted(spans_s):
        if joined and first_s <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(last_s, joined[-1][1])
        else:
            joined.append((first_s, last_s))
    return joined


def listed_spans(spans_s: list[tuple[float, float]]) -> str:
    said = ", ".join(f"from {clock(first_s)} to {clock(last_s)}" for first_s, last_s in spans_s[:MOST_SPANS])
    return said + " and later" * (len(spans_s) > MOST_SPANS)


def clock(seconds: float) -> str:
    return f"{int(seconds) // 60}:{int(seconds) % 60:02d}"
