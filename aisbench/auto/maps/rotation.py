"""Linear layers, which take out correlations or turn to independent axes."""

from dataclasses import replace

import numpy as np
import scipy

from ...core.bijections import Affine
from ...kernels import Array
from ...toolkit.steps.eigen import eigh
from ..weighted import WeightedSample

MOST_STEPS, SETTLED = 25, 0.5  # the steps end at this gain in the log likelihood of all points
LONGEST_STEP = 0.3  # by which one source mixes into another
LEAST_CURVATURE = 0.1  # where two sources are both normal, any turn between them is as good
JOINT_STEPS = 30
_GRID = np.linspace(-6, 6, 193)
_BUMPS = np.linspace(-2.5, 2.5, 9)[:, None]
_BUMP_WIDTH = 0.6


def decorrelate(sample: WeightedSample) -> Affine | None:
    """Whitens standardised points, with the correlations shrunk by the share that is noise."""
    dim = len(sample.x)
    off = (sample.x * sample.w) @ sample.x.T - np.eye(dim)
    np.fill_diagonal(off, 0)
    noise = dim * (dim - 1) / sample.ess
    if not (off**2).sum() > noise:
        return None
    kept = 1 - noise / (off**2).sum()
    matrix = power_of(np.eye(dim) + kept * off, -0.5)
    return Affine(np.zeros(dim), matrix, kept * dim * (dim - 1) / 2)


def power_of(matrix: Array, power: float, least: float = 1e-14, most: float = np.inf) -> Array:
    """Of a symmetric one, whose eigenvalues are first held to this range."""
    values, axes = eigh(matrix)
    return axes * values.clip(least, most) ** power @ axes.T


def independent_axes(sample: WeightedSample, matrix: Array) -> Affine:
    """Independent components of standardised points by maximum likelihood, from a first `matrix`.

    Each source's score function is learned with it (Pham and Garat 1997), so that it may be skewed,
    heavy-tailed or bimodal. A step is Newton's, for each pair of sources by itself.
    """
    x, w, dim = sample.x, sample.w, len(sample.x)
    sources = matrix @ x
    matrix = power_of((sources * w) @ sources.T, -0.5) @ matrix
    for _ in range(MOST_STEPS):
        sources, _, deviations = sample.standardised(matrix @ x)
        matrix = matrix / deviations[:, None]
        scores, information = _scores(replace(sample, x=sources))
        gradient = (scores * w) @ sources.T
        np.fill_diagonal(gradient, 0)
        own = information[:, None] + LEAST_CURVATURE
        step = (own.T * gradient - gradient.T) / (own * own.T - 1)
        shrink = min(1, LONGEST_STEP / max(np.linalg.norm(step, axis=1).max(), 1e-300))
        matrix = matrix - shrink * step @ matrix
        if 0.5 * (step * gradient).sum() * sample.ess < SETTLED * dim:
            break
    return Affine(np.zeros(dim), matrix, dim * (dim - 1))


def _scores(sample: WeightedSample) -> tuple[Array, Array]:
    """Minus the slope of each source's log density at its points, and its Fisher information."""
    offsets = (_GRID - _BUMPS) / _BUMP_WIDTH
    bumps = np.exp(-0.5 * offsets**2)
    basis = np.vstack([np.ones_like(_GRID), _GRID, bumps])
    slopes = np.vstack([np.zeros_like(_GRID), np.ones_like(_GRID), -offsets * bumps / _BUMP_WIDTH])
    places = ((sample.x - _GRID[0]) / (_GRID[1] - _GRID[0])).clip(0, len(_GRID) - 1)
    bins = np.rint(places).astype(np.int64)
    masses = sample.histograms(bins, len(_GRID))
    ridge = np.diag(np.r_[1e-9, 1e-9, np.full(len(_BUMPS), 3 / sample.ess)])
    grams = (basis * masses[:, None]) @ basis.T + ridge
    wanted = masses @ slopes.T
    coefficients = np.linalg.solve(grams, wanted[..., None])[..., 0]
    information = np.maximum((coefficients * wanted).sum(axis=1), 1)
    return np.take_along_axis(coefficients @ basis, bins, axis=1), information


def joint_eigenvectors(matrices: Array) -> Array:
    """The rotation that makes them most nearly diagonal, by Newton's steps for pairs of axes."""
    rotation = eigh(matrices[0])[1]
    for _ in range(JOINT_STEPS):
        rotated = rotation.T @ matrices @ rotation
        diagonals = np.diagonal(rotated, axis1=1, axis2=2)
        gaps = diagonals[:, None, :] - diagonals[:, :, None]
        angles = (rotated * gaps).sum(axis=0) / ((gaps**2 + 4 * rotated**2).sum(axis=0) + 1e-300)
        rotation = rotation @ scipy.linalg.expm(angles.clip(-LONGEST_STEP, LONGEST_STEP))
    return rotation
