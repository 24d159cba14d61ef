"""Which site of the 10-10 system a label names, and where that lies on a flat map of the head."""

import math
import re
from collections import Counter

import numpy as np

Position = tuple[float, float]

MMN_CENTRE = (0.0, 0.3)  # between FCz and Fz
MMN_WIDTH = 1.1  # σ of its scalp pattern, where Cz to T7 is 1
EGI_VERTEX = ("vref", "vertex reference")  # the net's own reference, at Cz

_ROWS = {"fp": 4, "af": 3, "f": 2, "fc": 1, "ft": 1, "c": 0, "t": 0}
_ROWS |= {"cp": -1, "tp": -1, "p": -2, "po": -3, "o": -4, "i": -5}
_OLD_NAMES = {"t1": "ft9", "t2": "ft10", "t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_OLD_NAMES |= {"m1": "tp9", "m2": "tp10"}
_SITE = re.compile(r"([a-z]+?)(z|10|[1-9])")
_DECORATION = re.compile(r"^eeg[\s_:-]*|[\s.]+$|[\s_:-]+(ref|le|avg)$")
_PAIR = re.compile(r"([a-z]+\d*)\.*(?:\s*[-–:/]\s*|[\s_]+|(?=\())(\(?[a-z].*)")
_OFF_SCALP = re.compile(r"[am][12]|nose|nz")


def plain_name(label: str) -> str:
    """A label without the decoration that recorders add: "EEG Fz-Ref" and "Fz.." both give "fz"."""
    return _DECORATION.sub("", label.strip().casefold())


def derivation(label: str) -> tuple[str, str]:
    """The electrode and what it was recorded against, if the label says: "Fz:Cz" gives "fz" and "cz"."""
    name = plain_name(label)
    pair = _PAIR.fullmatch(name)
    return (pair[1], pair[2].strip("()")) if pair and is_electrode(pair[1]) else (name, "")


def site_name(label: str) -> str:
    return derivation(label)[0]


def is_electrode(name: str) -> bool:
    """Whether a plain name is that of a site, an ear or the nose."""
    return bool(_position(name) or _OFF_SCALP.fullmatch(name))


def bipolar(labels: list[str]) -> list[bool]:
    """Which channels lie between two scalp sites, of which the second is not the reference of most."""
    pairs = [derivation(label) for label in labels]
    counts = Counter(against for site, against in pairs if is_electrode(site))
    return [
        _position(against) not in (None, *MASTOIDS) and 2 * counts[against] <= counts.total()
        for _, against in pairs
    ]


def site_names(labels: list[str]) -> list[str]:
    """For all of a stream's labels. A bipolar channel is at no one site, so it keeps both names."""
    names = [
        plain_name(label) if is_bipolar else site_name(label)
        for label, is_bipolar in zip(labels, bipolar(labels), strict=True)
    ]
    return names if "cz" in names else ["cz" if name in EGI_VERTEX else name for name in names]


def scalp_position(label: str) -> Position | None:
    """(x, y) seen from above: nose at +y, right ear at +x, and Fpz, T7 and Oz at radius 1."""
    return _position(site_name(label))


def _position(name: str) -> Position | None:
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


def cap_positions(labels: list[str]) -> list[Position | None]:
    """For all of a stream's labels. On a large BioSemi cap, C1 to C10 are pins and not the sites."""
    names = site_names(labels)
    are_pins = "c32" in names
    return [None if are_pins else _position(name) for name in names]


MASTOIDS = [position for label in ("M1", "M2") if (position := scalp_position(label))]


def frontocentral(position: Position, width: float = MMN_WIDTH) -> float:
    """A broad bell that is 1 at the centre and 0 at the mastoids."""
    here, mastoid = (
        math.exp(-(math.dist(at, MMN_CENTRE) ** 2) / (2 * width**2)) for at in (position, MASTOIDS[0])
    )
    return (here - mastoid) / (1 - mastoid)


def spread_sites(positions: dict[int, Position], most: int) -> list[int]:
    """Up to `most` sites: the most frontocentral, then always the one furthest from those taken."""
    if len(positions) <= most:
        return list(positions)
    points = np.array(list(positions.values()))
    taken = [int(np.hypot(*(points - MMN_CENTRE).T).argmin())]
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    # Two labels can name one place, as T3 and T7 do.
    while len(taken) < min(most, len(np.unique(points, axis=0))):
        taken.append(int(distances[taken].min(axis=0).argmax()))
    return [list(positions)[index] for index in taken]
