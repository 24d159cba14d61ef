"""What a run leaves beside its recording: the result, the report and a summary."""

import tempfile
from contextlib import suppress
from pathlib import Path

from mmnlive.export.files import write_report
from mmnlive.live.terminal import say
from mmnlive.results.disk import save_result
from mmnlive.results.summary import print_summary
from realtime.signals import Json
from stimulus.errors import InputError


def conclude(result: Json, folder: Path) -> None:
    try:
        path = save_result(result, folder)
    except InputError as error:
        say(str(error))
        path = save_result(result, Path(tempfile.mkdtemp(prefix="mmnlive-")))
    say(f"Saved {path}")
    with suppress(OSError):  # the terminal may be gone
        print_summary(result)
    if result["sample_rate"] or result.get("discrimination"):
        try:
            for report in write_report(result, path.parent):
                say(f"Saved {report}")
        except InputError as error:
            say(str(error))
