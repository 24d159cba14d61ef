"""Scalp maps: values at electrodes, and the smoothest surface between them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial import ConvexHull

from mmnlive.export.plot import SIGNED, Heatmap
from mmnlive.results import deviants
from realtime.signals import Json, Wave

HEAD_RADIUS = 1.25  # through the mastoids, where Cz to T7 is 1
NOSE = ((-0.16, 1.24), (0, 1.42), (0.16, 1.24))
PIXELS = 48


@dataclass(frozen=True)
class ScalpMap:
    """`positions` has shape (n_sites, 2): seen from above, with the nose at +y."""

    positions: Wave
    values_uv: Wave

    @classmethod
    def of(cls, sites: Iterable[tuple[Sequence[float] | None, float | None]]) -> "ScalpMap | None":
        """From positions and values. Electrodes at one place are averaged. One place alone makes no map."""
        places: dict[tuple[float, ...], list[float]] = {}
        for position, value_uv in sites:
            if position and value_uv is not None:
                places.setdefault(tuple(position), []).append(value_uv)
        if len(places) < 2:
            return None
        return cls(np.array(list(places)), np.array([np.mean(each) for each in places.values()]))

    def outline(self) -> Wave | None:
        """Around the electrodes, beyond which nothing is known. None if they lie in one line."""
        if np.linalg.matrix_rank(self.positions - self.positions[0], tol=1e-3) < 2:
            return None
        return np.asarray(self.positions[ConvexHull(self.positions).vertices])

    def surface_uv(self) -> Wave:
        """A thin-plate spline at the pixels of the square around the head, in rows from the back."""
        centres = pixel_centres()
        points = np.stack(np.meshgrid(centres, centres), axis=-1).reshape(-1, 2)
        return np.asarray(RBFInterpolator(self.positions, self.values_uv)(points)).reshape(PIXELS, PIXELS)

    def heatmap(self, limit_uv: float) -> Heatmap:
        return Heatmap(self.surface_uv().tolist(), -limit_uv, limit_uv, "µV", SIGNED)

    def dots(self, limit_uv: float) -> list[tuple[float, float, str]]:
        """Each electrode's place and colour."""
        [colours] = Heatmap([self.values_uv.tolist()], -limit_uv, limit_uv, "µV", SIGNED).pixels()
        return [(x, y, f"#{bytes(rgb).hex()}") for (x, y), rgb in zip(self.positions, colours, strict=True)]


def pixel_centres() -> Wave:
    return HEAD_RADIUS * ((2 * np.arange(PIXELS) + 1) / PIXELS - 1)


def shared_limit_uv(maps: Iterable[ScalpMap]) -> float:
    """The end of a colour scale about zero that holds them all."""
    return max(float(np.abs(one.values_uv).max()) for one in maps) or 1.0


def scalp_maps(result: Json) -> Mapping[str, ScalpMap]:
    """Each deviant's plain mean amplitude."""
    positions = [one["position"] if one["kind"] == "eeg" else None for one in result["channels"]]
    return {
        name: found
        for name, one in deviants(result).items()
        if (found := ScalpMap.of(zip(positions, one["scalp_uv"] or (), strict=False)))
    }
