"""The many names of a voltage."""

import re

_PREFIXES = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "μ": 1.0, "mu": 1.0, "micro": 1.0}
_PREFIXES |= {"n": 1e-3, "nano": 1e-3}
_NAME = re.compile(r"(\w*?)[\s_-]?v(?:olts?)?")
_POWER = re.compile(r"(?:(?:1e|10\^)(?=-))?(0|-0?\d|-1[0-2])(?:\.0)?\s*v?", re.ASCII)


def uv_per(unit: str) -> float | None:
    """The microvolts in one `unit`: "mV", "nanovolts", or a power of ten of volts such as "-6"."""
    plain = unit.casefold().strip(" \t\n[]()")
    if power := _POWER.fullmatch(plain):
        return 10.0 ** (6 + int(power[1]))
    name = _NAME.fullmatch(plain)
    return _PREFIXES.get(name[1]) if name else None
