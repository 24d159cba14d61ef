"""The rhythms' shares of the wavelet energy and the wavelet entropy, as a table and as plots."""

from collections.abc import Iterator
from itertools import groupby

from mmnlive.export.drawing.figures import BLACK, series_look
from mmnlive.export.drawing.plot import Axis, Line, Plot
from realtime.signals import Json

FORMAT = 1
_DOT = "m-1.5 -1.5h3v3h-3z"  # for a value between two gaps


def rhythm_rows(result: Json) -> Iterator[Json]:
    """A row for each region and electrode: in the whole recording (level None), and at each level."""
    rhythms = result["rhythms"]
    for level, part in [(None, rhythms), *rhythms["levels"].items()]:
        for kind in ("region", "electrode"):
            for site, cell in part.get(f"{kind}s", {}).items():
                yield {
                    "format": FORMAT,
                    **{key: result[key] for key in ("source", "simulated")},
                    "level": level,
                    "kind": kind,
                    "site": site,
                    "windows": cell["windows"],
                    **{name: (cell["energy"] or {}).get(name) for name in rhythms["names"]},
                    "entropy": cell["entropy"],
                }


def rhythm_plots(rhythms: Json) -> dict[str, Plot]:
    trace = rhythms["trace"]

    def lines(label: str, values: list[float | None], scale: float, colour: str, dashes: str) -> list[Line]:
        """One for each stretch between gaps. The longest stands in the legend."""
        points = zip(trace["time_s"], values, strict=True)
        stretches = [
            [(s / 60, scale * value) for s, value in stretch if value is not None]
            for _, stretch in groupby(points, lambda point: point[1] is None)
        ]
        return [
            Line(
                "" if at else label,
                [minutes for minutes, _ in stretch],
                [height for _, height in stretch],
                colour,
                dashes=dashes,
                mark=_DOT if len(stretch) == 1 else "",
            )
            for at, stretch in enumerate(sorted(filter(None, stretches), key=len, reverse=True))
        ]

    entropy = lines("", trace["entropy"], 1, BLACK, "")
    minutes = [x for line in entropy for x in line.x]
    if len(minutes) < 2:
        return {}
    shares = [
        line
        for at, name in enumerate(rhythms["names"])
        for line in lines(name, trace["energy"][name], 100, *series_look(at))
    ]
    x = Axis.spanning("Time (min)", minutes)
    percent = Axis("Share (%)", 0, 1.05 * max(y for one in shares for y in one.y))
    plots = [Plot("Energy", x, percent, shares), Plot("Entropy", x, Axis("Entropy", 0, 1), entropy)]
    return {plot.title: plot for plot in plots}
