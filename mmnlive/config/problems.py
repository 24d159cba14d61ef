"""What is wrong with a configuration, in the terms of its file, and how to mend it."""

import difflib
import re
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from mmnlive.config.paradigms import paradigm_kind, paradigms_with
from stimulus.paradigms.custom import OwnSound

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


def problem_lines(error: ValidationError, tables: Mapping[str, Any], model: type[BaseModel]) -> list[str]:
    """`error` is what `model` made of `tables`."""
    # A value that fits no member of a union is reported once per member: keep the first.
    problems: dict[str, str] = {}
    for detail in error.errors():
        problems.setdefault(*_problem(detail, tables, model))
    return [f"  {subject}: {fix}" for subject, fix in problems.items()]


def _problem(detail: Mapping[str, Any], tables: Mapping[str, Any], model: type[BaseModel]) -> tuple[str, str]:
    """What the user wrote, and how to mend it."""
    keys, value = _written(detail["loc"], tables)
    key = ".".join(keys)
    if detail["type"] == "extra_forbidden":
        return key, _suggestion(keys, tables, model)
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


def _suggestion(keys: list[str], tables: Mapping[str, Any], model: type[BaseModel]) -> str:
    table, wanted = keys[:-1], keys[-1].casefold()
    known = [path for path in _known_keys(model) if path[0] != "stimulus" or len(path) == 1]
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
