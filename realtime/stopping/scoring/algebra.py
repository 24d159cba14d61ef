"""Linear algebra on stacks of small matrices, where calling LAPACK costs more than the sums do."""

import math

import numpy as np
from numpy.typing import NDArray

from realtime.dsp.kernel import kernel

Spectrum = NDArray[np.complex128]
from realtime.signals import Indices, Wave

BISECTIONS = 60
ROUNDING = 1e-13


def median_eigenvalues(matrices: Wave) -> Wave:
    """The lower median for each positive semidefinite matrix of `matrices`, shape (n_matrices, n, n)."""
    work = np.array(matrices.transpose(1, 2, 0), order="C")  # the kernels treat all matrices in step
    diagonals, below_squared = work.diagonal().T, np.zeros(work.shape[1:])
    low, width = np.zeros(len(matrices)), diagonals.sum(axis=0)
    _tridiagonalise(work, below_squared, *np.empty((2, *below_squared.shape)), *np.empty((2, len(low))))
    _bisect(diagonals.copy(), below_squared, (len(work) - 1) // 2, low, width, *np.empty((2, len(low))))
    return low


def solve_within(matrices: Spectrum, basis: Wave, target: Wave) -> Spectrum:
    """`x` in `basis.T @ matrix @ basis @ x = target`, for each Hermitian positive definite matrix.

    `matrices` has shape (n_matrices, n, n), and `basis`, which is mostly zeros, (n, len(target)).
    """
    columns, rows = np.array(np.nonzero(basis.T))
    size = len(target)
    systems = np.zeros((len(matrices), size + 1, size), complex)
    systems[:, size] = target
    _project(matrices, rows, columns, basis[rows, columns], systems)
    _cholesky_solve(systems)
    return systems[:, size]


def nonnegative_fit(parts: Wave, targets: Wave) -> Wave:
    """The `targets` as best made of `parts` with weights ≥ 0. Both have shape (n_problems, any, n)."""
    n_parts, across = parts.shape[1], parts.swapaxes(1, 2)
    products = parts @ across
    tableaus = np.empty((*targets.shape[:2], n_parts, n_parts + 1))
    tableaus[..., :-1], tableaus[..., -1] = products[:, None], -targets @ across
    tableaus /= products.trace(0, 1, 2)[:, None, None, None]
    is_used = np.zeros(tableaus.shape[:3], np.bool_)
    _pivot(tableaus.reshape(-1, n_parts, n_parts + 1), is_used.reshape(-1, n_parts))
    return np.asarray((is_used * tableaus[..., -1]) @ parts)


@kernel(fastmath={"contract"}, error_model="numpy")
def _tridiagonalise(a: Wave, below_squared: Wave, v: Wave, p: Wave, scale: Wave, dot: Wave) -> None:
    """Householder's reflections (Golub and Van Loan, 8.3.1) on the lower triangles of `a`, (n, n, count)."""
    n, _, count = a.shape
    for k in range(n - 1):
        for i in range(k + 1, n):
            for m in range(count):
                v[i, m], p[i, m] = a[i, k, m], 0.0
                below_squared[k + 1, m] += a[i, k, m] ** 2
        for m in range(count):
            norm = math.copysign(math.sqrt(below_squared[k + 1, m]), v[k + 1, m])
            v[k + 1, m] += norm
            scale[m], dot[m] = 1 / (norm * v[k + 1, m]) if abs(norm) > 1e-100 else 0.0, 0.0
        for i in range(k + 1, n):
            for j in range(k + 1, n):
                row, column = max(i, j), min(i, j)
                for m in range(count):
                    p[i, m] += a[row, column, m] * v[j, m]
            for m in range(count):
                p[i, m] *= scale[m]
                dot[m] += p[i, m] * v[i, m]
        for i in range(k + 1, n):
            for m in range(count):
                p[i, m] -= scale[m] * dot[m] / 2 * v[i, m]
            for j in range(k + 1, i + 1):
                for m in range(count):
                    a[i, j, m] -= v[i, m] * p[j, m] + p[i, m] * v[j, m]


@kernel(error_model="numpy")
def _bisect(
    diagonals: Wave, below_squared: Wave, rank: int, low: Wave, width: Wave, pivot: Wave, smaller: Wave
) -> None:
    """Raise `low` to the eigenvalue of that `rank`, by counting negative pivots (Sturm's sequence)."""
    n, count = diagonals.shape
    for _ in range(BISECTIONS):
        for m in range(count):
            width[m], pivot[m], smaller[m] = width[m] / 2, 1.0, 0.0
        for i in range(n):
            for m in range(count):
                value = diagonals[i, m] - (low[m] + width[m]) - below_squared[i, m] / pivot[m]
                pivot[m] = value if value != 0 else 1e-100
                smaller[m] += value < 0
        for m in range(count):
            low[m] += width[m] * (smaller[m] <= rank)


@kernel(fastmath={"contract"})
def _project(matrices: Spectrum, rows: Indices, columns: Indices, values: Wave, out: Spectrum) -> None:
    """The lower triangles of `basis.T @ matrices @ basis`, from the basis's entries in order of column."""
    for m in range(len(matrices)):
        for i in range(len(values)):
            source, sums = matrices[m, rows[i]], out[m, columns[i]]
            for j in range(len(values)):
                if columns[j] > columns[i]:
                    break
                sums[columns[j]] += values[i] * values[j] * source[rows[j]]


@kernel(fastmath=True, error_model="numpy")
def _cholesky_solve(systems: Spectrum) -> None:
    """Each system is a lower triangle with a real right-hand side below it, which becomes the solution."""
    n = systems.shape[2]
    for m in range(len(systems)):
        a = systems[m]
        for j in range(n):
            scale = 0.0
            for i in range(j, n + 1):
                rest = a[i, j]
                for k in range(j):
                    rest -= a[i, k] * a[j, k].conjugate()
                if i == j:
                    scale = 1 / math.sqrt(rest.real)
                a[i, j] = rest * scale
        for j in range(n - 1, -1, -1):
            rest = a[n, j].conjugate()
            for k in range(j + 1, n):
                rest -= a[k, j].conjugate() * a[n, k]
            a[n, j] = rest * (1 / a[j, j].real)


@kernel(error_model="numpy")
def _pivot(tableaus: Wave, is_used: NDArray[np.bool_]) -> None:
    """Murty (1974): swap the first part with a negative weight or gradient in or out, until there is none."""
    n = tableaus.shape[1]
    for m in range(len(tableaus)):
        a = tableaus[m]
        for _ in range(1 << n):
            k = 0
            while k < n and a[k, n] > -ROUNDING:
                k += 1
            if k == n:
                break
            is_used[m, k] = not is_used[m, k]
            scale, a[k, k] = -1 / a[k, k], -1.0
            for j in range(n + 1):
                a[k, j] *= scale
            for i in range(n):
                if i != k:
                    factor, a[i, k] = a[i, k], 0.0
                    for j in range(n + 1):
                        a[i, j] += factor * a[k, j]
