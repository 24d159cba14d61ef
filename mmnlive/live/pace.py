"""How much EEG gathers before Python wakes for it: a wake-up costs far more than the samples in it."""

from realtime.epochs.continuous import LATE_S

GATHER_S = 1 / 8
TAPPED_GATHER_S = 1 / 32  # while a part, such as training, acts on the EEG itself
_LEAD_S = LATE_S / 2  # so the engine has done all that it can ahead of the last pull


def samples_to_wait_for(until_due: int | None, sample_rate: float, gather_s: float) -> int:
    """No epoch waits: one pull ends just before it is due, so that the one that completes it is small."""
    most, lead = max(1, round(gather_s * sample_rate)), round(_LEAD_S * sample_rate)
    if until_due is None or until_due > most + 2 * lead:
        return most
    return until_due - lead if until_due > lead else until_due
