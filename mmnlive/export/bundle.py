"""Every export of one recording, from one analysis."""

from pathlib import Path
from typing import Any

import mne

from mmnbase.problems import RunWarning
from mmnlive.api import run_through
from mmnlive.config import ConfigSource
from mmnlive.config.choice import SettingsChoice
from mmnlive.export.bids import EventLog, check_subject, write_bids
from mmnlive.export.evoked import write_evoked
from mmnlive.export.report import draft_report
from mmnlive.paths import output_folder, save_new
from mmnlive.source import open_source
from realtime.engine import Engine
from realtime.signals import Json

NO_EVOKED = RunWarning("no_evoked", "No trial was kept, so there is no evoked file.")


def export_all(
    source: Any, config: ConfigSource | SettingsChoice, subject: str | None, folder: Path
) -> tuple[Json, list[Path]]:
    """The result, and the paths written. Without a `subject`, BIDS gets the participant's id, or else 01."""
    if subject is not None:
        check_subject(subject)
    output_folder(folder)
    opened, log = open_source(source, config), EventLog()
    engine = Engine(opened.recording.layout, opened.settings)
    engine.pipeline.listeners.append(log)
    analysed = run_through(engine, opened)
    if not any(average.accepted for average in engine.averages.values()):
        analysed = analysed.with_warnings([NO_EVOKED])
    result = analysed.to_dict()

    def draft(empty_folder: Path) -> None:
        draft_report(result, empty_folder)
        with mne.use_log_level("error"):  # MNE logs to standard output, which is kept for results
            write_evoked(result, engine.averages, empty_folder / "evoked-ave.fif")
            write_bids(result, opened.recording, engine.layout, log, subject, empty_folder / "bids")

    return result, save_new(folder, draft)
