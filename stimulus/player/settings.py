"""The `[sound]` table."""

from typing import Self

from pydantic import Field, model_validator

from mmnbase.table import Table

USUAL_LEVEL_DB_SPL = 65.0
USUAL_CEILING_DB_SPL = 85.0


class SoundSettings(Table):
    """Where the sound goes, how loud it is, and how late."""

    device: str | None = Field(None, min_length=1)
    exclusive: bool = False  # WASAPI without Windows' mixer
    asio: bool = False
    sample_rate: int = Field(48_000, ge=8000, le=384_000)
    buffer_ms: float = Field(200, ge=20, le=500)
    delay_ms: float = Field(0, ge=-100, le=500)

    level_db_spl: float = Field(USUAL_LEVEL_DB_SPL, ge=0, le=100)
    ceiling_db_spl: float = Field(USUAL_CEILING_DB_SPL, ge=0, le=100)
    confirm_ceiling_db_spl: float | None = None

    trigger_channel: int | None = Field(None, ge=3, le=32)  # from 1; the ears have the first two
    trigger_ms: float = Field(5, ge=0.1, le=50)
    trigger_dbfs: float | None = Field(None, ge=-60, le=0)
    trigger_is_isolated: bool = False  # the user's word that the pulse cannot reach an ear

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
