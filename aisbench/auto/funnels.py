"""A funnel's neck holds mass that few samples reach, and that a map fitted to those leaves out.

The gradient shows how the neck narrows, even by finite differences at a few points.
"""

import numpy as np

from ..core.bijections import Map
from ..kernels import Array
from ..kernels.samplers.mixture import Mixture
from ..toolkit.steps.counted import gradient_cost
from .learning import Learning
from .maps.conditional import fit_conditional
from .maps.learn import Learner
from .maps.sample import FITTED, systematic
from .proposal.fit import Part
from .proposal.pool import Aim

LEAST_DIM = 4
FUNNEL = 0.5  # the correlation of one coordinate with the log of the others' spread
FEWEST_POINTS, MOST_POINTS = 6, 15  # for each coordinate, in one descent
DESCENTS, WIDER = 2, 2.5  # each draws the drivers so much more widely, and the next fits those


def through_the_neck(run: Learning, round_: int) -> Part | None:
    """Behind a conditional Gaussian, if the samples so far have the shape of a funnel."""
    target, pool, dim = run.target, run.rounds.pool, run.target.dim
    affordable = run.share(run.tuning.funnel) // (DESCENTS * max(gradient_cost(target), 1))
    count = int(min(affordable, MOST_POINTS * dim))
    if dim < LEAST_DIM or count < FEWEST_POINTS * dim or not (aim := pool.aim()):
        return None
    if not _is_funnel(_resampled(aim.clipped(), FITTED, 1)):
        return None
    x = g = np.empty((dim, 0))
    for _ in range(DESCENTS):
        new = _resampled(pool.aim() or aim, count, 0.5)
        with np.errstate(all="ignore"):
            x, g = np.c_[x, new], np.c_[g, target.gradient(new[None])[0]]
        if (is_known := (np.abs(g) < 1e100).all(axis=0)).sum() < FEWEST_POINTS * dim:
            return None
        conditional = fit_conditional(x[:, is_known], g[:, is_known], run.tuning.most_drivers)
        scales = np.where(np.arange(dim) < conditional.drivers, WIDER, 1.0)[None, None]
        wide = Mixture.diagonal(np.ones((1, 1)), 0 * scales, scales)
        run.measured(Part(wide, Map((conditional,))), round_)
    learner = Learner([Map((conditional,))], run.tuning)
    return Part.standard(
        dim, learner.learn((pool.aim() or aim).capped().as_sample(FITTED)), learner
    )


def _resampled(aim: Aim, count: int, power: float) -> Array:
    """Distinct points, by their weights to this power."""
    chosen = systematic(aim.weights.scaled[0] ** power, count, 0.5)
    return aim.x[0].take(np.unique(chosen), axis=1)


@np.errstate(all="ignore")
def _is_funnel(x: Array) -> bool:
    """What a line through the others leaves of a coordinate is small in the neck."""
    z = (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True)
    if not np.isfinite(z).all():
        return False
    residuals = np.linalg.pinv(z @ z.T) @ z
    spread = np.log(np.median(np.abs(residuals) / residuals.std(axis=1, keepdims=True), axis=0))
    return bool(np.abs(z @ (spread - spread.mean())).max() > FUNNEL * len(spread) * spread.std())
