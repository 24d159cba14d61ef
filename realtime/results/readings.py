"""What the averages show of each condition. A part is worked out again only when its trials have changed."""

from realtime.analysis.averages import Average
from realtime.analysis.contrast import Contrast
from realtime.analysis.history import History
from realtime.analysis.tally import Milestone, Tally
from realtime.methods.choice import chosen
from realtime.results.extractions import with_outcomes, without_outcomes
from realtime.settings import STANDARD
from realtime.signals import Json

_MEASURES = ("difference_uv", "band_uv", "mean_amplitude_uv", "area_latency_ms", "scalp_uv")
_ERRORS = ("sme_uv", "snr", "single_trial_snr", "amplitude_interval_uv")
MOST_CHANNELS = 4  # that are remembered at once


class Readings:
    def __init__(self, tally: Tally, error_rate: float) -> None:
        self._tally, self._error_rate = tally, error_rate
        self._methods = chosen(tally.filters.grid.analysis)
        self._blanks = {name: no_reading(name, self._methods) for name in tally.averages}
        self._histories: dict[str, Json] = {}
        self._channels: dict[int, dict[str, Json]] = {}

    def at(self, channel: int) -> dict[str, Json]:
        averages = self._tally.averages
        known = self._channels.pop(channel, self._blanks)
        grown = [name for name, one in averages.items() if one.accepted != known[name]["accepted"]]
        readings = {name: known[name] | _counts(one) for name, one in averages.items()}
        for name in grown:
            waves = averages[name].waves
            readings[name]["trials"] = trials = int(waves.counts[channel])  # fewer, if it was set aside
            readings[name]["average_uv"] = waves.mean_in(channel).tolist() if trials else None
        stale = [name for name in self._tally.histories if name in grown or STANDARD in grown]
        for name, deviant in self._deviants(stale, channel).items():
            readings[name] |= deviant | {"history": self._history(name)}
        self._channels[channel] = readings
        if len(self._channels) > MOST_CHANNELS:
            del self._channels[next(iter(self._channels))]
        return readings

    def _deviants(self, names: list[str], channel: int) -> dict[str, Json]:
        tally, filters = self._tally, self._tally.filters
        deviants, snapshots = {}, {}
        for name in names:
            contrast, drawn = tally.contrast(name, channel), tally.drawn(name, channel)
            deviants[name] = _unmeasured(self._methods) | _measures(contrast, self._error_rate)
            if drawn.trials:
                deviants[name] |= _difference(drawn)
                snapshots[name] = filters.snapshot(drawn)
        for name, outcomes in zip(snapshots, filters.outcomes(list(snapshots.values())), strict=True):
            deviants[name] = with_outcomes(deviants[name], outcomes, filters.grid)
        return deviants

    def _history(self, name: str) -> Json:
        history, known = self._tally.histories[name], self._histories.get(name)
        if known is None or known["trials"] != list(history.points):
            self._tally.measure()
            known = self._histories[name] = _columns(history, self._methods)
        return known


def no_reading(name: str, methods: list[str]) -> Json:
    counts: Json = {"accepted": 0, "rejected": 0, "skipped": 0, "rejections": {}}
    counts |= {"trials": 0, "average_uv": None}
    if name == STANDARD:
        return counts
    return counts | _unmeasured(methods) | {"history": _columns(History(), methods)}


def _unmeasured(methods: list[str]) -> Json:
    return dict.fromkeys(_MEASURES + _ERRORS) | without_outcomes(methods)


def _counts(average: Average) -> Json:
    return {
        "accepted": average.accepted,
        "rejected": average.rejections.total(),
        "skipped": average.skipped,
        "rejections": dict(average.rejections),
    }


def _difference(drawn: Contrast) -> Json:
    return {
        "difference_uv": drawn.difference_uv.tolist(),
        "band_uv": drawn.band_uv().tolist() if drawn.trials >= 2 else None,
        "area_latency_ms": drawn.area_latency_ms(),
    }


def _measures(contrast: Contrast, error_rate: float) -> Json:
    measures: Json = {}
    if contrast.trials >= 1:
        measures |= {"mean_amplitude_uv": contrast.mean_amplitude_uv(), "scalp_uv": contrast.scalp_uv()}
    if contrast.trials >= 2:
        measures |= {
            "sme_uv": contrast.sme_uv(),
            "amplitude_interval_uv": contrast.amplitude_interval_uv(error_rate),
            "snr": contrast.snr(),
            "single_trial_snr": contrast.single_trial_snr(),
        }
    return measures


def _columns(history: History[Milestone], methods: list[str]) -> Json:
    peaks = [milestone.peaks_uv for milestone in history.points.values()]
    return {
        "trials": list(history.points),
        "snr": history.column("snr"),
        "amplitude_uv": {name: [each.get(name) for each in peaks] for name in methods},
    }
