"""Ways to draw the MMN out of a difference wave, by name."""

from collections.abc import Callable

from realtime.methods import fourier, wavelet
from realtime.methods.difference import Difference, plain
from realtime.signals import Wave

METHODS: dict[str, Callable[[Difference], Wave]] = {
    "dw": plain,
    "df": fourier.digital_filter,
    "wld_rb": wavelet.decimated_rbio,
    "wld_bs": wavelet.decimated_spline,
    "swt_rb": wavelet.undecimated_rbio,
    "swt_bs": wavelet.undecimated_spline,
}
LEAD_METHOD = "swt_rb"
