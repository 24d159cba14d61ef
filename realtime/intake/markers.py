"""One spelling for the many ways in which a marker code is written."""

import re

_NUMBER = re.compile(r"(?:stimulus/|comment/)?(?:s\s*)?([+-]?\d{1,18})(?:\.0*)?", re.ASCII)


def marker_code(text: str) -> str:
    """The code in a marker's text: "11", "11.0", "S 11" and "Stimulus/S 11" all give "11".

    Other text is its own code, without regard to letter case or the spaces around it.
    """
    plain = text.strip().casefold()
    number = _NUMBER.fullmatch(plain)
    return str(int(number[1])) if number else plain
