"""Each person's trainings and behavioural tests. A run counts once, however many files tell of it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, Field, ValidationError

from mmnbase.problems import InputError
from mmnlive.group.participants import in_order, plain_id
from mmnlive.progress import read_entry
from realtime.files.results import Number, SavedPerson, SavedResult
from realtime.training.definition import Definition

Positive = Annotated[Number, Field(gt=0)]
Moment = Annotated[datetime, AfterValidator(lambda when: when if when.tzinfo else when.astimezone())]
Kind = Literal["training", "discrimination"]
_FIRST_SAVING_WITHIN = timedelta(hours=6)  # of a run's start


class Threshold(BaseModel):
    unit: str = ""
    definition: Definition = Definition.LOGISTIC_MIDPOINT
    threshold: Positive | None = None
    interval: tuple[Number | None, Number | None] | None = None
    at_end: bool = False
    trials: int = 0


class SavedFit(BaseModel):
    value: Annotated[float, Field(allow_inf_nan=False)] | None


class Summary(BaseModel):
    """A training has `features`, and a test those that follow. Older ones lack `started` and `simulated`."""

    started: Moment | None = None
    simulated: bool | None = None
    sham: bool = False
    blind: bool = False
    features: dict[str, Threshold] = {}
    feature: str = ""
    unit: str = ""
    reference: Number | None = None
    levels: list[Number] = []
    answers: list[object] = []
    planned: int = 0
    pse: SavedFit | None = None
    limen: SavedFit | None = None
    weber: SavedFit | None = None
    message: str = ""

    @property
    def is_broken_off(self) -> bool:
        return len(self.answers) < self.planned

    def figure(self, name: str) -> float | None:
        """The "pse", "limen" or "weber", if the answers could be fitted."""
        estimate: SavedFit | None = getattr(self, name)
        return estimate.value if estimate else None


class _Entry(BaseModel):
    participant: str = ""  # only in a file of its own
    run_id: str
    kind: Kind
    date: Moment
    summary: Summary


class _Own(Summary):
    participant: str | None = None
    run_id: str | None = None
    history: list[_Entry] = []


class SavedRhythm(BaseModel):
    energy: dict[str, Number | None]
    entropy: Number | None
    windows: int


ByLevel = dict[str, dict[Literal["electrodes", "regions"], dict[str, SavedRhythm]]]


class _Rhythms(BaseModel):
    levels: ByLevel = {}


@dataclass(frozen=True)
class Sitting:
    """One run. `label` is None if it is known only from another's history, and `result` if from progress."""

    participant: str
    kind: Kind
    summary: Summary
    date: datetime | None
    run_id: str | None
    label: str | None = None
    result: SavedResult | None = None
    rhythms: ByLevel = field(default_factory=dict)
    history: tuple["Sitting", ...] = ()

    @property
    def is_simulated(self) -> bool:
        return self.result.simulated if self.result else bool(self.summary.simulated)

    @property
    def person(self) -> SavedPerson | None:
        return self.result.participant if self.result else None

    @property
    def order(self) -> float:
        """A run with no date came just after those in its history."""
        if self.date:
            return self.date.timestamp()
        return max((one.order for one in self.history), default=0) + 1


def sitting_of(result: SavedResult, label: str, path: Path) -> Sitting:
    """`result` is that of a training or a test."""
    kind: Kind = "discrimination" if result.training is None else "training"
    try:
        own = _Own.model_validate(getattr(result, kind))
        rhythms = _Rhythms.model_validate(result.rhythms or {}).levels
    except ValidationError as error:
        raise InputError(f"{path} is damaged {_where(error)}. Analyse the recording again.") from error
    code = own.participant or (result.participant.id if result.participant else label)
    history = tuple(_from_entry(one, code) for one in own.history)
    return Sitting(code, kind, own, own.started, own.run_id, label, result, rhythms, history)


def stored_sitting(path: Path) -> Sitting:
    """From a file of progress. Raises OSError, or a ValueError that gives the reason."""
    read_entry(path)
    try:
        entry = _Entry.model_validate_json(path.read_bytes())
    except ValidationError as error:
        raise ValueError(f"it is damaged {_where(error)}") from None
    return replace(_from_entry(entry, entry.participant or path.parent.name), label=path.stem)


def _from_entry(entry: _Entry, code: str) -> Sitting:
    return Sitting(code, entry.kind, entry.summary, entry.summary.started or entry.date, entry.run_id)


def _where(error: ValidationError) -> str:
    fault = error.errors()[0]
    return f"at {'.'.join(map(str, fault['loc']))}: {fault['msg']}"


def timelines(given: Iterable[Sitting]) -> dict[str, list[Sitting]]:
    """Each person's runs, oldest first, with those that only a history tells of."""
    people: dict[str, list[Sitting]] = {}
    for one in given:
        people.setdefault(plain_id(one.participant), []).append(one)
    each = {own[0].participant: sorted(_once(own), key=lambda one: one.order) for own in people.values()}
    return {code: each[code] for code in sorted(each, key=in_order)}


def _once(given: list[Sitting]) -> Iterator[Sitting]:
    """A run's own result comes before its entry in the progress, as it may have been analysed again."""
    told = [*(one for run in given for one in run.history), *(one for one in given if not one.result)]
    entries = {one.run_id: one for one in told}
    results = {_identity(one): one for one in given if one.result}.values()
    unmatched = []
    for run in results:
        if entry := next((one for one in entries.values() if _is_same(run, one)), None):
            yield replace(run, date=run.date or entries[entry.run_id].date)
            del entries[entry.run_id]
        else:
            unmatched.append(run)
    for run in sorted(unmatched, key=lambda one: -one.order):
        later = [one for one in entries.values() if _could_be_same(run, one)]
        entry = entries.pop(min(later, key=lambda one: one.order).run_id) if later else run
        yield replace(run, date=run.date or entry.date)
    yield from entries.values()


def _identity(run: Sitting) -> object:
    """A training's result has no id, but no two runs of one person follow the same ones and begin at once."""
    earlier = tuple(one.run_id for one in run.history)
    return run.run_id or (earlier, run.date or _findings(run))


def _findings(run: Sitting) -> tuple[tuple[str, float | None, int], ...]:
    return tuple((name, one.threshold, one.trials) for name, one in run.summary.features.items())


def _is_same(run: Sitting, entry: Sitting) -> bool:
    if run.run_id:
        return run.run_id == entry.run_id
    if run.summary.started and entry.summary.started:
        return run.summary.started == entry.summary.started and _findings(run) == _findings(entry)
    return _follows_history(run, entry) and _findings(run) == _findings(entry)


def _could_be_same(run: Sitting, entry: Sitting) -> bool:
    """Analysed again, a training has other figures than its entry."""
    if run.run_id or not _follows_history(run, entry):
        return False
    if run.summary.started and entry.summary.started:
        return run.summary.started == entry.summary.started
    is_near = run.date is None or 0 <= entry.order - run.order < _FIRST_SAVING_WITHIN.total_seconds()
    return is_near and any(one.trials for one in run.summary.features.values())


def _follows_history(run: Sitting, entry: Sitting) -> bool:
    return entry.kind == run.kind and all(one.order < entry.order for one in run.history)
