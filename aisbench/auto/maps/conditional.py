"""A Gaussian whose mean and scales follow a few *drivers*, such as a hierarchy's scales.

Given those, the precision of a hierarchical model is a sum of fixed matrices with varying weights,
so one basis nearly diagonalises it everywhere. All is fitted by the Fisher divergence.
Unlike a fit to moments, that has no noise where the target is of this form.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...core.bijections import Affine, Layer, Map
from ...kernels import Array
from .regression import stepwise
from .rotation import LONGEST_STEP, joint_eigenvectors, power_of

KINKS, ROUNDING = np.array([-1.2, 1.2]), 1.0  # deviations, at and over which a feature turns
AS_IF = 150  # points, in the choice of drivers: one must explain a few per cent of the variance
FEWEST_POINTS, POINTS_PER_TERM = 16, 2  # in all, and in the regression for the basis
MOST_SWEEPS, SETTLED = 60, 0.01  # over the means, scales and basis; they end at this relative gain
DAMPING = 0.02  # of a change of basis, which is free between rows whose scales vary alike
TRUSTED = (0.1, 10.0)  # precisions from that regression, over those from the covariances
_RIDGE, _LARGEST_LOG = 1e-6, 15.0


def _features(u: Array) -> Array:
    """They go on straight, so that a funnel's neck is followed beyond the points."""
    return np.vstack([np.ones(u.shape[1]), u, *np.hypot(u - KINKS[:, None, None], ROUNDING)])


@dataclass(frozen=True)
class Conditional(Layer):
    """After a `linear` map, the first coordinates are the drivers, and the rest are standardised.

    Their log scale is `log_scale` of the features. Their mean is `base`, plus the variance times
    the `pull` of the features, as where data pull on a prior's mean.
    """

    linear: Affine
    drivers: int
    log_scale: Array
    base: Array
    pull: Array

    def _given(self, u: Array) -> tuple[Array, Array, Array]:
        features = _features(u)
        log_scale = (self.log_scale @ features).clip(-_LARGEST_LOG, _LARGEST_LOG)
        scale = np.exp(log_scale)
        return log_scale, scale, scale**2 * (self.pull @ features)

    def forward(self, x: Array) -> tuple[Array, Array]:
        y, log_det = self.linear.forward(x)
        log_scale, scale, shift = self._given(y[: self.drivers])
        y[self.drivers :] = (y[self.drivers :] - self.base - shift) / scale
        return y, log_det - log_scale.sum(axis=0)

    def backward(self, y: Array) -> Array:
        _, scale, shift = self._given(u := y[: self.drivers])
        return self.linear.backward(np.vstack([u, self.base + shift + scale * y[self.drivers :]]))

    def gradient(self, y: Array, of_x: Array) -> Array:
        """Of the log density of y, from that of x."""
        k, slopes = self.drivers, self.linear.inverse.T @ of_x
        _, scale, shift = self._given(y[:k])
        by_feature = self.log_scale.T @ (1 + slopes[k:] * (scale * y[k:] + 2 * shift))
        by_feature += self.pull.T @ (slopes[k:] * scale**2)
        apart = y[:k] - KINKS[:, None, None]
        by_kink = by_feature[1 + k :].reshape(apart.shape) * apart / np.hypot(apart, ROUNDING)
        return np.vstack([slopes[:k] + by_feature[1 : 1 + k] + by_kink.sum(0), slopes[k:] * scale])


@dataclass(frozen=True)
class OfDrivers(Layer):
    """A map of the first so many coordinates alone."""

    map: Map
    count: int

    def forward(self, x: Array) -> tuple[Array, Array]:
        y, log_det = self.map.forward(x[: self.count])
        return np.vstack([y, x[self.count :]]), log_det

    def backward(self, y: Array) -> Array:
        return np.vstack([self.map.backward(y[: self.count]), y[self.count :]])


def diagonal(centre: Array, scales: Array) -> Conditional:
    return Conditional(Affine(centre, np.diag(1 / scales), 0), 0, *np.zeros((3, len(centre), 1)))


def fit_conditional(x: Array, g: Array, most_drivers: int | None) -> Conditional | None:
    """From `(D, M)` points and the gradients there, or None if those are of no use.

    With None for `most_drivers`, each coordinate is scaled by itself.
    """
    is_known = (np.abs(g) < 1e100).all(axis=0)
    x, g, dim, count = x[:, is_known], g[:, is_known], len(x), is_known.sum()
    if count < FEWEST_POINTS:
        return None
    if most_drivers is None:
        variances = (x.std(axis=1) + 1e-100) / (np.sqrt((g * g).mean(axis=1)) + 1e-100)
        return diagonal(x.mean(axis=1), np.sqrt(variances))
    centre, spread = x.mean(axis=1), x.std(axis=1)[:, None] + 1e-100
    z, g = (x - centre[:, None]) / spread, g * spread
    most = min(most_drivers, dim // 2, count // (POINTS_PER_TERM * dim) - 1)
    drivers = _drivers(z, g)[: max(most, 0)]
    rest, k = np.setdiff1d(np.arange(dim), drivers), len(drivers)
    matrix = np.zeros((dim, dim))
    matrix[:k, drivers] = power_of(z[drivers] @ z[drivers].T / count, -0.5, _RIDGE) if k else 0
    u = matrix[:k] @ z
    with suppress(np.linalg.LinAlgError):  # as if their scales differ by more than floats can hold
        basis = _basis(u, z[rest], g[rest])
        matrix[k:, rest], *rules = _refined(_features(u), z[rest], g[rest], basis)
        return Conditional(Affine(centre, matrix / spread.T, 0), k, *rules)
    return None


def _whitening(z: Array, g: Array) -> Array:
    """By the geometric mean of their covariance and the inverse of the gradients'.

    The sampling errors of those two cancel.
    """
    first = power_of(z @ z.T / z.shape[1], -0.5, _RIDGE)
    slopes = np.linalg.solve(first, g)
    return power_of(slopes @ slopes.T / z.shape[1], 0.25, _RIDGE) @ first


def _drivers(z: Array, g: Array) -> list[int]:
    """Those that best tell where the target is wider or narrower than on average."""
    whitening = _whitening(z, g)
    sizes = ((whitening @ z) ** 2).sum(axis=0), (np.linalg.solve(whitening.T, g) ** 2).sum(axis=0)
    width, count = np.log((sizes[0] + _RIDGE) / (sizes[1] + _RIDGE)), z.shape[1]
    covariance, ones = z @ z.T / count, np.ones(len(z))
    return stepwise(covariance.__getitem__, ones, z @ width / count, width.var(), AS_IF, ones)[0]


def _basis(u: Array, z: Array, g: Array) -> Array:
    """The gradient is regressed on the points, and on their products with each driver."""
    features, dim = _features(u), len(z)
    r = z - np.linalg.lstsq(features.T, z.T)[0].T @ features
    whitening = _whitening(r, g)
    if not len(u):
        return whitening
    r, g = whitening @ r, np.linalg.solve(whitening.T, g)
    weights = (1 + (g * g).mean(axis=0)) ** -0.5  # or a funnel's neck would decide all
    design = np.vstack([r, *(each * r for each in u), features]) * weights
    gram = design @ design.T + _RIDGE * len(weights) * np.eye(len(design))
    terms = np.linalg.solve(gram, design @ (-g * weights).T)[: -len(features)].reshape(-1, dim, dim)
    precision, *changes = (terms + terms.mT) / 2
    root = power_of(precision, -0.5, *TRUSTED)
    return np.linalg.solve(root @ joint_eigenvectors(root @ np.array(changes) @ root), whitening)


def _refined(features: Array, z: Array, g: Array, basis: Array) -> tuple[Array, ...]:
    """The basis, `log_scale`, `base` and `pull` with the least mean of (y + its gradient)²."""
    size, count = features.shape
    products = (features[:, None] * features).reshape(size**2, count).T
    log_scale, ridge = np.zeros((len(z), size)), _RIDGE * count * np.eye(size)
    z, g = basis @ z, np.linalg.solve(basis.T, g)
    loss = np.inf
    for sweep in range(MOST_SWEEPS + 1):
        scale = np.exp((log_scale @ features).clip(-_LARGEST_LOG, _LARGEST_LOG))
        variance, gram = scale**2, np.empty((len(z), size + 1, size + 1))
        gram[:, 0, 0] = (1 / variance).sum(axis=1)
        gram[:, 0, 1:] = gram[:, 1:, 0] = features.sum(axis=1)
        gram[:, 1:, 1:] = (variance @ products).reshape(-1, size, size) + ridge
        moments = np.c_[(z / variance + g).sum(axis=1), (z + variance * g) @ features.T]
        base, pull = np.split(np.linalg.solve(gram, moments[..., None])[..., 0], [1], axis=1)
        y, slopes = (z - base) / scale - scale * (pull @ features), g * scale
        before, loss = loss, ((y + slopes) ** 2).sum()
        if sweep == MOST_SWEEPS or not abs(before - loss) > SETTLED * loss:
            break
        curvature = 2 * ((y * y + slopes**2) @ products).reshape(-1, size, size) + ridge
        excess = (y * y - slopes**2) @ features.T
        log_scale += np.linalg.solve(curvature, excess[..., None])[..., 0]  # by Newton's method
        if size > 1 and sweep % 2 and loss > before / 2:  # once the scales are about right
            change = _change_of_basis(z - z.mean(axis=1, keepdims=True), g, scale, y + slopes)
            basis, z, g = change @ basis, change @ z, np.linalg.solve(change.T, g)
    return basis, log_scale, base, pull


def _change_of_basis(z: Array, g: Array, scale: Array, residuals: Array) -> Array:
    """A step of Gauss and Newton, for each pair of rows by itself."""
    slope = (residuals / scale) @ z.T - g @ (residuals * scale).T
    own = (1 + DAMPING) * (scale**-2 @ (z * z).T + (g * g) @ (scale**2).T)
    shared = -np.add.outer(*[(z * g).sum(axis=1)] * 2)
    step = (shared * slope.T - own.T * slope) / np.maximum(own * own.T - shared**2, _RIDGE)
    np.fill_diagonal(step, 0)
    return np.eye(len(z)) + step / max(np.linalg.norm(step, 2) / LONGEST_STEP, 1)
