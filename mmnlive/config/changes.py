"""Changes to single settings, from `--set KEY=VALUE` or a dict, and how they are laid over tables."""

import json
import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from mmnbase.problems import InputError
from stimulus.paradigm import STANDARD

Keys = tuple[str, ...]
Changes = dict[Keys, Any]  # None stands for the default
ChangeSource = Mapping[str, Any] | Iterable[str]

DESIGN = ("conditions", "comparisons")
# The keys in these tables are the user's own names, whose letter case counts.
_NAMED = {
    ("conditions",),
    ("comparisons",),
    ("analysis", "windows"),
    ("stream", "labels"),
    ("stimulus", "sounds"),
}
_QUOTED = r""""[^"]*"|'[^']*'"""
_KEY = re.compile(rf"{_QUOTED}|[^.]+")
_WORD = re.compile(rf"{_QUOTED}|[^\s\[\]{{}},=][^\[\]{{}},=]*")


def read_changes(source: ChangeSource) -> Changes:
    """From texts such as "analysis.reject_uv=100", or a dict with such dotted keys or a config's shape."""
    if isinstance(source, Mapping):
        pairs = list(source.items())
    else:
        pairs = [_assignment(text) for text in ([source] if isinstance(source, str) else source)]
    changes: Changes = {}
    for dotted, value in pairs:
        keys = _keys(str(dotted))
        is_heading = len(keys) == 1 and keys[0] not in DESIGN and isinstance(value, Mapping)
        each = (
            {(*keys, str(key).casefold()): one for key, one in value.items()} if is_heading else {keys: value}
        )
        changes = {key: one for key, one in changes.items() if key not in each} | each  # the last one counts
    return changes


def with_changes(tables: Mapping[str, Any], changes: Changes) -> dict[str, Any]:
    changed = dict(tables)
    for keys, value in changes.items():
        table = changed
        for depth, key in enumerate(keys[:-1], 1):
            if not isinstance(inner := table.get(key) or {}, Mapping):
                raise InputError(f"Cannot set {'.'.join(keys)}. Set {'.'.join(keys[:depth])} as a whole.")
            table[key] = dict(inner)
            table = table[key]
        if value is None:
            table.pop(keys[-1], None)
        else:
            table[keys[-1]] = value
    return changed


def _keys(dotted: str) -> Keys:
    keys: Keys = ()
    for part in _KEY.findall(dotted):
        word = _unquoted(part)
        keys += (word if keys in _NAMED and word.casefold() != STANDARD else word.casefold(),)
    if not keys:
        raise InputError("A change needs the name of a setting, as in analysis.reject_uv=100.")
    return keys


def _assignment(typed: str) -> tuple[str, Any]:
    """cmd.exe passes single quotes on, and PowerShell drops double ones or leaves their backslashes."""
    dotted, sign, written = _unquoted(typed.replace('\\"', '"')).partition("=")
    if not sign:
        raise InputError(
            f"Cannot use --set {typed}. Write KEY=VALUE without spaces, such as analysis.reject_uv=100."
        )
    written = written.strip()
    if written.casefold() == "default":
        return dotted, None
    if _unquoted(written).startswith(("[", "{")):
        toml = _WORD.sub(lambda word: _as_toml(word[0]), _unquoted(written))
    else:
        toml = _as_toml(written)
    try:
        return dotted, tomllib.loads(f"value = {toml}")["value"]
    except (ValueError, RecursionError):
        raise InputError(
            f"Cannot use --set {typed}. Close each bracket, put commas between the values, and put the "
            'whole in double quotes, such as "analysis.window_ms=[100, 250]".'
        ) from None


def _as_toml(word: str) -> str:
    """Whatever is no number or switch is text. A backslash is part of a path, and escapes nothing."""
    word = word.strip()
    if word.casefold() in ("true", "false"):
        return word.casefold()
    if re.fullmatch(r"[+-]?(0|[1-9]\d*(_\d+)*)(\.\d+)?([eE][+-]?\d+)?", word, re.ASCII):
        return word
    return json.dumps(_unquoted(word), ensure_ascii=False)


def _unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1] if re.fullmatch(r"""".*"|'.*'""", text) else text
