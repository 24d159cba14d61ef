"""A result in forms that other people and programs read. Nothing here replaces a file."""

from functools import partial
from pathlib import Path

from mmnlive.export.files import save_new
from mmnlive.export.report import report_html
from mmnlive.export.rhythms import rhythm_rows
from mmnlive.export.tables.coefficients import coefficient_rows
from mmnlive.export.tables.limens import limen_rows
from mmnlive.export.tables.measures import measures_csv, table_csv
from mmnlive.export.tables.thresholds import thresholds_csv
from realtime.signals import Json

__all__ = ["draft_report", "write_report"]


def write_report(result: Json, folder: Path) -> list[Path]:
    """Write report.html, measures.csv and each other table that has rows; numbered where a name is taken."""
    return save_new(folder, partial(draft_report, result))


def draft_report(result: Json, empty_folder: Path) -> None:
    (empty_folder / "report.html").write_bytes(report_html(result).encode(errors="replace"))
    tables = {
        "measures.csv": measures_csv(result),
        "level6.csv": table_csv(coefficient_rows(result)),
        "rhythms.csv": table_csv(rhythm_rows(result)),
        "limens.csv": table_csv(limen_rows(result)),
    }
    if (result.get("training") or {}).get("features"):
        tables["thresholds.csv"] = thresholds_csv(result)
    for name, text in tables.items():
        if text:  # Without the byte-order mark, Excel garbles every letter outside ASCII.
            (empty_folder / name).write_bytes(text.encode("utf-8-sig", errors="replace"))
