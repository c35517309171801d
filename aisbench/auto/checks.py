"""Faults of a model that would look like a poor fit: a wrong gradient, noise, and no integral."""

import numpy as np

from ..kernels import Array
from ..toolkit.steps.counted import Counted
from ..toolkit.steps.eigen import eigh
from .proposal.mixtures import moments
from .weighted import WeightedSample

CHECKED, STEP = 3, 1e-5  # points at which, and spreads over which, differences check a gradient
SPARE = 0.1  # the share of what is left that a check may take
REPEATS = 8  # evaluations of one point
ROUNDING, RELATIVE_ROUNDING = 1e-3, 1e-5  # a smaller scatter may be that of float32
DECADES = 4  # a ray is followed to ten to this power of the samples' deviations
FALLEN = 30.0  # at ten deviations, where a Gaussian has fallen by 50, this ends a ray
ABSURD = 1e80  # a value of the model's own, to which only a density that never falls leads
LEVEL = 0.3  # by how much the log mass of a decade may be under the last one's, and yet be no less


@np.errstate(all="ignore")
def check_gradient(target: Counted, rng: np.random.Generator, x: Array, spread: Array) -> None:
    """Hold it against differences at the first of `(D, M)` points, and drop it if it is wrong."""
    steps = STEP * spread * rng.standard_normal((x := x[:, :CHECKED]).shape)
    above, below = np.split(target.at(np.hstack([x + steps, x - steps])), 2)
    parts = 2 * target.gradient_at(x) * steps
    slack = 0.02 * np.abs(parts).sum(axis=0) + 1e-6 * np.abs(above)
    target.has_gradient = not (np.abs(above - below - parts.sum(axis=0)) > slack).all()


def noise(target: Counted, sample: WeightedSample, left: int) -> float:
    """The scatter of the log density at the heaviest sample, or 0 if that is only rounding."""
    if SPARE * left < REPEATS:
        return 0.0
    values = target.at(sample.x[:, [sample.w.argmax()] * REPEATS])
    if len(values := values[values > -np.inf]) < 2:
        return 0.0
    scatter = float((values - values[0]).std(ddof=1))  # the sum of huge values would overflow
    return scatter if scatter > ROUNDING + RELATIVE_ROUNDING * np.abs(values).max() else 0.0


def flat_coordinate(target: Counted, sample: WeightedSample, left: int) -> int | None:
    """The one that moves most along a ray on which each decade holds as much mass as the last."""
    top, geometry = sample.x[:, [sample.log_pi.argmax()]], target.geometry
    if geometry and (is_absurd := np.abs(geometry.own_coordinates(top)) > ABSURD).any():
        return int(is_absurd.argmax())
    rays = _rays(target, sample)
    if not 0 < DECADES * rays.shape[1] < SPARE * left:
        return None
    last = target.at(top) - FALLEN
    for decade in range(1, DECADES + 1):
        log_masses = target.at(top + 10.0**decade * rays) + (decade - 1) * np.log(10)
        holds = log_masses > last - LEVEL
        rays, last = rays[:, holds], log_masses[holds]
        if not holds.any():
            return None
    return int(np.abs(rays[:, 0]).argmax())


def _rays(target: Counted, sample: WeightedSample) -> Array:
    """`(D, n)` steps of one deviation: along each axis, the longest one, and towards the mean."""
    with np.errstate(all="ignore"):
        mean, covariance = moments(sample.flattened())
    if not np.isfinite(covariance).all():
        return np.empty((target.dim, 0))
    variances, axes = eigh(covariance)
    longest = np.sqrt(max(variances[-1], 0)) * axes[:, -1]
    steps = np.c_[np.diag(np.sqrt(covariance.diagonal().clip(0))), longest, mean]
    if target.geometry:
        steps[target.geometry.is_nonlinear] = 0  # far out there lie only the ends of a range
    steps = steps[:, steps.any(axis=0)]
    return np.hstack([steps, -steps])
