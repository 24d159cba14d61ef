"""A result in forms that other people and programs read. Nothing here replaces a file."""

from functools import partial
from pathlib import Path

from mmnlive.export.files import save_new
from mmnlive.export.measures import measures_csv
from mmnlive.export.report import report_html
from mmnlive.export.thresholds import thresholds_csv
from realtime.signals import Json

__all__ = ["draft_report", "write_report"]


def write_report(result: Json, folder: Path) -> list[Path]:
    """Write report.html, measures.csv and a training's thresholds.csv; numbered where a name is taken."""
    return save_new(folder, partial(draft_report, result))


def draft_report(result: Json, empty_folder: Path) -> None:
    (empty_folder / "report.html").write_bytes(report_html(result).encode(errors="replace"))
    tables = {"measures.csv": measures_csv(result)}
    if (result.get("training") or {}).get("features"):
        tables["thresholds.csv"] = thresholds_csv(result)
    for name, text in tables.items():
        # Without the byte-order mark, Excel garbles every letter outside ASCII.
        (empty_folder / name).write_bytes(text.encode("utf-8-sig", errors="replace"))
