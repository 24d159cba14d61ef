"""Writes the references of settings and commands from the code: python -m docs.generate"""

import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo
from typer.main import get_command

from mmnbase.table import Table
from mmnlive.cli import app
from mmnlive.config import Config
from stimulus.paradigms import PARADIGMS
from stimulus.paradigms.blocks import RareDeviants
from stimulus.paradigms.own import OwnSound

REFERENCE = Path(__file__).parent / "reference"
_NOTICE = "<!-- Written by `python -m docs.generate`. Edit the code, not this page. -->"
_SETTINGS = (
    "Write what differs from the defaults in a TOML file, and pass it with `--config`, or "
    "[change one key](files.md#changing-one-setting) with `--set`. No file is read unless you name it. "
    "It may begin with `format = 1`, and paths in it count from its folder. "
    "An unknown key or an impossible value is refused with the reason."
)
_SHARED_FROM = 3  # an option that this many commands have is explained once

Rows = dict[str, tuple[str, str]]  # each key's default and meaning


def settings_page() -> str:
    parts = ["# Settings", _NOTICE, _SETTINGS]
    for name, field in Config.model_fields.items():
        parts.append(f"## `[{name}]`")
        if name == "stimulus":
            parts += _paradigm_tables()
        elif isinstance(field.default, Table):
            parts.append(_table(_rows(type(field.default))))
        else:
            parts.append(_meaning(Config, name))
    return "\n\n".join(parts) + "\n"


def _paradigm_tables() -> Iterator[str]:
    """A key that the paradigms share stands once, and again only where its default differs."""
    rows = {name: _rows(kind) for name, kind in PARADIGMS.items()}
    shared = {key: row for key, row in rows["oddball"].items() if key in RareDeviants.model_fields}
    yield "`paradigm` names one of the [paradigms](paradigms.md). These keys hold unless its section differs."
    yield _table(shared)
    for name, own in rows.items():
        yield f"### `{name}`"
        yield _table({key: row for key, row in own.items() if shared.get(key) != row})
        if lacking := [f"`{key}`" for key in shared if key not in own]:
            yield f"These keys do not apply: {', '.join(lacking)}."
    yield "### `[stimulus.sounds.NAME]`"
    yield _table(_rows(OwnSound))


def _rows(kind: type[Table]) -> Rows:
    fields = kind.model_fields
    return {key: (_default(fields[key]), _meaning(kind, key)) for key in fields if key != "paradigm"}


def _meaning(kind: type[Table], key: str) -> str:
    """A table that only changes a key's default or type keeps its parent's sentence."""
    for base in kind.__mro__:
        if issubclass(base, Table) and (field := base.model_fields.get(key)) and field.description:
            return " ".join(field.description.split())
    raise ValueError(f"{kind.__name__}.{key} needs a docstring under its field.")


def _default(field: FieldInfo) -> str:
    value = field.default
    if field.default_factory or value is None or value in ([], (), {}):
        return ""
    if isinstance(value, Table):
        return ", ".join(f"{key} {one:g}" for key, one in value.model_dump(warnings=False).items())
    if isinstance(value, dict):
        return ", ".join(f"`{key}`" for key in value)
    return f"`{json.dumps(value)}`".replace(".0`", "`")


def _table(rows: Rows) -> str:
    lines = [f"| `{key}` | {default} | {meaning} |" for key, (default, meaning) in rows.items()]
    return "\n".join(["| Key | Default | Meaning |", "|---|---|---|", *lines])


def commands_page() -> str:
    commands = dict(_commands(get_command(app), "mmnlive"))
    users = defaultdict(list)
    for name, command in commands.items():
        for parameter in command.params:
            users[_explained(parameter)].append(name)
    shared = [
        line for line, names in users.items() if line.startswith("- `--") and len(names) >= _SHARED_FROM
    ]
    parts = ["# Commands", _NOTICE, "## Options that several commands share", "\n".join(shared)]
    for name, command in commands.items():
        lines = {_explained(one): one.opts[0] for one in command.params if not getattr(one, "hidden", False)}
        parts += [f"## `{name}`", " ".join(command.help.split())]
        parts.append("\n".join(line for line in lines if line not in shared))
        if also := [f"`{flag}`" for line, flag in lines.items() if line in shared]:
            parts.append(f"Shared options: {', '.join(also)}.")
    return "\n\n".join(filter(None, parts)) + "\n"


def _commands(group: Any, name: str) -> Iterator[tuple[str, Any]]:
    for word, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from _commands(command, f"{name} {word}")
        else:
            yield f"{name} {word}", command


def _explained(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        usage = parameter.metavar or parameter.name.upper()
    else:
        usage = " ".join(filter(None, [parameter.opts[0], not parameter.is_flag and parameter.metavar]))
    is_shown = type(parameter.default) in (int, float, str) and parameter.default != ""
    default = f" Default: {parameter.default}." if is_shown else ""
    return f"- `{usage}`: {parameter.help or ''}{default}".removesuffix(": ")


PAGES = {"settings.md": settings_page, "commands.md": commands_page}

if __name__ == "__main__":
    for file_name, page in PAGES.items():
        (REFERENCE / file_name).write_text(page(), encoding="utf-8", newline="\n")
