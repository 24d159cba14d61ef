"""Ways to draw the MMN out of the trials, by name. Another takes one module and one line here."""

import pkgutil
from collections.abc import Callable
from enum import StrEnum
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from mmnbase.problems import InputError

if TYPE_CHECKING:  # `mmnlive --help` lists the methods, and must not wait for NumPy
    from realtime.settings import AnalysisSettings


_resolve = cache(pkgutil.resolve_name)


class MethodKind(StrEnum):
    FILTER = "filter"  # from a Difference to a Wave: cheap and linear, so the engine computes it
    SLOW = "slow"  # from Trials to an Extraction


class Method(NamedTuple):
    title: str  # may quote analysis settings
    kind: MethodKind
    place: str  # "module:function" in this package, which is imported only if the method is used
    is_of_deviant: bool = False  # no standard is subtracted, as in Kalyakin 2010

    @property
    def function(self) -> Callable[[Any], Any]:
        function: Callable[[Any], Any] = _resolve(f"{__name__}.{self.place}")
        return function


METHODS = {
    "dw": Method("Difference wave", MethodKind.FILTER, "filters:plain"),
    "df": Method("Digital filter, 1–8 Hz", MethodKind.FILTER, "filters:digital_filter"),
    "wld_rb": Method("Decimated wavelet, rbio6.8", MethodKind.FILTER, "filters:decimated_rbio"),
    "wld_bs": Method("Decimated wavelet, B-spline", MethodKind.FILTER, "filters:decimated_spline"),
    "swt_rb": Method("Undecimated wavelet, rbio6.8", MethodKind.FILTER, "filters:undecimated_rbio"),
    "swt_bs": Method("Undecimated wavelet, B-spline", MethodKind.FILTER, "filters:undecimated_spline"),
    "odf": Method(
        "Optimal filter, {odf_hz[0]:g}–{odf_hz[1]:g} Hz", MethodKind.FILTER, "filters:optimal_filter"
    ),
    "wld_detail": Method("Wavelet details, 1.56–6.25 Hz", MethodKind.FILTER, "filters:detail_levels"),
    "matched_meyer": Method("Matched Meyer wavelet", MethodKind.FILTER, "meyer:matched_meyer"),
    "weighted": Method("Noise-weighted average", MethodKind.SLOW, "weighted:weighted_average"),
    "ica": Method("Independent components", MethodKind.SLOW, "ica:ica"),
    "wld_ica": Method("Wavelet filter, then ICA", MethodKind.SLOW, "ica:wld_ica"),
    "nmf": Method("Non-negative factorisation", MethodKind.SLOW, "nmf:nmf"),
    "subspace": Method("Response subspace", MethodKind.SLOW, "subspace:subspace"),
}
METHODS |= {
    f"{name}_deviant": METHODS[name]._replace(place=place, is_of_deviant=True)
    for name, place in (
        ("odf", "filters:optimal_filter"),
        ("wld_detail", "filters:detail_levels"),
        ("ica", "ica:ica_deviant"),
        ("wld_ica", "ica:wld_ica_deviant"),
    )
}
PLAIN = "dw"
ALWAYS = (PLAIN, "df", "wld_rb", "wld_bs", "swt_rb", "swt_bs")
LEAD_METHOD = "swt_bs"  # see docs/reference/further-methods.md


def lead_method(analysis: "AnalysisSettings") -> str:
    return analysis.lead_method or LEAD_METHOD


def chosen(analysis: "AnalysisSettings", kind: MethodKind | None = None) -> list[str]:
    """The six that are always computed, those named and the lead, in the registry's order."""
    wanted = {*ALWAYS, *map(known_method, [*analysis.methods, lead_method(analysis)])}
    return [name for name, method in METHODS.items() if name in wanted and kind in (None, method.kind)]


def is_of_deviant(name: str, analysis: "AnalysisSettings") -> bool:
    """Whether it subtracts no standard, by its nature or by the settings."""
    method = METHODS[name]
    is_asked = analysis.apply_to == "deviant" and method.kind is MethodKind.FILTER and name != PLAIN
    return method.is_of_deviant or is_asked


def title(name: str, analysis: "AnalysisSettings") -> str:
    text = METHODS[name].title.format_map(dict(analysis))
    if is_of_deviant(name, analysis):
        return f"{text}, of the deviant alone"
    return f"{text}, against the preceding standard" if analysis.standard == "preceding" else text


def known_method(name: str) -> str:
    if name not in METHODS:
        raise InputError(f"there is no method {name!r}: choose from {list(METHODS)}")
    return name
