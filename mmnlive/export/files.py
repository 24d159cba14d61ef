"""A report and its tables as files."""

from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path

from mmnlive.export.report import report_html
from mmnlive.export.rhythms import rhythm_rows
from mmnlive.export.tables.coefficients import coefficient_rows
from mmnlive.export.tables.limens import limen_rows
from mmnlive.export.tables.measures import measure_rows
from mmnlive.export.tables.text import table_csv
from mmnlive.export.tables.thresholds import threshold_rows
from mmnlive.results.disk import save_new
from realtime.signals import Json


def write_report(result: Json, folder: Path) -> list[Path]:
    """Write report.html, measures.csv and each other table that has rows; numbered where a name is taken."""
    return save_new(folder, partial(draft_report, result))


def draft_report(result: Json, empty_folder: Path) -> None:
    tables = {
        "measures.csv": measure_rows(result),
        "level6.csv": coefficient_rows(result),
        "rhythms.csv": rhythm_rows(result),
        "limens.csv": limen_rows(result),
        "thresholds.csv": threshold_rows(result),
    }
    draft_page("report.html", report_html(result), tables, empty_folder)


def draft_page(name: str, html: str, tables: Mapping[str, Iterable[Json]], empty_folder: Path) -> None:
    """A page, and beside it each table that has rows."""
    (empty_folder / name).write_bytes(html.encode(errors="replace"))
    for table, rows in tables.items():
        if text := table_csv(rows):  # Without the byte-order mark, Excel garbles every letter outside ASCII.
            (empty_folder / table).write_bytes(text.encode("utf-8-sig", errors="replace"))
