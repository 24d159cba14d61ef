"""What is wrong in a configuration, in the user's own keys, and how to mend it."""

import difflib
import re
from collections.abc import Mapping
from typing import Any, get_origin

from pydantic import BaseModel, ValidationError

from mmnlive.config.allowed import allowed, forms_of, is_table, kind_at
from mmnlive.config.tables import brief, paradigm_kind, paradigms_with
from stimulus.paradigms.own import OwnSound

MOST_PROBLEMS_SHOWN = 30

Location = tuple[int | str, ...]

_WRONG_TYPE = re.compile(r".*_(type|parsing)|int_from_float|literal_error|is_instance_of")


def problem_lines(error: ValidationError, tables: Mapping[str, Any], model: type[BaseModel]) -> list[str]:
    """`error` is what `model` made of `tables`."""
    # A value that fits no member of a union is reported once per member: keep the first,
    # unless a member of the right type has more to say.
    problems: dict[str, str] = {}
    mistyped: set[str] = set()
    for detail in error.errors()[:1000]:
        subject, fix = _problem(detail, tables, model)
        is_mistyped = bool(_WRONG_TYPE.fullmatch(detail["type"]))
        if subject not in problems or (subject in mistyped and not is_mistyped):
            problems[subject] = fix
            (mistyped.add if is_mistyped else mistyped.discard)(subject)
        if len(problems) == MOST_PROBLEMS_SHOWN:
            break
    return [f"  {brief(subject)}: {fix}" for subject, fix in problems.items()]


def _problem(detail: Mapping[str, Any], tables: Mapping[str, Any], model: type[BaseModel]) -> tuple[str, str]:
    """What the user wrote, and how to mend it."""
    keys, value = _written(detail["loc"], tables)
    key = ".".join(keys)
    if detail["type"] == "extra_forbidden":
        return key, _suggestion(keys, tables, model)
    subject = f"[{key}]" if isinstance(value, Mapping) else f"{key} = {value!r}"
    if detail["type"] == "missing" and isinstance(value, Mapping):
        name = str(detail["loc"][-1])
        return subject, f"a value is missing; add {name}, as {allowed(_kind([*keys, name], tables, model))}"
    if detail["type"] == "missing":
        return subject, f"a value is missing; give {allowed(_kind(keys, tables, model))}"
    if detail["type"] == "too_long" and (
        detail["ctx"]["field_type"] != "Tuple" or detail["ctx"]["max_length"] > 2
    ):
        return subject, f"give at most {detail['ctx']['max_length']} values"
    if detail["type"] == "too_long":
        return subject, f"give {detail['ctx']['max_length']} values; write decimals with a point"
    if detail["type"] == "invalid_key":
        return subject, "write every key as text"
    if keys[:1] == ["conditions"] and detail["type"] == "int_type":
        return subject, "give each code as a whole number, or as text in quotes"
    if keys and _WRONG_TYPE.fullmatch(detail["type"]):
        return subject, _right_type(keys, value, _kind(keys, tables, model))
    message = re.sub("^Input should be", "make it", detail["msg"].removeprefix("Value error, "))
    return subject if keys else "settings", message


def _kind(keys: list[str], tables: Mapping[str, Any], model: type[BaseModel]) -> Any:
    if keys[0] == "stimulus" and keys[1:]:
        return kind_at(paradigm_kind(tables["stimulus"]), keys[1:])
    return kind_at(model, keys)


def _right_type(keys: list[str], value: object, kind: Any) -> str:
    """Pydantic speaks of Python's types, and of one member of a union at a time; the user wrote TOML."""
    forms, words = list(forms_of(kind)), allowed(kind)
    if keys in (["analysis", "meyer_template"], ["stimulus", "table"]):  # read before they are checked
        return "give the path of its file, in quotes"
    if all(is_table(form) or get_origin(form) is dict for form in forms):
        return f"make it {words}, under the heading [{'.'.join(keys)}]"
    if get_origin(forms[0]) in (list, tuple) and not isinstance(value, list | tuple | Mapping):
        return f"put it in square brackets: give {words}"
    has_unit = isinstance(value, str) and float in forms
    return f"give {words}" + "; write a number with a decimal point and no unit" * has_unit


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
