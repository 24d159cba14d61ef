"""How near each deviant is to being done, how long that may take, and the moment when all were."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from mmnbase.problems import RunWarning, Severity
from realtime.epochs.trial import Trial
from realtime.intake.stream import Block
from realtime.measures.averages import FLAT_UV
from realtime.measures.tally import History
from realtime.settings import EngineSettings
from realtime.stopping.detector import Finding, Verdict
from realtime.stopping.goals import FEWEST_TRIALS, GOALS, Measures, NoGoal, Precision, Reason


class Pace:
    """How fast sounds come, leaving out the pauses between blocks."""

    def __init__(self, block_gap_s: float, n_deviants: int) -> None:
        self._block_gap_s, self._n_deviants = block_gap_s, n_deviants
        self._latest_s = -math.inf
        self._playing_s, self._steps = 0.0, 0
        self._since_first_deviant = 0

    def hear(self, time_s: float, is_deviant: bool) -> None:
        if time_s - self._latest_s <= self._block_gap_s:
            self._playing_s += max(0.0, time_s - self._latest_s)
            self._steps += 1
        self._latest_s = max(self._latest_s, time_s)
        if is_deviant or self._since_first_deviant:
            self._since_first_deviant += 1

    def minutes_for(self, more: float, presented: int, among: int | None = None) -> float | None:
        """How long `more` of a deviant will take, if `presented` came `among` so many sounds.

        At first, every other sound is taken to be a deviant.
        """
        if not self._steps:
            return None
        sounds_each = ((among or self._since_first_deviant) + 2 * self._n_deviants) / (presented + 1)
        return more * sounds_each * self._playing_s / self._steps / 60


OVERDUE = 20  # a deviant is missed once another has come this often


@dataclass
class Course:
    """One deviant's way to being done. Times are seconds of signal."""

    finding: Finding
    presented: int = 0
    evidence: History[Finding] = field(default_factory=History)
    decided_at_s: float | None = None
    done_reason: Reason | None = None
    done_after: int | None = None
    done_at_s: float | None = None
    goal_met: bool = False  # which can still come after the limit


class Progress:
    """It moves only with the sounds and the end of the data, so it does not depend on when anyone looks."""

    def __init__(
        self,
        settings: EngineSettings,
        measures: Measures | None = None,
        findings: Mapping[str, Finding] | None = None,
        is_in_trouble: Callable[[], bool] = lambda: False,
    ) -> None:
        """`findings` are the detector's, which keeps them up to date. In trouble, no time left is known."""
        self._is_in_trouble = is_in_trouble
        self._rule, self._measures, self._findings = settings.stopping, measures, findings or {}
        self.has_goal = self._rule.enabled
        self.why_no_verdict = settings.why_no_verdict
        self.goal_name = self._rule.goal if self.has_goal else "none"
        self._goal = GOALS[self.goal_name](self._rule, measures) if self.has_goal else NoGoal(self._rule)
        self._known_s = 0.0
        self._settings, deviants = settings, settings.deviants
        self._heard: Counter[str] = Counter()
        self._sounds_before: dict[str, int] = {}  # each condition's first
        self._pace = Pace(settings.analysis.block_gap_s, len(deviants))
        self.error_rate = self._rule.error_rate_each(len(deviants))
        self.courses = {name: Course(Finding(1 / self.error_rate)) for name in deviants}
        self.sounds = 0
        self.could_stop_at_s: float | None = None
        self.could_stop_after_sounds: int | None = None

    @property
    def can_stop(self) -> bool:
        return self.could_stop_at_s is not None

    @property
    def goal_met(self) -> bool:
        return all(course.goal_met for course in self.courses.values())

    def hear(self, trial: Trial) -> None:
        self._sounds_before.setdefault(trial.condition, self.sounds)
        self._heard[trial.condition] += 1
        self.sounds, self._known_s = self.sounds + 1, trial.settled_s
        self._pace.hear(trial.onset.steady_s, trial.condition in self.courses)
        if trial.condition in self.courses:
            self.courses[trial.condition].presented += 1
        self._move(trial.condition)

    def follow(self, block: Block) -> None:
        if block.is_last:
            self._move()

    def precision(self, name: str) -> Precision:
        return self._goal.precision(name)

    def is_early(self, name: str) -> bool:
        """Whether stopping now would select this amplitude for how it looks."""
        course, contrast = self.courses[name], self._measures.tally.contrast(name) if self._measures else None
        has_plain = contrast is not None and contrast.trials and abs(contrast.difference_uv).max() >= FLAT_UV
        if not (has_plain or (self.goal_name != "snr" and self.precision(name).value is not None)):
            return False
        if course.goal_met and not self._goal.looks_at_response:
            return False
        is_settled = course.finding.verdict is not Verdict.UNDECIDED
        is_settled |= self._is_out_of_reach  # a stored run may have been stopped by a verdict
        is_settled |= self.goal_name == "snr" and self.precision(name).reached
        return is_settled and self._counted(name) < self._rule.max_deviants

    def minutes_left(self, name: str) -> float | None:
        counted = self._counted(name)
        left = self._goal.deviants_left(name, self.courses[name].finding, counted)
        return self._minutes(name, min(max(left, 1), self._rule.max_deviants - counted))

    def minutes_to_limit(self, name: str) -> float | None:
        return self._minutes(name, self._rule.max_deviants - self._counted(name))

    def warnings(self, at_end: bool) -> Iterator[RunWarning]:
        if self.why_no_verdict:
            yield no_verdict_warning(self.why_no_verdict)
        if self._is_out_of_reach:
            yield RunWarning(
                "goal_out_of_reach",
                f'The goal "{self.goal_name}" needs a verdict, so it cannot be met in this paradigm, and a '
                'run goes on to its limit. Set stopping.goal to "protocol" or "error".',
            )
        if missing := self._missing():
            yield RunWarning(
                "deviant_missing",
                f"No marker has come for {', '.join(missing)}, and the recording cannot be done without. "
                "Correct the codes in [conditions], or leave out what is not played.",
                Severity.ALARM,
            )
        if awaited := self._awaited():
            yield _awaited_warning(", ".join(awaited), at_end)
        if self.can_stop and not (self.goal_met or self._is_out_of_reach):
            yield self._limit_warning()
        if at_end or self.can_stop:
            yield from self._early_warnings()

    def shortfall(self, name: str) -> str | None:
        """What a deviant that reached the limit still lacks."""
        course, precision = self.courses[name], self.precision(name)
        if course.goal_met or not course.done_reason or not self._measures:
            return None
        is_plain = precision.measure != "error_uv"
        trials = (
            self._measures.tally.contrast(name).trials if is_plain else self._measures.denoised_trials(name)
        )
        lacks = []
        if course.finding.is_withheld:
            lacks.append("no known site")
        elif self._goal.looks_at_response and course.finding.verdict is Verdict.UNDECIDED:
            lacks.append("no verdict")
        if precision.value is None and trials >= FEWEST_TRIALS:
            lacks.append("a flat signal" if is_plain else "too few usable standards to compare with")
        elif precision.value is None and self._measures.tally.contrast(name).trials >= FEWEST_TRIALS:
            lacks.append("no denoised estimate")
        elif trials < FEWEST_TRIALS or precision.value is None:
            lacks.append(f"only {trials} usable trials of the {FEWEST_TRIALS} needed")
        elif not precision.reached and self.goal_name != "verdict":
            measure, unit = ("an SNR", "") if precision.measure == "snr" else ("an error", " µV")
            lacks.append(
                f"{measure} of {precision.value:.2f}{unit} where the goal is {precision.target:.2f}{unit}"
            )
        return " and ".join(lacks)

    @property
    def _is_out_of_reach(self) -> bool:
        return bool(self.why_no_verdict) and self._goal.looks_at_response

    def _limit_warning(self) -> RunWarning:
        lacks = "; ".join(f"{name} has {lack}" for name in self.courses if (lack := self.shortfall(name)))
        return RunWarning(
            "limit_reached",
            f"The limit of {self._rule.max_deviants} of each deviant (stopping.max_deviants) came before the "
            f"goal: {lacks}. More sounds can still meet it.",
        )

    def _move(self, heard: str | None = None) -> None:
        """Move each course whose finding has changed, or whose average `heard` may have."""
        if not self.has_goal:
            return
        findings, known_s = self._findings, self._known_s
        for name, course in self.courses.items():
            if heard not in (name, self._settings.standard_of(name)) and course.finding is findings[name]:
                continue
            course.finding = findings[name]
            if not self.why_no_verdict and course.presented and course.evidence.wants(course.presented):
                course.evidence.record(course.presented, course.finding)
            if course.finding.verdict is Verdict.UNDECIDED:  # an artefact can take a verdict back
                course.decided_at_s = None
            elif course.decided_at_s is None:
                course.decided_at_s = known_s
            if course.goal_met:
                continue
            finding, counted = course.finding, self._counted(name)
            reason = None if finding.is_withheld else self._goal.reason(name, finding, counted)
            course.goal_met = reason is not None
            if not course.done_reason and (reason or counted >= self._rule.max_deviants):
                reason = reason or Reason.LIMIT
                course.done_reason, course.done_after, course.done_at_s = reason, course.presented, known_s
                if all(one.done_reason for one in self.courses.values()):
                    self.could_stop_at_s, self.could_stop_after_sounds = known_s, self.sounds

    def _early_warnings(self) -> Iterator[RunWarning]:
        early = [name for name in self.courses if self.is_early(name)]
        absent = [name for name in early if self.courses[name].finding.verdict is Verdict.ABSENT]
        others = [name for name in early if name not in absent]
        for names, effect, look in ((others, "inflate", "large"), (absent, "shrink", "small")):
            if names:
                yield RunWarning(
                    "early_amplitude",
                    f"Stopping early can {effect} the amplitude of {', '.join(names)}: you tend to stop "
                    f"when noise makes a response look {look}. Report the mean amplitude with its "
                    "interval, which allows for that.",
                    subject=effect,
                )

    def _minutes(self, name: str, more: float) -> float | None:
        course = self.courses[name]
        if course.done_reason:
            return 0.0
        if not self.has_goal or name in self._missing() or self._is_in_trouble():
            return None
        if name not in self._settings.comparisons:
            return self._pace.minutes_for(more, course.presented)
        if not self._heard[scarcer := self._scarcer(name)]:  # nothing tells when its block will begin
            return None
        return self._pace.minutes_for(more, self._heard[scarcer], self.sounds - self._sounds_before[scarcer])

    def _scarcer(self, name: str) -> str:
        """The deviant, or its own standard while that has come less often."""
        return min(name, self._settings.comparisons.get(name, name), key=self._heard.__getitem__)

    def _counted(self, name: str) -> int:
        """Toward the goal and the limit, so that a run does not end before a standard's later block."""
        return self._heard[self._scarcer(name)]

    def _awaited(self) -> list[str]:
        """The deviants in `[comparisons]` that have not come, though others have."""
        if not any(course.presented for course in self.courses.values()):
            return []
        return [name for name in self._settings.comparisons if not self._heard[name]]

    def _missing(self) -> list[str]:
        shared = {name: one for name, one in self.courses.items() if name not in self._settings.comparisons}
        if all(course.presented < OVERDUE for course in shared.values()):
            return []
        return [name for name, course in shared.items() if not course.presented]


def no_verdict_warning(why: str) -> RunWarning:
    return RunWarning(
        "no_verdict",
        f"{why} So there is no verdict, and the amplitudes are not those of the MMN alone. For a verdict, "
        'record with another paradigm, such as "interrupted".',
    )


def _awaited_warning(names: str, at_end: bool) -> RunWarning:
    if at_end:
        return RunWarning(
            "comparison_missing",
            f"No marker came for {names}, so not every comparison could be made. Record the missing block, "
            "or correct the codes in [conditions].",
            Severity.ALARM,
        )
    return RunWarning(
        "comparison_awaited",
        f"No marker has come yet for {names}. If no later block holds it, correct the codes in [conditions].",
        Severity.NOTE,
    )
