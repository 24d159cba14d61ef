"""What all of a group's figures share: a journal's sizes and style, the panels and the files."""

import base64
import io
import math
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

COLUMN_MM, PAGE_MM, MM_PER_INCH = 85, 174, 25.4
PNG_DPI = 300
MOST_COLUMNS = 3
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "mmnlive",
    "pdf.fonttype": 42,
    "text.parse_math": False,  # a name may hold dollar signs
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titleweight": "bold",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "figure.titlesize": 7,
    "lines.linewidth": 1.2,
}
# Dashes and marks tell the groups apart in grey.
_COLOURS = ("#000000", "#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_DASHES = ("-", "--", "-.", ":")
_MARKS = "os^Dv"


class Sheet(NamedTuple):
    """What the figures of one study share. `note` stands above each."""

    groups: Sequence[str]
    note: str

    def look(self, group: str) -> dict[str, Any]:
        index = self.groups.index(group)
        return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}

    def mark(self, group: str) -> str:
        return _MARKS[self.groups.index(group) % len(_MARKS)]


Files = dict[str, bytes]  # by suffix


class Plate(NamedTuple):
    name: str  # of its files, without a suffix
    caption: str
    files: Files

    def uri(self) -> str:
        return f"data:image/svg+xml;base64,{base64.b64encode(self.files['svg']).decode()}"


def origin(are_simulated: Iterable[bool]) -> list[str]:
    """The first of a sheet's facts, if any of the data are simulated."""
    each = list(are_simulated)
    return ["Simulated data" if all(each) else "Partly simulated data"] * any(each)


@contextmanager
def styled() -> Iterator[None]:
    """Whatever the user's own matplotlibrc says."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the SVG keeps such letters, for any font
        yield


def new_figure(sheet: Sheet, width_mm: float, height_mm: float) -> Figure:
    figure = Figure((width_mm / MM_PER_INCH, height_mm / MM_PER_INCH), layout="constrained")
    figure.suptitle(wrapped(sheet.note, int(width_mm * 0.68)))
    return figure


def new_panels(sheet: Sheet, names: Sequence[str], y_label: str) -> tuple[Figure, dict[str, Axes]]:
    """A panel for each name, all on one scale."""
    columns = 2 if len(names) == 4 else min(len(names), MOST_COLUMNS)
    rows = math.ceil(len(names) / columns)
    figure = new_figure(sheet, COLUMN_MM if columns == 1 else PAGE_MM, 20 + 48 * rows)
    panels: dict[str, Axes] = {}
    for index, name in enumerate(names):
        axes = panels[name] = figure.add_subplot(rows, columns, index + 1, sharey=panels.get(names[0]))
        axes.set_title(wrapped(name, 28))
        axes.set_ylabel("" if index % columns else y_label)
        axes.axhline(0, color="0.6", linewidth=0.5)
    return figure, panels


def wrapped(text: str, width: int) -> str:
    return textwrap.fill("".join(one if one.isprintable() else " " for one in text), max(width, 6))


def files_of(figure: Figure) -> Files:
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # laid out once, so that the three files are alike
    files = {}
    for suffix in ("svg", "pdf", "png"):
        figure.savefig(file := io.BytesIO(), format=suffix, dpi=PNG_DPI)
        files[suffix] = file.getvalue()
    return files
