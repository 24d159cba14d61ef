"""What a command plugs into a live run.

An activity, such as training or a test, opens a player for its sequence, adds a `SoundControl` for it and a
part of its own, and sets `session.stage` to give the participant a page. Its part listens to the engine that
`feed.on_engine` hands it, puts its keys into the state and the result in `amend`, and has them sent to the
page with `feed.analysis.announce()`. A `Plan` that is not `with_eeg` runs all this with no amplifier.
"""

from collections.abc import Callable

from mmnbase.problems import RunWarning
from realtime.result import Result
from realtime.signals import Json

Action = Callable[[Json], None]


class Part:
    """Override what is needed. `tick` and `close` come from the run's own thread, the rest from any."""

    def actions(self) -> dict[str, Action]:
        """The operator's commands that this part carries out. Each may raise InputError."""
        return {}

    def run(self) -> Json:
        """Its keys of the page's "run". A later part's replace an earlier one's."""
        return {}

    def amend(self, result: Result) -> Result:
        """The result with whatever this part has to add."""
        return result

    def alarms(self) -> list[RunWarning]:
        """What needs the operator now."""
        return []

    def warnings(self) -> list[RunWarning]:
        """Those that go away once mended. Any that are left at the end are kept."""
        return []

    def tick(self) -> None:
        """Look after things, twenty times a second if the command has added a part, and else four."""

    def ends_run(self) -> bool:
        return False

    def close(self) -> None:
        """The run is ending. Later parts are closed first, while the recording is still open."""
