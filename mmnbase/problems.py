"""What mmnlive tells its user: errors that they can mend, and warnings."""

from enum import StrEnum
from typing import Self


class InputError(ValueError):
    """Bad input. The message names the cause and the fix; commands print it and exit 2."""


class Severity(StrEnum):
    NOTE = "note"  # how the data were treated
    CAUTION = "caution"  # bears on the figures
    ALARM = "alarm"  # data are being lost, or the figures mean nothing


class RunWarning(str):
    """A sentence for people, with a `code` for programs. Wherever a list of sentences is due, it is one.

    `subject` tells apart warnings of one code, such as two streams'. One that `has_ended` is on record only.
    """

    code: str
    severity: Severity
    subject: str
    has_ended: bool

    def __new__(
        cls,
        code: str,
        text: str,
        severity: Severity = Severity.CAUTION,
        subject: str = "",
        has_ended: bool = False,
    ) -> Self:
        warning = super().__new__(cls, text)
        warning.code, warning.severity, warning.subject = code, severity, subject
        warning.has_ended = has_ended
        return warning

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, self.text

    @classmethod
    def of(cls, warning: str, code: str) -> "RunWarning":
        """`warning` itself or, if it is a bare sentence, that sentence under `code`."""
        return warning if isinstance(warning, RunWarning) else cls(code, warning)

    @property
    def text(self) -> str:
        return str(self)

    @property
    def topic(self) -> str:
        """What stays the same while its figures change."""
        return f"{self.code} {self.subject}".strip()

    def ended(self) -> "RunWarning":
        return RunWarning(self.code, self.text, self.severity, self.subject, has_ended=True)


def clock(seconds: float) -> str:
    """A moment of a run, as its warnings give it."""
    return f"{int(seconds) // 60}:{int(seconds) % 60:02d}"
