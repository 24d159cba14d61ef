"""Between what Typer reads and what a command takes."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import wraps
from inspect import Signature, signature
from pathlib import Path
from typing import Any

from mmnlive.paths import at_home, matches


def with_arguments(command: Callable[..., None]) -> Callable[..., None]:
    """`command` with its paths expanded, and with an option for each field of a dataclass that it takes."""
    own = signature(command).parameters
    kinds = {name: one.annotation for name, one in own.items()}
    groups: dict[str, Any] = {name: kind for name, kind in kinds.items() if is_dataclass(kind)}

    @wraps(command)
    def run(**typed: Any) -> None:
        given = {name: _expanded(value) for name, value in typed.items()}
        for name, group in groups.items():
            given[name] = group(**{field.name: given.pop(field.name) for field in fields(group)})
        command(**given)

    flat = [
        each.replace(kind=each.KEYWORD_ONLY)
        for name, one in own.items()
        for each in (signature(groups[name]).parameters.values() if name in groups else [one])
    ]
    run.__signature__ = Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {one.name: one.annotation for one in flat}
    return run


def _expanded(value: Any) -> Any:
    """Wildcards count in a list of paths. What matches nothing stays, for its reader to refuse."""
    if isinstance(value, list) and all(isinstance(one, Path) for one in value):
        return [path for one in value for path in matches(one) or [at_home(one)]]
    return at_home(value) if isinstance(value, Path) else value
