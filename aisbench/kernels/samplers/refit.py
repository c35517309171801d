"""New moments for a mixture's components, by the rule for failed updates."""

import math

import numpy as np

from .. import Array
from ..vector.jit import kernel
from .ellipsoids import factorize


@kernel
def update_components(
    old: tuple[Array, Array, Array, Array, Array], totals: Array, means: Array, covariances: Array
) -> tuple[Array, Array, Array, Array, Array, Array]:
    """The first five fields of a `Mixture` after `old`, and which trials' update collapsed.

    The weights are not normalised, except that a lone component's is 1.
    """
    batch, components, dim = means.shape
    weights, centres = np.empty((batch, components)), np.empty((batch, components, dim))
    cholesky, whiten, log_det = factorize(covariances, means) if covariances.size else old[2:]
    collapsed, diagonal = np.empty(batch, np.bool_), old[2].shape[3] == 1
    for b in range(batch):
        weighted = alive = False
        for c in range(components):
            weighted |= totals[b, c] > 0
            alive |= totals[b, c] > 0 and not math.isnan(log_det[b, c])
        collapsed[b] = not alive
        for c in range(components):
            usable = totals[b, c] > 0 and not math.isnan(log_det[b, c])
            weight = (totals[b, c] if usable or not alive else 0.0) if weighted else old[0][b, c]
            weights[b, c] = weight if components > 1 else 1.0
            for r in range(dim):
                centres[b, c, r] = means[b, c, r] if totals[b, c] > 0 else old[1][b, c, r]
            if covariances.size and not usable:
                log_det[b, c] = old[4][b, c]
                for r in range(dim):
                    for d in range(dim):
                        kept, at = not diagonal or d == r, 0 if diagonal else d
                        cholesky[b, c, r, d] = old[2][b, c, r, at] if kept else 0.0
                        whiten[b, c, r, d] = old[3][b, c, r, at] if kept else 0.0
    return weights, centres, cholesky, whiten, log_det, collapsed
