"""One run's file in the progress store, checked for all that later runs rely on."""

import json
from datetime import datetime
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from realtime.signals import Json

FORMAT = 1


class _Checked(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class _Feature(_Checked):
    unit: str = ""
    threshold: float | None = None
    interval: tuple[float | None, float | None] | None = None
    trials: int = 0


class _Estimate(_Checked):
    value: float | None
    interval: tuple[float | None, float | None] | None = None


class _Summary(_Checked):
    features: dict[str, _Feature] = {}
    feature: str = ""
    unit: str = ""
    levels: list[float] = []
    yes: list[int] = []
    trials: list[int] = []
    curve: dict[str, list[float]] | None = None
    pse: _Estimate | None = None
    limen: _Estimate | None = None
    weber: _Estimate | None = None


class _Stored(_Checked):
    run_id: str
    kind: Literal["training", "discrimination"]
    date: datetime
    summary: _Summary


def read_entry(path: Path) -> Json:
    """Raises OSError, or a ValueError that gives the reason."""
    content = path.read_bytes()
    try:
        stored = json.loads(content)
    except (ValueError, RecursionError):
        raise ValueError("it is damaged") from None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise ValueError(f"it is not in format {FORMAT}, which this mmnlive reads")
    try:
        _Stored.model_validate_json(content)
    except ValidationError as error:
        raise ValueError(f"it is damaged at {'.'.join(map(str, error.errors()[0]['loc']))}") from None
    datetime.fromisoformat(stored["date"])
    return {key: stored[key] for key in _Stored.model_fields}
