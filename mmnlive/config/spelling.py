"""Reads TOML as people type it: in any letter case, and with the spaces that a web page leaves."""

import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from mmnbase.problems import InputError
from realtime.files.text import text_lines
from realtime.settings import STANDARD

MOST_CHARACTERS = 1_000_000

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
    lines, size = [], 0
    for line in text_lines(path):
        lines.append(line)
        if (size := size + len(line)) > MOST_CHARACTERS:
            raise InputError(f"{path} is far too long for a configuration. Give --config a TOML file.")
    try:
        return tomllib.loads(_TOKEN.sub(_plain, "".join(lines)))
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
        value, forms = spelled.get(key), (field.annotation, *get_args(field.annotation))
        if isinstance(value, Mapping) and isinstance(field.default, BaseModel):
            spelled[key] = respelled(value, type(field.default), f"{prefix}{key}.")
        elif isinstance(value, Mapping) and key in ("conditions", "sounds"):
            spelled[key] = _with_keys(value, [STANDARD], f"{key}.")
        elif isinstance(value, str):
            choices = [choice for form in forms if get_origin(form) is Literal for choice in get_args(form)]
            spelled[key] = _own_case(value, choices)
        elif isinstance(value, bool) and bool not in forms:  # pydantic would read true as 1
            raise ValueError(
                f"{prefix}{key} = {str(value).lower()}: this is no switch. Give a value, or remove the line"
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
