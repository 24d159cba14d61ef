"""How long a person will take, from the EEG of the last moments."""

from mmnbase.problems import InputError
from mmnlive.config import Config
from mmnlive.planning import TYPICAL_AMPLITUDE_UV
from mmnlive.planning.forecast import Forecast
from mmnlive.planning.noise import pilot_without_sounds
from mmnlive.planning.timetable import Timetable
from realtime.result import Result
from realtime.signals import Json, Recording

_USUAL_STANDARDS_EACH = 5.0  # as in the multi-feature paradigm; the error hardly depends on it


class Outlook:
    """`earlier` is another person's result, which gives the pace of sounds that the settings do not."""

    def __init__(self, settings: Config, earlier: Result | None = None) -> None:
        self._settings, self._timetable = settings, Timetable.of_paradigm(settings)
        self._standards_each = self._timetable.standards_each if self._timetable else _USUAL_STANDARDS_EACH
        self._minutes_each = None
        if earlier and (rarest := min((one.presented for one in earlier.deviants.values()), default=0)):
            self._minutes_each = earlier.duration_s / 60 / rarest

    def of(self, recent: Recording) -> Json:
        """The `minutes`, if they can be told, and a `sentence` for the operator."""
        settings, rule = self._settings, self._settings.stopping
        try:
            levels = pilot_without_sounds(recent, settings).levels(self._standards_each)
        except InputError:
            return {"minutes": None, "sentence": "The EEG is flat or has gaps. Check the electrodes."}
        needed = Forecast(levels, rule, len(settings.deviants), TYPICAL_AMPLITUDE_UV).deviants(rule.goal)
        deviants = min(needed or rule.max_deviants, rule.max_deviants)
        minutes = self._minutes(deviants)
        length = f"{deviants} of each deviant" if minutes is None else _in_words(minutes)
        sentence = f"About {length} for this person"
        if deviants != needed:
            sentence += ", which is the limit. With this much noise the goal may not be met by then"
        return {"minutes": minutes, "sentence": f"{sentence}."}

    def _minutes(self, deviants: int) -> float | None:
        if self._timetable:
            return self._timetable.minutes(deviants)
        return self._minutes_each and self._minutes_each * deviants


def _in_words(minutes: float) -> str:
    return f"{minutes:.0f} minutes" if minutes >= 1.5 else "1 minute"
