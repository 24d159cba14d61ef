"""A configuration's tables as people type them, and how they are read."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from mmnbase.problems import InputError
from mmnlive.config.allowed import allowed, forms_of
from mmnlive.config.sequence import with_sequence
from realtime.files.text import all_lines
from realtime.settings import STANDARD
from stimulus.paradigm import Paradigm
from stimulus.paradigms import PARADIGMS, paradigm_name
from stimulus.paradigms.own import OwnSound

MOST_CHARACTERS = 1_000_000
MOST_LEVELS = 16
MOST_SOUNDS = 256  # or partials of one
_MOST_BY_TYPE = {str: 10_000, list: 20_000, dict: 2048}

# Strings and comments are matched only so that they are passed over.
_TOKEN = re.compile(
    r'"""(?:\\[\s\S]|[^\\])*?(?:"{3,5}|\Z)'
    r"|'''[\s\S]*?(?:'{3,5}|\Z)"
    r'|"(?:\\.|[^"\\\n])*"?'
    r"|'[^'\n]*'?"
    r"|#.*"
    r"|(?P<space>[\u00a0\u202f\u3000])"
    r"|(?P<switch>=[ \t\u00a0]*(?i:true|false)\b)"
)


def read_toml(path: Path) -> dict[str, Any]:
    lines = all_lines(path, MOST_CHARACTERS, "a configuration")
    # The parser's memory grows with the square of a key's parts.
    if any(key.count(".") >= MOST_LEVELS for key in re.split(r"[=,\n]", _TOKEN.sub("", "".join(lines)))):
        raise InputError(
            f"{path} has a key of more than {MOST_LEVELS} dotted parts. Remove it, or start its line with #."
        )
    try:
        tables = tomllib.loads(_TOKEN.sub(_plain, "".join(lines)))
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+), column \d+\)$", str(error))
        line = lines[int(place[1]) - 1 if place else -1]
        hint = " Put a path with backslashes in single quotes." * ("\\" in line)
        raise InputError(
            f"{path} is not valid TOML: {error}, in {line.strip()[:80]!r}. Write each key once, as "
            'key = value, with text in straight quotes ("Fz") and numbers with a decimal point. '
            f"Start a title or remark with #.{hint}"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} has a value that is too long or nested too deeply. Remove it.") from None
    for keys, excess in _excesses(tables):
        raise InputError(f"Cannot use {path}: {brief('.'.join(keys)) or 'it'} {excess}.")
    return tables


def _excesses(
    value: object, keys: tuple[str, ...] = (), level: int = 0
) -> Iterator[tuple[tuple[str, ...], str]]:
    """Where a value is larger than any setting can be, and how."""
    if level > MOST_LEVELS:
        yield keys, "is nested too deeply. Remove it"
    elif isinstance(value, str | list | dict) and len(value) > (most := _MOST_BY_TYPE[type(value)]):
        yield (
            keys,
            f"is too long: it has {len(value):,} characters, values or keys, and the limit is {most:,}",
        )
    elif isinstance(value, int) and value.bit_length() > 128:  # the size of NumPy's seeds
        yield keys, "is far too large a number. Give a smaller one"
    elif isinstance(value, list):
        for one in value:
            yield from _excesses(one, keys, level + 1)
    elif isinstance(value, dict):
        for key, one in value.items():
            yield from _excesses(key, (*keys, key), level)
            yield from _excesses(one, (*keys, key), level + 1)


def brief(text: str) -> str:
    return text if len(text) <= 200 else f"{text[:200]}…"


def written_path(written: object, folder: Path) -> Path:
    """A path in a configuration that lies in `folder`, with either kind of slash."""
    path = Path(str(written).strip().replace("\\", "/"))
    with suppress(RuntimeError):  # a name that merely starts with ~
        path = path.expanduser()
    return (folder / path).absolute()


def respelled(table: Mapping[Any, Any], model: type[BaseModel], prefix: str = "") -> dict[Any, Any]:
    """`table` with `model`'s keys and choices in their own letter case. The user's names are kept."""
    spelled = _with_keys(table, list(model.model_fields), prefix)
    for key, field in model.model_fields.items():
        value, forms = spelled.get(key), list(forms_of(field.annotation))
        if isinstance(value, Mapping) and isinstance(field.default, BaseModel):
            spelled[key] = respelled(value, type(field.default), f"{prefix}{key}.")
        elif isinstance(value, Mapping) and key in ("conditions", "sounds"):
            spelled[key] = _with_keys(value, [STANDARD], f"{key}.")
        elif isinstance(value, Mapping) and key == "comparisons":
            spelled[key] = {deviant: _own_case(name, [STANDARD]) for deviant, name in value.items()}
        elif isinstance(value, str):
            choices = [choice for form in forms if get_origin(form) is Literal for choice in get_args(form)]
            spelled[key] = _own_case(value, choices)
        elif isinstance(value, bool) and bool not in forms:  # pydantic would read true as 1
            raise ValueError(
                f"{prefix}{key} = {str(value).lower()}: this is no switch. Give {allowed(field.annotation)}"
            )
    return spelled


def _with_keys(table: Mapping[Any, Any], known: list[str], prefix: str) -> dict[Any, Any]:
    spelled = {}
    for written, value in table.items():
        key = _own_case(written, known)
        if key in spelled:
            raise ValueError(f"{prefix}{key} is given twice, in different letter case. Keep one")
        spelled[key] = value
    return spelled


def _own_case(written: Any, known: list[Any]) -> Any:
    return next((word for word in known if str(word).casefold() == str(written).casefold()), written)


def _plain(token: re.Match[str]) -> str:
    if token["switch"]:
        return token[0].lower().replace("\u00a0", " ")
    return " " if token["space"] else token[0]


DEFAULT = "multi-feature"


def paradigm_kind(table: Mapping[str, Any]) -> type[Paradigm]:
    return PARADIGMS[paradigm_name(table.get("paradigm", DEFAULT))]


def paradigms_with(key: str) -> list[str]:
    return [name for name, kind in PARADIGMS.items() if key in kind.model_fields]


def stimulus_table(written: Mapping[str, Any], chosen: str | None, folder: Path) -> dict[str, Any]:
    """`[stimulus]` in its paradigm's spelling, with the paths of sound files taken from `folder`."""
    name = paradigm_name(written.get("paradigm", DEFAULT) if chosen is None else chosen)
    table = respelled({**written, "paradigm": name}, PARADIGMS[name], "stimulus.")
    _check_lengths(table, "stimulus.")
    if isinstance(sounds := table.get("sounds"), Mapping):
        table["sounds"] = {key: _sound_table(key, one, folder) for key, one in sounds.items()}
    if name == "table" and isinstance(file := table.get("table"), str | Path):
        return with_sequence(table, written_path(file, folder))
    return table


def _check_lengths(table: Mapping[str, Any], prefix: str) -> None:
    """Sounds are compared in pairs, and each partial is synthesised."""
    for key, value in table.items():
        if isinstance(value, list | tuple | Mapping) and len(value) > MOST_SOUNDS:
            raise ValueError(f"{prefix}{key} has {len(value)} entries, and the limit is {MOST_SOUNDS}")


def with_defaults(tables: Mapping[str, Any], paradigm: Paradigm) -> dict[str, Any]:
    """The user's `[conditions]` replace the paradigm's. In other tables, each key does."""
    defaults = paradigm.defaults()
    if "conditions" in tables:
        defaults.pop("conditions", None)
    if "comparisons" not in tables:
        pairs, names = paradigm.comparisons(), tables.get("conditions")
        if isinstance(names, Mapping):  # other codes under the paradigm's names keep its design
            pairs = {name: own for name, own in pairs.items() if name in names and own in names}
        defaults["comparisons"] = pairs
    return dict(_merged(defaults, tables))


def _merged(default: Any, given: Any) -> Any:
    if not (isinstance(default, Mapping) and isinstance(given, Mapping)):
        return given
    return {**default, **{key: _merged(default.get(key), value) for key, value in given.items()}}


def _sound_table(name: str, written: Any, folder: Path) -> Any:
    if not isinstance(written, Mapping):
        return written
    table = respelled(written, OwnSound, f"stimulus.sounds.{name}.")
    _check_lengths(table, f"stimulus.sounds.{name}.")
    if isinstance(file := table.get("file"), str | Path) and str(file).strip():
        table["file"] = str(written_path(file, folder))
    elif isinstance(file, list | tuple):
        table["file"] = [
            str(written_path(one, folder)) if isinstance(one, str | Path) else one for one in file
        ]
    return table
