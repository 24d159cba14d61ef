"""What a training began with. It is logged in the recording, so that the run can be analysed again alone."""

from datetime import date, datetime
from typing import TYPE_CHECKING, Literal, Self

from pydantic import BaseModel, ValidationError

from mmnbase.problems import InputError
from mmnlive.config import Config, load_config, without_verdicts
from mmnlive.progress import ProgressStore
from mmnlive.training.course import with_trends
from realtime.epochs.pipeline import Pipeline
from realtime.settings import EngineSettings
from realtime.signals import Json, Layout
from realtime.training import Trainer, TrainingSettings

if TYPE_CHECKING:
    from mmnlive.training.arms import ShamList

LOG_ACTION = "training"


class Terms(BaseModel):
    """`start` holds each feature's last threshold, and `history` the participant's earlier runs.

    A run is `blind` if a list decided `settings.sham`, which the operator is then not shown.
    """

    format: Literal[1] = 1
    settings: TrainingSettings
    participant: str | None = None
    start: dict[str, Json] = {}
    history: list[Json] = []
    blind: bool = False

    @classmethod
    def for_today(
        cls, settings: TrainingSettings, store: ProgressStore | None, sham_list: "ShamList | None" = None
    ) -> Self:
        terms = cls(settings=settings)
        if store:
            terms.participant = store.participant
            terms.start = _without_tracks(store.latest_thresholds())
            terms.history = [entry | {"summary": _brief(entry["summary"])} for entry in store.history()]
        if sham_list:
            terms._take_arm(sham_list)
        elif any(one.get("blind") for one in terms.earlier_trainings):
            raise InputError(f"{terms.participant} has been trained blind. Give --sham-list, as before.")
        return terms

    @property
    def earlier_trainings(self) -> list[Json]:
        """Their summaries, oldest first."""
        return [entry["summary"] for entry in self.history if entry["kind"] == "training"]

    def briefing(self, today: date) -> Json:
        """What the operator checks before the start. Two runs on one date are one day."""
        dates = [
            datetime.fromisoformat(entry["date"]).date()
            for entry in self.history
            if entry["kind"] == "training"
        ]
        starts = {name: self.start.get(name) for name in self.settings.features}
        return {
            "activity": "training",
            "day": len({*dates, today}) if self.participant else None,
            "earlier_today": dates.count(today),
            "start": {
                name: one and {key: one.get(key) for key in ("threshold", "unit")}
                for name, one in starts.items()
            },
            "blind": self.blind,
        }

    @classmethod
    def logged_in(cls, log: list[Json]) -> Self | None:
        """None for a run that was no training."""
        try:
            return next((cls.model_validate(entry) for entry in log if entry["action"] == LOG_ACTION), None)
        except ValidationError:
            raise InputError(
                "This training is stored in a form that is not known here. Update mmnlive."
            ) from None

    def trainer(self, layout: Layout, settings: EngineSettings, pipeline: Pipeline | None = None) -> Trainer:
        return Trainer(layout, settings, self.settings, self.start, pipeline)

    def marked(self, summary: Json) -> Json:
        """A trainer's summary, as it is stored."""
        return summary | {"blind": True} if self.blind else summary

    def around(self, summary: Json) -> Json:
        """The result's "training"."""
        return with_trends(self.marked(summary) | {"participant": self.participant, "history": self.history})

    def _take_arm(self, sham_list: "ShamList") -> None:
        if self.participant is None:
            raise InputError("--sham-list gives the arm by id. Give --participant too.")
        if self.settings.sham:
            raise InputError("--sham-list decides who gets sham. Leave out --sham and training.sham.")
        self.settings = self.settings.model_copy(update={"sham": sham_list.is_sham(self.participant)})
        self.blind = True


def _brief(summary: Json) -> Json:
    """The history goes to the page with every state, and a learning curve needs no tracks."""
    return summary | {"features": _without_tracks(summary["features"])} if "features" in summary else summary


def _without_tracks(features: dict[str, Json]) -> dict[str, Json]:
    return {name: {key: one[key] for key in one if key != "track"} for name, one in features.items()}


def for_training(config: Config, options: dict[str, object]) -> Config:
    """`config` with these keys of `[training]` in place of its own, and the conditions that are trained."""
    given = {key: value for key, value in options.items() if value is not None}
    try:
        training = load_config({"training": config.training.model_dump() | given}).training
    except InputError as error:  # the file alone was sound, so an option is at fault
        problems = str(error).partition("\n")[2].replace("training.features =", "--feature")
        problems = problems.replace("training.minutes =", "--minutes")
        raise InputError(f"Cannot train with these options:\n{problems}") from None
    design = {"conditions": training.conditions, "comparisons": {}}  # a study's own are of other sounds
    return without_verdicts(config.model_copy(update={"training": training, **design}))
