"""A result in forms that other people and programs read. Nothing here replaces a file."""

from functools import partial
from pathlib import Path

from mmnlive.export.files import save_new
from mmnlive.export.measures import measures_csv
from mmnlive.export.report import report_html
from realtime.signals import Json

__all__ = ["draft_report", "write_report"]


def write_report(result: Json, folder: Path) -> list[Path]:
    """Write report.html and measures.csv; report-2.html and measures-2.csv where a name is taken."""
    return save_new(folder, partial(draft_report, result))


def draft_report(result: Json, empty_folder: Path) -> None:
    (empty_folder / "report.html").write_bytes(report_html(result).encode(errors="replace"))
    # Without the byte-order mark, Excel garbles every letter outside ASCII.
    (empty_folder / "measures.csv").write_bytes(measures_csv(result).encode("utf-8-sig", errors="replace"))
