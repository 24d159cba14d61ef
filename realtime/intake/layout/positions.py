"""Where an electrode of the 10-10 system lies on a flat map of the head."""

import math
import re

_ROWS = {"fp": 4, "af": 3, "f": 2, "fc": 1, "ft": 1, "c": 0, "t": 0}
_ROWS |= {"cp": -1, "tp": -1, "p": -2, "po": -3, "o": -4, "i": -5}
_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8", "m1": "tp9", "m2": "tp10"}
_SITE = re.compile(r"([a-z]+?)(z|10|[1-9])")
_DECORATION = re.compile(r"^eeg[\s_:-]*|[\s.]+$|[\s_:-]+(ref|le|avg)$")


def site_name(label: str) -> str:
    """A label without the decoration that recorders add: "EEG Fz-Ref" and "Fz.." both give "fz"."""
    return _DECORATION.sub("", label.strip().casefold())


def scalp_position(label: str) -> tuple[float, float] | None:
    """(x, y) seen from above: nose at +y, right ear at +x, and Fpz, T7 and Oz at radius 1."""
    name = site_name(label)
    site = _SITE.fullmatch(_OLD_NAMES.get(name, name))
    if not site or site[1] not in _ROWS:
        return None
    row = _ROWS[site[1]]
    if site[2] == "z":
        return 0.0, row / 4
    number = int(site[2])
    side, column = (-1 if number % 2 else 1), (number + 1) // 2
    angle = math.radians(18 * max(row, -4))
    rim_x, rim_y = side * math.cos(angle), math.sin(angle)
    if column == 5 or row == -5:
        return 1.25 * rim_x, 1.25 * rim_y
    share = 1 if abs(row) == 4 else column / 4
    return share * rim_x, share * rim_y + (1 - share) * row / 4
