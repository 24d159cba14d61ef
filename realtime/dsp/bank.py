"""The streaming undecimated wavelet filter bank."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from realtime.dsp.kernel import kernel
from realtime.signals import Samples, Wave


class WaveletBank:
    """Slides symmetric kernels along one continuous signal, which is zero before its start.

    Output `i` belongs to input `i`, and comes out once `delay` more samples have gone in.
    """

    def __init__(self, kernels: Sequence[Wave]) -> None:
        self._reaches = np.array([len(taps) // 2 for taps in kernels])
        self.delay = int(self._reaches.max())
        padded = [np.pad(taps, self.delay - len(taps) // 2) for taps in kernels]
        self._kernels = np.array(padded, np.float32)
        self._line = np.zeros(self.delay, np.float32)

    def push(self, signal: Samples) -> NDArray[np.float32]:
        """The outputs, shape (n_ready, n_kernels), that `signal`, shape (n_samples,), completes."""
        smooths, self._line = _slide(self._line, signal.astype(np.float32), self._kernels, self._reaches)
        return smooths

    def rescale(self, factor: float) -> None:
        """Carry on as if every sample so far had been `factor` times as large."""
        self._line *= factor

    def flush(self) -> NDArray[np.float32]:
        """End the signal: the outputs still owed. The next push starts a new signal."""
        smooths = self.push(np.zeros(self.delay))
        self._line = np.zeros(self.delay, np.float32)
        return smooths


@kernel(fastmath={"reassoc", "contract"})
def _slide(
    line: NDArray[np.float32],
    signal: NDArray[np.float32],
    kernels: NDArray[np.float32],
    reaches: NDArray[np.int64],
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    n_samples = len(line) + len(signal)
    joined = np.zeros(n_samples + 3, np.float32)
    for i in range(len(line)):
        joined[i] = line[i]
    for i in range(len(signal)):
        joined[len(line) + i] = signal[i] if np.isfinite(signal[i]) else 0.0
    delay = kernels.shape[1] // 2
    n_ready = max(0, n_samples - 2 * delay)
    smooths = np.empty((n_ready + 3, len(kernels)), np.float32)
    for k in range(len(kernels)):
        first = delay - reaches[k]
        taps = kernels[k, first : delay + reaches[k] + 1]
        # Four outputs share each load of the taps. Up to three are made from the padding, and dropped.
        for i in range(0, n_ready, 4):
            stretch = joined[first + i :]
            a = b = c = d = np.float32(0)
            for tap in range(len(taps)):
                a += taps[tap] * stretch[tap]
                b += taps[tap] * stretch[tap + 1]
                c += taps[tap] * stretch[tap + 2]
                d += taps[tap] * stretch[tap + 3]
            smooths[i, k], smooths[i + 1, k], smooths[i + 2, k], smooths[i + 3, k] = a, b, c, d
    return smooths[:n_ready], joined[n_ready:n_samples]
