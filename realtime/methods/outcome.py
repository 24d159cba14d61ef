"""What came of trying one method. A failure is an outcome too, so that the other methods go on."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from realtime.methods.trials import Extraction, UnfitError
from realtime.signals import Json, Wave

NO_TRIALS = "It needs a deviant and a standard, and one of them has no trial."
NOT_NUMBERS = "It gave values that are not numbers."


@dataclass(frozen=True)
class Outcome:
    """A wave, or the reason why there is none."""

    trials: int = 0
    wave: Wave | None = None  # (n_times,)
    reason: str | None = None
    is_in_uv: bool = True
    details: Json = field(default_factory=dict)


def attempt(extract: Callable[[], Extraction], trials: int) -> Outcome:
    try:
        extraction = extract()
        if not np.isfinite(extraction.wave).all():
            raise UnfitError(NOT_NUMBERS)
    except UnfitError as error:
        return Outcome(trials, reason=str(error))
    except Exception as error:
        return Outcome(trials, reason=f"It failed on {type(error).__name__}: {error}")
    return Outcome(trials, extraction.wave, None, extraction.is_in_uv, extraction.details)
