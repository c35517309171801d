"""Linear layers: one that takes out correlations, and one that turns to independent axes."""

from dataclasses import replace

import numpy as np

from ...core.bijections import Affine
from ...kernels import Array
from ...toolkit.steps.eigen import eigh
from .cloud import Cloud

MOST_STEPS, SETTLED = 25, 0.5  # the steps end at this gain in the log likelihood of all points
LONGEST_STEP = 0.3  # by which one source mixes into another
LEAST_CURVATURE = 0.1  # where two sources are both normal, any turn between them is as good
_GRID = np.linspace(-6, 6, 193)
_BUMPS = np.linspace(-2.5, 2.5, 9)[:, None]
_BUMP_WIDTH = 0.6


def decorrelate(cloud: Cloud) -> Affine | None:
    """Whitens standardised points, with the correlations shrunk by the share that is noise."""
    dim = len(cloud.x)
    off = (cloud.x * cloud.w) @ cloud.x.T - np.eye(dim)
    np.fill_diagonal(off, 0)
    noise = dim * (dim - 1) / cloud.count
    if not (off**2).sum() > noise:
        return None
    kept = 1 - noise / (off**2).sum()
    return Affine(
        np.zeros(dim), _inverse_root(np.eye(dim) + kept * off), kept * dim * (dim - 1) / 2
    )


def _inverse_root(covariance: Array) -> Array:
    values, axes = eigh(covariance)
    return axes / np.sqrt(np.maximum(values, 1e-14)) @ axes.T


def independent_axes(cloud: Cloud, start: Array | None) -> Affine:
    """Independent components of standardised points by maximum likelihood, from a `start` matrix.

    Each source's score function is learned with it (Pham and Garat 1997), so that it may be skewed,
    heavy-tailed or bimodal. A step is Newton's, for each pair of sources by itself.
    """
    x, w, dim = cloud.x, cloud.w, len(cloud.x)
    matrix = np.eye(dim) if start is None else start
    sources = matrix @ x
    matrix = _inverse_root((sources * w) @ sources.T) @ matrix
    for _ in range(MOST_STEPS):
        sources, _, deviations = cloud.standardised(matrix @ x)
        matrix = matrix / deviations[:, None]
        scores, information = _scores(replace(cloud, x=sources))
        gradient = (scores * w) @ sources.T
        np.fill_diagonal(gradient, 0)
        own = information[:, None] + LEAST_CURVATURE
        step = (own.T * gradient - gradient.T) / (own * own.T - 1)
        shrink = min(1, LONGEST_STEP / max(np.linalg.norm(step, axis=1).max(), 1e-300))
        matrix = matrix - shrink * step @ matrix
        if 0.5 * (step * gradient).sum() * cloud.count < SETTLED * dim:
            break
    deviations = cloud.standardised(matrix @ x)[2]
    return Affine(np.zeros(dim), matrix / deviations[:, None], dim * (dim - 1))


def _scores(cloud: Cloud) -> tuple[Array, Array]:
    """Minus the slope of each source's log density at its points, and its Fisher information."""
    offsets = (_GRID - _BUMPS) / _BUMP_WIDTH
    bumps = np.exp(-0.5 * offsets**2)
    basis = np.vstack([np.ones_like(_GRID), _GRID, bumps])
    slopes = np.vstack([np.zeros_like(_GRID), np.ones_like(_GRID), -offsets * bumps / _BUMP_WIDTH])
    places = ((cloud.x - _GRID[0]) / (_GRID[1] - _GRID[0])).clip(0, len(_GRID) - 1)
    bins = np.rint(places).astype(np.int64)
    masses = cloud.histograms(bins, len(_GRID))
    ridge = np.diag(np.r_[1e-9, 1e-9, np.full(len(_BUMPS), 3 / cloud.count)])
    grams = (basis * masses[:, None]) @ basis.T + ridge
    wanted = masses @ slopes.T
    coefficients = np.linalg.solve(grams, wanted[..., None])[..., 0]
    information = np.maximum((coefficients * wanted).sum(axis=1), 1)
    return np.take_along_axis(coefficients @ basis, bins, axis=1), information
