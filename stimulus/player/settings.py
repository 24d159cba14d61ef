"""The `[sound]` table."""

from typing import Self

from pydantic import Field, model_validator

from mmnbase.table import Table

USUAL_LEVEL_DB_SPL = 65.0
USUAL_CEILING_DB_SPL = 85.0


class SoundSettings(Table):
    """Where the sound goes, how loud it is, and how late."""

    device: str | None = Field(None, min_length=1)
    """Part of the output's name. Name the card itself rather than a sound server. On Windows, end it with `,
    MME` to use that host API."""
    exclusive: bool = False
    """On Windows, takes the card for mmnlive alone, past the system's mixer."""
    asio: bool = False
    """On Windows, uses the card's ASIO driver."""
    sample_rate: int = Field(48_000, ge=8000, le=384_000)
    """Give the card's own rate, so that nothing resamples."""
    buffer_ms: float = Field(200, ge=20, le=500)
    """A longer buffer gives fewer glitches and a slower pause."""
    delay_ms: float = Field(0, ge=-100, le=500)
    """The delay to the eardrum, added to every marker. Use this or `stream.marker_offset_ms`, not both."""

    level_db_spl: float = Field(USUAL_LEVEL_DB_SPL, ge=0, le=100)
    """The unweighted RMS of the standard's loudest 20 ms."""
    ceiling_db_spl: float = Field(USUAL_CEILING_DB_SPL, ge=0, le=100)
    """No sound may be louder. It can be 100 at most."""
    confirm_ceiling_db_spl: float | None = None
    """Repeat a ceiling above 85 here, to show that you mean it."""

    trigger_channel: int | None = Field(None, ge=3, le=32)  # from 1; the ears have the first two
    """An output channel, 3 or above, that gets a pulse at each onset."""
    trigger_ms: float = Field(5, ge=0.1, le=50)
    """The pulse's width."""
    trigger_dbfs: float | None = Field(None, ge=-60, le=0)
    """The pulse's height. By default it is the loudest sound's peak."""
    trigger_is_isolated: bool = False
    """Your word that the pulse cannot reach an ear. The ceiling then ignores it."""

    @model_validator(mode="after")
    def _raised_ceiling_is_meant(self) -> Self:
        if self.ceiling_db_spl > USUAL_CEILING_DB_SPL and self.confirm_ceiling_db_spl != self.ceiling_db_spl:
            raise ValueError(
                f"ceiling_db_spl ({self.ceiling_db_spl:g}) is above {USUAL_CEILING_DB_SPL:g} dB SPL, which "
                "can harm hearing. If you mean it, give the same number as confirm_ceiling_db_spl"
            )
        return self

    @model_validator(mode="after")
    def _has_one_route(self) -> Self:
        if self.exclusive and self.asio:
            raise ValueError("exclusive is a mode of WASAPI, which asio replaces. Remove one of them")
        return self

    @property
    def channel_count(self) -> int:
        return self.trigger_channel or 2
