"""What a person comes for: an MMN recording, a day of training or a behavioural test."""

from pathlib import Path
from typing import NamedTuple, Self

from mmnbase.problems import InputError
from mmnlive.config import Config
from mmnlive.discrimination.plan import discrimination_plan
from mmnlive.live.session import Plan
from mmnlive.person import checked_person
from mmnlive.progress import ProgressStore
from mmnlive.study.runs import PROGRESS, Activity
from mmnlive.training.arms import ShamList
from mmnlive.training.plan import training_plan
from mmnlive.training.terms import for_training
from realtime.result import Person
from realtime.signals import Json
from stimulus.discrimination import TASKS


class Booking(NamedTuple):
    """What the operator entered. Only a behavioural test has a `feature`."""

    person: Person
    activity: Activity = Activity.RECORDING
    feature: str | None = None

    @classmethod
    def typed(cls, arguments: Json) -> Self:
        about = dict(arguments)
        activity, feature = about.pop("activity", None) or Activity.RECORDING, about.pop("feature", None)
        if activity not in list(Activity):
            raise InputError(f"There is no activity {str(activity)[:40]!r}. Give {' or '.join(Activity)}.")
        if feature and activity != Activity.DISCRIMINATION:
            raise InputError("Only a behavioural test takes a feature. A training has training.features.")
        if feature and feature not in list(TASKS):
            raise InputError(f"There is no test of {str(feature)[:40]!r}. Give one of {', '.join(TASKS)}.")
        return cls(checked_person(about), Activity(activity), feature or None)


class Tasks:
    """The trainings and tests of a study. They keep the day's first settings, whatever a recording learns."""

    def __init__(self, folder: Path, settings: Config, sham_list: ShamList | None) -> None:
        self._progress, self._settings, self._sham_list = folder / PROGRESS, settings, sham_list
        test = settings.discrimination
        # For the page's form. The usual test comes first, and levels of one's own suit no other.
        self.features = {
            "training": settings.training.features,
            "discrimination": list(dict.fromkeys([test.feature, *(() if test.levels else TASKS)])),
        }

    def plan(self, booking: Booking, folder: Path, is_study_blind: bool) -> Plan:
        store = ProgressStore(booking.person.id, self._progress)
        if booking.activity is Activity.DISCRIMINATION:
            return discrimination_plan(self._settings, folder, store, booking.feature)
        if is_study_blind and not self._sham_list:
            raise InputError("This study's trainings are blind. Start mmnlive study again with --sham-list.")
        return training_plan(for_training(self._settings, {}), folder, store, sham_list=self._sham_list)
