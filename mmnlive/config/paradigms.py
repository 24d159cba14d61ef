"""How the choice of a paradigm shapes the configuration."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mmnlive.config.spelling import respelled, written_path
from stimulus.paradigm import Paradigm
from stimulus.paradigms import PARADIGMS, paradigm_name
from stimulus.paradigms.custom import OwnSound

DEFAULT = "multi-feature"


def paradigm_kind(table: Mapping[str, Any]) -> type[Paradigm]:
    return PARADIGMS[paradigm_name(table.get("paradigm", DEFAULT))]


def paradigms_with(key: str) -> list[str]:
    return [name for name, kind in PARADIGMS.items() if key in kind.model_fields]


def stimulus_table(written: Mapping[str, Any], chosen: str | None, folder: Path) -> dict[str, Any]:
    """`[stimulus]` in its paradigm's spelling, with the paths of sound files taken from `folder`."""
    name = paradigm_name(written.get("paradigm", DEFAULT) if chosen is None else chosen)
    table = respelled({**written, "paradigm": name}, PARADIGMS[name], "stimulus.")
    if isinstance(sounds := table.get("sounds"), Mapping):
        table["sounds"] = {key: _sound_table(key, one, folder) for key, one in sounds.items()}
    return table


def with_defaults(tables: Mapping[str, Any], paradigm: Paradigm) -> dict[str, Any]:
    """The user's `[conditions]` replace the paradigm's. In other tables, each key does."""
    defaults = paradigm.defaults()
    if "conditions" in tables:
        defaults.pop("conditions", None)
    return dict(_merged(defaults, tables))


def _merged(default: Any, given: Any) -> Any:
    if not (isinstance(default, Mapping) and isinstance(given, Mapping)):
        return given
    return {**default, **{key: _merged(default.get(key), value) for key, value in given.items()}}


def _sound_table(name: str, written: Any, folder: Path) -> Any:
    if not isinstance(written, Mapping):
        return written
    table = respelled(written, OwnSound, f"stimulus.sounds.{name}.")
    if isinstance(file := table.get("file"), str | Path) and str(file).strip():
        table["file"] = str(written_path(file, folder))
    return table
