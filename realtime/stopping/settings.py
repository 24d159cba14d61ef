"""The `[stopping]` table."""

from pydantic import Field, PositiveFloat

from stimulus.table import Table


class StoppingSettings(Table):
    error_rate: float = Field(0.05, gt=0, le=0.25)
    familywise: bool = False
    smallest_effect_uv: PositiveFloat = 2
    allow_absent: bool = True
    target_snr: float = Field(4, ge=0)
    target_sme_uv: PositiveFloat | None = None
    max_deviants: int = Field(120, ge=1)
    auto_stop: bool = False

    def error_rate_each(self, n_deviants: int) -> float:
        return self.error_rate / n_deviants if self.familywise else self.error_rate
