"""Who is left out of the tests. The rule reads trial counts and noise, and never the response."""

from dataclasses import dataclass

from realtime.files.results import SavedResult

FEWEST_TRIALS = 20


@dataclass(frozen=True)
class ExclusionRule:
    min_trials: int = FEWEST_TRIALS
    max_rejected_percent: float | None = None
    max_error_uv: float | None = None
    excluded: tuple[str, ...] = ()  # ids, or the labels of single runs

    @property
    def sentence(self) -> str:
        faults = [f"it or its standard had fewer than {self.min_trials} trials kept"]
        if self.max_rejected_percent is not None:
            faults.append(f"over {self.max_rejected_percent:g}% of its trials were rejected")
        if self.max_error_uv is not None:
            faults.append(f"the standard error of its plain mean amplitude was over {self.max_error_uv:g} µV")
        named = f" Excluded by name: {', '.join(self.excluded)}." if self.excluded else ""
        return f"A person's deviant was excluded if {', or if '.join(faults)}.{named}"

    def names(self, *codes: str) -> bool:
        return bool({_plain(one) for one in self.excluded} & set(map(_plain, codes)))

    def fault(self, result: SavedResult, deviant: str) -> str | None:
        one = result.conditions[deviant]
        for name in (deviant, one.standard):
            if name in result.conditions and (kept := result.conditions[name].accepted) < self.min_trials:
                return f"{kept} trials of {name} kept, fewer than {self.min_trials}"
        percent, most_percent = one.rejected_percent, self.max_rejected_percent
        if percent is not None and most_percent is not None and percent > most_percent:
            return f"{percent:.3g}% rejected, over {most_percent:g}%"
        if one.sme_uv is not None and self.max_error_uv is not None and one.sme_uv > self.max_error_uv:
            return f"an error of {one.sme_uv:.3g} µV, over {self.max_error_uv:g} µV"
        return None


def _plain(code: str) -> str:
    return code.casefold().removeprefix("sub-")
