"""The rhythms' shares of the wavelet energy and the wavelet entropy, as a table and as plots."""

from collections.abc import Iterator

from mmnlive.export.figures import BLACK, series_look
from mmnlive.export.plot import Axis, Line, Plot
from realtime.signals import Json

FORMAT = 1


def rhythm_rows(result: Json) -> Iterator[Json]:
    """A row for each region and electrode: in the whole recording (level None), and at each level."""
    rhythms = result.get("rhythms") or {}
    for level, part in [(None, rhythms), *rhythms.get("levels", {}).items()]:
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

    def line(label: str, values: list[float | None], scale: float, colour: str, dashes: str) -> Line:
        known = [(s, value) for s, value in zip(trace["time_s"], values, strict=True) if value is not None]
        minutes, heights = [s / 60 for s, _ in known], [scale * value for _, value in known]
        return Line(label, minutes, heights, colour, dashes=dashes)

    entropy = line("", trace["entropy"], 1, BLACK, "")
    if len(entropy.x) < 2:
        return {}
    shares = [
        line(name, trace["energy"][name], 100, *series_look(at)) for at, name in enumerate(rhythms["names"])
    ]
    x = Axis.spanning("Time (min)", entropy.x)
    percent = Axis("Share (%)", 0, 1.05 * max(y for one in shares for y in one.y))
    plots = [Plot("Energy", x, percent, shares), Plot("Entropy", x, Axis("Entropy", 0, 1), [entropy])]
    return {plot.title: plot for plot in plots}
