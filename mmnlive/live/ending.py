"""The end of a run, as the operator asks for it and sees it."""

from collections.abc import Callable
from pathlib import Path

from mmnlive.live.part import Action, Part
from realtime.signals import Json

FINISH = "finish"


class Ending(Part):
    """`end` ends the run, and returns at once. A run that `saves` nothing offers no finish."""

    def __init__(self, end: Callable[[], None], saves: bool = True) -> None:
        self.is_asked = False  # by the operator
        self.has_begun = self.is_over = False
        self.files: tuple[Path, ...] = ()  # the result first
        self._end, self._saves = end, saves

    def actions(self) -> dict[str, Action]:
        return {FINISH: self._finish} if self._saves else {}

    def run(self) -> Json:
        is_over, files = self.is_over, self.files
        is_ending = self.is_asked or self.has_begun
        return {
            "can_finish": self._saves and not is_ending,
            "is_saving": self._saves and is_ending and not is_over,
            "saved": str(files[0].parent.absolute()) if files and is_over else None,
            "files": [path.name for path in files],
        }

    def _finish(self, _: Json) -> None:
        was_asked, self.is_asked = self.is_asked, True
        if not (was_asked or self.has_begun):
            self._end()
