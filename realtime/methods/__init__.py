"""Ways to draw the MMN out of the trials, by name. Another takes one file and one line here."""

import pkgutil
from collections.abc import Callable
from enum import StrEnum
from functools import cache
from typing import Any, NamedTuple

_resolve = cache(pkgutil.resolve_name)


class Kind(StrEnum):
    FILTER = "filter"  # from a Difference to a Wave: cheap and linear, so the engine computes it
    SLOW = "slow"  # from Trials to an Extraction


class Method(NamedTuple):
    title: str  # may quote analysis settings
    kind: Kind
    place: str  # "module:function" in this package, which is imported only if the method is used

    @property
    def function(self) -> Callable[[Any], Any]:
        function: Callable[[Any], Any] = _resolve(f"{__name__}.{self.place}")
        return function


METHODS = {
    "dw": Method("Difference wave", Kind.FILTER, "difference:plain"),
    "df": Method("Digital filter, 1–8 Hz", Kind.FILTER, "filters.fourier:digital_filter"),
    "wld_rb": Method("Decimated wavelet, rbio6.8", Kind.FILTER, "filters.wavelet:decimated_rbio"),
    "wld_bs": Method("Decimated wavelet, B-spline", Kind.FILTER, "filters.wavelet:decimated_spline"),
    "swt_rb": Method("Undecimated wavelet, rbio6.8", Kind.FILTER, "filters.wavelet:undecimated_rbio"),
    "swt_bs": Method("Undecimated wavelet, B-spline", Kind.FILTER, "filters.wavelet:undecimated_spline"),
    "odf": Method(
        "Optimal filter, {odf_hz[0]:g}–{odf_hz[1]:g} Hz", Kind.FILTER, "filters.optimal:optimal_filter"
    ),
    "wld_detail": Method("Wavelet details, 1.56–6.25 Hz", Kind.FILTER, "filters.detail:detail_levels"),
    "matched_meyer": Method("Matched Meyer wavelet", Kind.FILTER, "meyer:matched_meyer"),
    "weighted": Method("Noise-weighted average", Kind.SLOW, "weighted:weighted_average"),
    "ica": Method("Independent components", Kind.SLOW, "ica:ica"),
    "wld_ica": Method("Wavelet filter, then ICA", Kind.SLOW, "ica:wld_ica"),
    "nmf": Method("Non-negative factorisation", Kind.SLOW, "factor.nmf:nmf"),
    "subspace": Method("Response subspace", Kind.SLOW, "factor.subspace:subspace"),
}
PLAIN = "dw"
ALWAYS = (PLAIN, "df", "wld_rb", "wld_bs", "swt_rb", "swt_bs")
LEAD_METHOD = "swt_bs"  # see docs/methods/comparison.md
