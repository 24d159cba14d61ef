"""Loads the configuration, and explains what is wrong with a bad one."""

import difflib
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pydantic import BaseModel, SerializeAsAny, ValidationError, field_validator, model_validator

from mmnlive.config.paradigms import paradigm_kind, paradigms_with, stimulus_table, with_defaults
from mmnlive.config.spelling import read_toml, respelled, written_path
from realtime.settings import EngineSettings, method_name
from realtime.simulation import ParticipantSettings
from realtime.training import TrainingSettings
from stimulus.discrimination import Discrimination
from stimulus.errors import InputError
from stimulus.paradigm import Paradigm
from stimulus.paradigms.custom import OwnSound
from stimulus.paradigms.multifeature import MultiFeature
from stimulus.player import SoundSettings

FORMAT = 1
Location = tuple[int | str, ...]

# Pydantic speaks of Python's types; the user wrote TOML.
_FIX_BY_ERROR = {
    "list_type": "put it in square brackets, as a list",
    "tuple_type": "give a list of numbers in square brackets",
    "model_type": "make it a table, under a heading in square brackets",
    "dict_type": "make it a table, under a heading in square brackets",
    "string_type": "put it in quotes",
    "float_type": "give a number",
    "float_parsing": "give a number, with a decimal point and no unit",
    "int_type": "give a whole number",
    "int_parsing": "give a whole number",
    "int_from_float": "give a whole number",
}


class Config(EngineSettings):
    """Every table of a configuration file."""

    stimulus: SerializeAsAny[Paradigm] = MultiFeature()
    sound: SoundSettings = SoundSettings()
    simulation: ParticipantSettings = ParticipantSettings()
    training: TrainingSettings = TrainingSettings()
    discrimination: Discrimination = Discrimination()

    @field_validator("stimulus", mode="before")
    @classmethod
    def _is_its_paradigm(cls, table: Any) -> Any:
        return paradigm_kind(table).model_validate(table) if isinstance(table, Mapping) else table

    @model_validator(mode="before")
    @classmethod
    def _has_its_paradigms_defaults(cls, tables: Any) -> Any:
        with suppress(ValueError):  # the field reports it
            if isinstance(paradigm := cls._is_its_paradigm(tables.get("stimulus")), Paradigm):
                return with_defaults(tables, paradigm)
        return tables


ConfigSource = str | os.PathLike[str] | Mapping[str, Any] | Config | None


def load_config(source: ConfigSource = None, paradigm: str | None = None) -> Config:
    """The settings in a TOML file or a dict of its shape, with defaults for whatever is left out.

    `paradigm` takes the place of that file's or dict's `stimulus.paradigm`.
    """
    if isinstance(source, Config):
        return source
    if source is None or isinstance(source, Mapping):
        origin, tables, folder = "the configuration", dict(source or {}), Path()
    else:
        path = Path(source).expanduser()
        origin, tables, folder = str(source), read_toml(path), path.parent
    for key in [key for key in tables if str(key).casefold() == "format"]:
        _check_format(tables.pop(key), origin)
    try:
        tables = respelled(tables, Config)
        if isinstance(stimulus := tables.get("stimulus", {}), Mapping):
            tables["stimulus"] = stimulus_table(stimulus, paradigm, folder)
        if isinstance(analysis := tables.get("analysis"), Mapping):
            tables["analysis"] = _with_template(analysis, folder)
    except ValueError as error:
        raise InputError(f"Cannot use {origin}:\n  {error}") from None
    try:
        return Config.model_validate(tables)
    except ValidationError as error:
        # A value that fits no member of a union is reported once per member: keep the first.
        problems: dict[str, str] = {}
        for detail in error.errors():
            problems.setdefault(*_problem(detail, tables))
        lines = [f"  {subject}: {fix}" for subject, fix in problems.items()]
        raise InputError("\n".join([f"Cannot use {origin}:", *lines])) from None


def with_methods(config: Config, names: Iterable[str]) -> Config:
    """`config` with those methods beside its own."""
    try:
        methods = list(dict.fromkeys([*config.analysis.methods, *map(method_name, names)]))
    except ValueError as error:
        raise InputError(f"Cannot use --method: {error}.") from None
    return config.model_copy(update={"analysis": config.analysis.model_copy(update={"methods": methods})})


def _with_template(analysis: Mapping[str, Any], folder: Path) -> Mapping[str, Any]:
    """`[analysis]` with the template's wave in place of its path, which is taken from `folder`."""
    if not isinstance(written := analysis.get("meyer_template"), str | os.PathLike):
        return analysis
    from realtime.methods.meyer import read_template

    path = written_path(written, folder)
    try:
        template = read_template(path)
    except InputError as error:
        raise ValueError(f"analysis.meyer_template: {error}") from None
    return {**analysis, "meyer_template": {"name": path.name, **asdict(template)}}


def _check_format(version: object, origin: str) -> None:
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"Cannot use {origin}: it has format = {version}, and this mmnlive reads format {FORMAT}. "
            "Update mmnlive."
        )
    if version not in (FORMAT, str(FORMAT)):
        raise InputError(f"Cannot use {origin}: format = {version!r} is unknown. Write format = {FORMAT}.")


def _problem(detail: Mapping[str, Any], tables: Mapping[str, Any]) -> tuple[str, str]:
    """What the user wrote, and how to mend it."""
    keys, value = _written(detail["loc"], tables)
    key = ".".join(keys)
    if detail["type"] == "extra_forbidden":
        return key, _suggestion(keys, tables)
    subject = f"[{key}]" if isinstance(value, Mapping) else f"{key} = {value!r}"
    if detail["type"] == "missing":
        return subject, "a value is missing; add it"
    if detail["type"] == "too_long":
        return subject, f"give {detail['ctx']['max_length']} values; write decimals with a point"
    if detail["type"] == "invalid_key":
        return subject, "write every key as text"
    if keys[:1] == ["conditions"] and detail["type"] == "int_type":
        return subject, "give each code as a whole number, or as text in quotes"
    message = re.sub("^Input should be", "make it", detail["msg"].removeprefix("Value error, "))
    return subject if keys else "settings", _FIX_BY_ERROR.get(detail["type"], message)


def _written(location: Location, tables: Mapping[str, Any]) -> tuple[list[str], Any]:
    """The keys that lead to an error, without list indices, and the value found there."""
    keys: list[str] = []
    value: Any = tables
    for step in location:
        if not isinstance(value, Mapping) or step not in value:
            break
        keys.append(str(step))
        value = value[step]
    return keys, value


def _suggestion(keys: list[str], tables: Mapping[str, Any]) -> str:
    table, wanted = keys[:-1], keys[-1].casefold()
    known = [path for path in _known_keys(Config) if path[0] != "stimulus" or len(path) == 1]
    if isinstance(stimulus := tables.get("stimulus"), Mapping):
        known += [["stimulus", key] for key in paradigm_kind(stimulus).model_fields]
    if table[:2] == ["stimulus", "sounds"]:
        known = [[*table, key] for key in OwnSound.model_fields]
    elif table == ["stimulus"] and (owners := paradigms_with(wanted)):
        chosen = tables["stimulus"]["paradigm"]
        return f"unknown key in the {chosen} paradigm. It belongs to {', '.join(owners)}."
    siblings = {path[-1]: path for path in known if path[:-1] == table}
    anywhere = {path[-1]: path for path in known} | siblings
    # The right name under the wrong heading beats a similar name under this one.
    for candidates, cutoff in ((anywhere, 1.0), (siblings, 0.6), (anywhere, 0.75)):
        if close := difflib.get_close_matches(wanted, candidates, n=1, cutoff=cutoff):
            return f"unknown key. Did you mean {'.'.join(candidates[close[0]])}?"
    return f"unknown key. Use one of {', '.join(siblings)}."


def _known_keys(model: type[BaseModel]) -> list[list[str]]:
    paths = []
    for name, field in model.model_fields.items():
        paths.append([name])
        if isinstance(field.default, BaseModel):
            paths += [[name, *path] for path in _known_keys(type(field.default))]
    return paths
