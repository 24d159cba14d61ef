"""FastICA run from many starts, and the components that the runs agree on (Himberg et al. 2004)."""

import warnings
from dataclasses import dataclass

import numpy as np

from realtime.signals import Wave

RUNS = 10
MOST_ITERATIONS = 60
TOLERANCE = 1e-3
RANK_FLOOR = 1e-8  # of the largest variance; below it lies the rounding that a reference leaves


@dataclass(frozen=True)
class Components:
    filters: Wave  # (n_components, n_channels): channels to sources of unit variance
    patterns: Wave  # (n_components, n_channels): each source's size in the channels
    stability: Wave  # (n_components,): ICASSO's index Iq, 1 where all runs agree


def principal_axes(covariance: Wave) -> Wave:
    """Shape (rank, n_channels): the strongest first, each scaled to give unit variance."""
    variances, axes = np.linalg.eigh(covariance)
    kept = np.flatnonzero(variances > RANK_FLOOR * variances[-1])[::-1]
    return np.asarray((axes[:, kept] / np.sqrt(variances[kept])).T)


def icasso(samples: Wave, whitener: Wave) -> Components:
    """Each cluster's most central estimate, the most stable first. `samples`: (n_samples, n_channels)."""
    from scipy.cluster.hierarchy import cut_tree, linkage
    from scipy.spatial.distance import squareform

    white = (samples - samples.mean(axis=0)) @ whitener.T
    estimates = np.vstack([_rotation(white.astype(np.float32), seed) for seed in range(RUNS)])
    similarity = np.abs(estimates @ estimates.T).clip(max=1)  # in white data, the sources' correlation
    tree = linkage(squareform(1 - similarity, checks=False), "average")
    clusters = cut_tree(tree, len(whitener))[:, 0]

    centres, stability = [], []
    for cluster in range(len(whitener)):
        inside = clusters == cluster
        within, without = similarity[inside][:, inside], similarity[inside][:, ~inside]
        centres.append(estimates[inside][within.sum(axis=1).argmax()])
        # An estimate agrees with itself, so a cluster that few runs found would look tight.
        stability.append((within.mean() - without.mean()) * min(1, inside.sum() / RUNS))
    # Centres come from different runs. Unless made orthogonal, a few of them can be noisier than the channel.
    order = np.argsort(stability)[::-1]
    rotation = np.linalg.qr(np.array(centres)[order].T).Q.T
    return Components(rotation @ whitener, rotation @ np.linalg.pinv(whitener).T, np.array(stability)[order])


def _rotation(white: Wave, seed: int) -> Wave:
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    model = FastICA(whiten=False, fun=_tanh, max_iter=MOST_ITERATIONS, tol=TOLERANCE, random_state=seed)
    with warnings.catch_warnings():
        # Gaussian sources never settle. The stability index tells which components did.
        warnings.simplefilter("ignore", ConvergenceWarning)
        return np.asarray(model.fit(white).components_, float)


def _tanh(sources: Wave) -> tuple[Wave, Wave]:
    """The "logcosh" contrast, without scikit-learn's loop over the sources."""
    squashed = np.tanh(sources)
    return squashed, 1 - np.einsum("ij,ij->i", squashed, squashed) / sources.shape[1]
