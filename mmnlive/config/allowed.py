"""What a key allows, in TOML's words, read from its type."""

from collections.abc import Iterator, Sequence
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

_WORDS = {
    str: ("text in quotes", "texts in quotes"),
    float: ("a number", "numbers"),
    int: ("a whole number", "whole numbers"),
    bool: ("true or false", "switches (true or false)"),
}


def allowed(kind: Any, *, many: bool = False) -> str:
    """Such as 'a list of texts in quotes, or "auto"'."""
    return (" or " if many else ", or ").join(dict.fromkeys(_words(form, many) for form in forms_of(kind)))


def forms_of(kind: Any) -> Iterator[Any]:
    """The members of a union, without their limits. TOML has no None."""
    if get_origin(kind) is Annotated:
        yield from forms_of(get_args(kind)[0])
    elif get_origin(kind) in (Union, UnionType):
        for member in get_args(kind):
            yield from forms_of(member)
    elif kind is not NoneType:
        yield kind


def kind_at(kind: Any, keys: Sequence[str]) -> Any:
    """The type that `keys` lead to, or else the last one on their way."""
    for form in forms_of(kind) if keys else ():
        if get_origin(form) is dict:
            return kind_at(get_args(form)[1], keys[1:])
        if is_table(form) and keys[0] in form.model_fields:
            return kind_at(form.model_fields[keys[0]].annotation, keys[1:])
    return kind


def is_table(form: Any) -> bool:
    return get_origin(form) is None and isinstance(form, type) and issubclass(form, BaseModel)


def _words(form: Any, many: bool) -> str:
    origin, parts = get_origin(form), get_args(form)
    if origin is Literal:
        return " or ".join(f'"{choice}"' for choice in parts)
    if origin in (list, tuple):
        count = f"{len(parts)} " if origin is tuple and ... not in parts else ""
        return f"{'lists' if many else 'a list'} of {count}{allowed(parts[0], many=True)}"
    if origin is dict:
        return f"{'tables' if many else 'a table'} of {allowed(parts[1], many=True)}"
    if is_table(form) and many:
        keys = (f"{key} ({allowed(field.annotation)})" for key, field in form.model_fields.items())
        return f"tables with {', '.join(keys)}"
    return "a table" if is_table(form) else _WORDS.get(form, _WORDS[str])[many]
