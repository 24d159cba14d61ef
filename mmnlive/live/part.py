"""What a command plugs into a live run.

An activity, such as training or a test, opens a player for its sequence and adds a `Sound` for it, adds a
part of its own, and calls `session.run(page, stage=...)` to give the participant a page. Its part sees the
EEG through `feed.taps`, puts its keys into the state and the result in `amend`, and has them sent to the
page with `feed.analysis.announce()`. `open_session(..., with_eeg=False)` runs all this with no amplifier.
"""

from collections.abc import Callable

from realtime.signals import Json

Action = Callable[[Json], None]


class Part:
    """Override what is needed. `tick` and `close` come from the main thread, the rest from any."""

    def actions(self) -> dict[str, Action]:
        """The operator's commands that this part carries out. Each may raise InputError."""
        return {}

    def run(self) -> Json:
        """Its keys of the page's "run". A later part's replace an earlier one's."""
        return {}

    def amend(self, result: Json) -> Json:
        """The result with whatever this part has to add."""
        return result

    def alarms(self) -> list[str]:
        """What needs the operator now."""
        return []

    def doubts(self) -> list[str]:
        """Warnings that go away once mended. Those that are left at the end are kept."""
        return []

    def tick(self) -> None:
        """Look after things, twenty times a second if the command has added a part, and else four."""

    def ends_run(self) -> bool:
        return False

    def close(self) -> None:
        """The run is ending. Later parts are closed first, while the recording is still open."""
