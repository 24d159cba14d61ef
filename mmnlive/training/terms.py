"""What a training began with. It is logged in the recording, so that the run can be analysed again alone."""

import uuid
from datetime import datetime
from typing import Literal, Self

from pydantic import BaseModel, ValidationError

from mmnlive.training.progress import ProgressStore
from realtime.settings import EngineSettings
from realtime.signals import Json, Layout
from realtime.training import Trainer, TrainingSettings
from stimulus.errors import InputError

LOG_ACTION = "training"


class Terms(BaseModel):
    """`start` holds each feature's last threshold, and `history` the participant's earlier runs."""

    format: Literal[1] = 1
    run_id: str
    date: str
    settings: TrainingSettings
    participant: str | None = None
    start: dict[str, Json] = {}
    history: list[Json] = []

    @classmethod
    def for_today(cls, settings: TrainingSettings, store: ProgressStore | None) -> Self:
        terms = cls(run_id=uuid.uuid4().hex, date=datetime.now().astimezone().isoformat(), settings=settings)
        if store:
            terms.participant = store.participant
            terms.start = _without_tracks(store.latest_thresholds())
            terms.history = [entry | {"summary": _brief(entry["summary"])} for entry in store.history()]
        return terms

    @classmethod
    def logged_in(cls, log: list[Json]) -> Self | None:
        """None for a run that was no training."""
        try:
            return next((cls.model_validate(entry) for entry in log if entry["action"] == LOG_ACTION), None)
        except ValidationError:
            raise InputError(
                "This training is stored in a form that is not known here. Update mmnlive."
            ) from None

    def trainer(self, layout: Layout, settings: EngineSettings) -> Trainer:
        return Trainer(layout, settings, self.settings, self.start)

    def around(self, summary: Json) -> Json:
        """The result's "training". As in the store, the history ends with this run once that has a trial."""
        today = {"run_id": self.run_id, "kind": "training", "date": self.date, "summary": _brief(summary)}
        history = [*self.history, today] if self.participant and has_trials(summary) else self.history
        return summary | {"participant": self.participant, "history": history}


def has_trials(summary: Json) -> bool:
    return any(feature["trials"] for feature in summary["features"].values())


def _brief(summary: Json) -> Json:
    """The history goes to the page with every state, and a learning curve needs no tracks."""
    return summary | {"features": _without_tracks(summary["features"])} if "features" in summary else summary


def _without_tracks(features: dict[str, Json]) -> dict[str, Json]:
    return {name: {key: one[key] for key in one if key != "track"} for name, one in features.items()}
