import numpy as np
import pytest
from scipy.optimize import nnls

from realtime.stopping.scoring.algebra import median_eigenvalues, nonnegative_fit, solve_within


def products(size, rank):
    parts = np.random.default_rng(size).standard_normal((5, size, rank, 2)) @ [1, 1j]
    parts *= np.geomspace(0.1, 100, size)[:, None]
    return parts @ parts.conj().swapaxes(1, 2)


@pytest.mark.parametrize(("size", "rank"), [(1, 3), (2, 3), (7, 1), (26, 9), (26, 60)])
@pytest.mark.parametrize("has_flat_sensor", [False, True])
def test_median_eigenvalues_match_lapack(size, rank, has_flat_sensor):
    matrices = products(size, rank).real
    if has_flat_sensor:
        matrices[:, size // 2] = matrices[:, :, size // 2] = 0
    expected = np.linalg.eigvalsh(matrices)
    np.testing.assert_allclose(
        median_eigenvalues(matrices), expected[:, (size - 1) // 2], rtol=0, atol=1e-13 * expected.max()
    )


@pytest.mark.parametrize("count", [1, 2, 25])
def test_a_solution_within_a_basis_matches_lapack(count):
    matrices, basis = products(26, 60), np.eye(26)[:, 1 : count + 1] - np.eye(26)[:, :1] / 2
    target = np.linspace(1, -2, count)
    expected = np.linalg.solve(basis.T @ matrices @ basis, target)
    np.testing.assert_allclose(solve_within(matrices, basis, target), expected, rtol=1e-8)


@pytest.mark.parametrize("width", [0.5, 1, 1.5])
def test_a_nonnegative_fit_matches_scipy_when_parts_overlap(width):
    bells = np.exp(-0.5 * ((np.linspace(-3, 15, 38) - np.arange(12)[:, None]) / width) ** 2)
    parts = np.array([bells, 1e-4 * bells, np.vstack([bells[:-1], bells[:1]])])
    targets = np.random.default_rng(0).normal(0.3, 1, (3, 40, 38)) * np.array([1, 1e-4, 1])[:, None, None]
    for own, wanted, fits in zip(parts, targets, nonnegative_fit(parts, targets), strict=True):
        expected = [nnls(own.T, one)[0] @ own for one in wanted]
        np.testing.assert_allclose(fits, expected, atol=1e-8 * wanted.max())
