"""Proximity operators, of `(n, dim)` points."""

from typing import Literal

import numpy as np

ALPHA = 2  # of Example B's prior
MOST_ITERATIONS, TOLERANCE = 200, 1e-7  # far finer than any proposal's width


def onto_simplex(x, _):
    """The nearest point with x >= 0 and a sum of at most 1."""
    counts = np.arange(1, x.shape[1] + 1)
    shift = ((np.sort(x)[:, ::-1].cumsum(axis=1) - 1) / counts).max(axis=1, keepdims=True)
    return np.maximum(x - np.maximum(shift, 0), 0)


def soft_threshold(x, factor):
    return np.sign(x) * np.maximum(np.abs(x) - ALPHA * factor, 0)


PROX = {"simplex": onto_simplex, "l1": soft_threshold}  # of factor * g
G = Literal["simplex", "l1"]


def scaled_prox(g, x, A):
    """The z that minimises g(z) + (z - x)' inv(A) (z - x) / 2, by dual forward-backward steps."""
    norm, dual = np.linalg.eigvalsh(A)[:, -1:], np.zeros(x.shape)
    for _ in range(MOST_ITERATIONS):
        primal = x - (A @ dual[..., None])[..., 0]
        z = PROX[g](primal + norm * dual, norm)
        dual += (primal - z) / norm
        if np.abs(primal - z).max() < TOLERANCE:
            break
    return z
