"""The methods that a run's settings ask for."""

from realtime.methods import ALWAYS, LEAD_METHOD, METHODS, PLAIN, Kind
from realtime.settings import AnalysisSettings


def lead_method(analysis: AnalysisSettings) -> str:
    return analysis.lead_method or LEAD_METHOD


def chosen(analysis: AnalysisSettings, kind: Kind | None = None) -> list[str]:
    """The six that are always computed, those named and the lead, in the registry's order."""
    wanted = {*ALWAYS, *analysis.methods, lead_method(analysis)}
    return [name for name, method in METHODS.items() if name in wanted and kind in (None, method.kind)]


def title(name: str, analysis: AnalysisSettings) -> str:
    method = METHODS[name]
    text = method.title.format_map(dict(analysis))
    if analysis.apply_to == "deviant" and method.kind is Kind.FILTER and name != PLAIN:
        return f"{text}, of the deviant alone"
    return f"{text}, against the preceding standard" if analysis.standard == "preceding" else text
