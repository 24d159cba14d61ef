"""Whose recording it is: the rules for what is typed, and the names that follow from it."""

import re
import unicodedata

from mmnbase.problems import InputError
from realtime.result import Person
from realtime.signals import Json

LONGEST_CODE, LONGEST_TEXT, OLDEST_YEARS = 32, 80, 130
_CODE = re.compile(r"[^\W_]([\w-]*[^\W_])?")
_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9¹²³]", re.IGNORECASE)


def checked_person(typed: Json) -> Person:
    """A field that is left out or empty is None."""
    if unknown := sorted(typed.keys() - Person.model_fields.keys()):
        raise InputError(f"A participant has no {unknown[0][:40]!r}, only {', '.join(Person.model_fields)}.")
    texts = {name: _text(name, typed.get(name)) for name in Person.model_fields}
    if not (code := texts["id"]):
        raise InputError("The participant needs an id, such as P01.")
    for name, example in (("id", "P01"), ("visit", "2")):
        if (text := texts[name]) and not (_CODE.fullmatch(text) and len(text) <= LONGEST_CODE):
            raise InputError(
                f"The {name} {text!r} cannot name a folder. Give up to {LONGEST_CODE} letters and digits, "
                f"with - or _ only between them, such as {example}."
            )
    if _DEVICE.fullmatch(code):
        raise InputError(f"Windows allows no folder named {code}. Give another id, such as {code}_1.")
    return Person.model_validate(texts | {"age": _years(texts["age"])})


def run_name(person: Person) -> str:
    return f"{person.id}-{person.visit}" if person.visit else person.id


def bids_label(code: str) -> str:
    """BIDS allows only plain letters and digits. Accents go, and any other letter becomes its number."""
    letters = filter(str.isalnum, unicodedata.normalize("NFKD", re.sub("^(sub|ses)-", "", code)))
    return "".join(letter if letter.isascii() else f"u{ord(letter):x}" for letter in letters)


def _text(name: str, value: object) -> str | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"Give the participant's {name} as text.")
    text = unicodedata.normalize("NFC", " ".join(str(value).split()))
    if len(text) > LONGEST_TEXT or not text.isprintable():
        raise InputError(f"The participant's {name} can have up to {LONGEST_TEXT} printable characters.")
    return text or None


def _years(text: str | None) -> float | None:
    if text is None:
        return None
    if not re.fullmatch(r"\d*[.,]?\d+", text) or (years := float(text.replace(",", "."))) > OLDEST_YEARS:
        raise InputError(f"Give the age in years, from 0 to {OLDEST_YEARS}, such as 7 or 0.5, not {text!r}.")
    return years
