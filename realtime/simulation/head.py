"""The montage of Najafi-Koopaie et al. (2014) on a sphere, and how each source spreads over it.

A pattern has shape (n_channels,) and is measured against the nose.
"""

import numpy as np

from realtime.signals import Channel, Kind, Wave

# Degrees down from the vertex, and degrees around from the nose towards the right ear.
# fmt: off
_SITES = {
    "Fp1": (90, -18), "Fpz": (90, 0), "Fp2": (90, 18),
    "F7": (90, -54), "F3": (60, -39), "Fz": (45, 0), "F4": (60, 39), "F8": (90, 54),
    "FT7": (90, -72), "FC3": (49, -62), "FCz": (22.5, 0), "FC4": (49, 62), "FT8": (90, 72),
    "T7": (90, -90), "C3": (45, -90), "Cz": (0, 0), "C4": (45, 90), "T8": (90, 90),
    "TP7": (90, -108), "CP3": (49, -118), "CPz": (22.5, 180), "CP4": (49, 118), "TP8": (90, 108),
    "P3": (60, -141), "Pz": (45, 180), "P4": (60, 141), "POz": (67.5, 180),
    "M1": (120, -110), "M2": (120, 110),
    "VEOG": (122, -22), "HEOG": (108, -42),  # below the left eye, and at its outer corner
}
# fmt: on
_NOSE = (130, 0)

LABELS = tuple(_SITES)
CHANNELS = tuple(Channel(label, Kind.EOG if "EOG" in label else Kind.EEG) for label in LABELS)


def _point(down_deg: float, around_deg: float) -> Wave:
    down, around = np.radians([down_deg, around_deg])
    return np.array([np.sin(down) * np.sin(around), np.sin(down) * np.cos(around), np.cos(down)])


_POINTS = np.array([_point(*site) for site in (*_SITES.values(), _NOSE)])


def _pattern(potentials: Wave, unit_at: str) -> Wave:
    referenced = potentials[:-1] - potentials[-1]
    return np.asarray(referenced / referenced[LABELS.index(unit_at)])


def _falloff(centre: Wave, reach: float) -> Wave:
    return np.asarray(np.exp(-np.linalg.norm(_POINTS - centre, axis=1) / reach))


def auditory_pattern(tilt_deg: float) -> Wave:
    """Both auditory cortices as one dipole, tilted forward of the vertex. It reverses at the mastoids."""
    return _pattern(_POINTS @ _point(tilt_deg, 0), "FCz")


def alpha_pattern() -> Wave:
    return _pattern(_falloff(_point(75, 180), 0.9), "POz")


def blink_pattern() -> Wave:
    """Positive above the eyes and fading towards the back; negative below them."""
    pattern = _pattern(_falloff(_point(85, -18), 0.4) + _falloff(_point(85, 18), 0.4), "Fp1").clip(0.02)
    pattern[[LABELS.index("VEOG"), LABELS.index("HEOG")]] = -0.6, 0.1
    return pattern


def background_mixing() -> Wave:
    """Shape (n_sources, n_channels): turns independent noise into noise that neighbours share.

    Sources of unit variance give unit variance at FCz.
    """
    covariance = np.array([_falloff(point, 1.2) for point in _POINTS])
    sources = np.linalg.cholesky(covariance).T
    mixing = sources[:, :-1] - sources[:, -1:]
    return np.asarray(mixing / np.linalg.norm(mixing[:, LABELS.index("FCz")]))
