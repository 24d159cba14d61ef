"""What a run leaves beside its recording: the result, the report and a summary."""

import tempfile
from pathlib import Path

from mmnbase.problems import InputError
from mmnlive.live.terminal import say
from mmnlive.paths import save_result
from realtime.signals import Json


def conclude(result: Json, folder: Path) -> None:
    try:
        path = save_result(result, folder)
    except InputError as error:
        say(str(error))
        path = save_result(result, Path(tempfile.mkdtemp(prefix="mmnlive-")))
    say(f"Saved {path}")
    # Only now, so that neither the page nor the saving waits for their libraries.
    from mmnlive.export.report import write_report
    from mmnlive.summary import print_summary

    print_summary(result, say)
    if result["sample_rate"] or result.get("discrimination"):
        try:
            for report in write_report(result, path.parent):
                say(f"Saved {report}")
        except InputError as error:
            say(str(error))
