"""APIS and AMIS as one would write them in NumPy, without aisbench. Each returns the mean."""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp, softmax

from aisbench.kernels.samplers.mixture import Mixture

Floats = NDArray[np.float64]
Rng = np.random.Generator


class NumpyMixture:
    """The target's density in NumPy: one matrix product if its covariances are diagonal."""

    def __init__(self, mixture: Mixture) -> None:
        self.constants, self.means = mixture.terms[0][0], mixture.means[0]
        self.whiten = mixture.dense(mixture.whiten)[0]
        self.precision = mixture.whiten[0, :, :, 0] ** 2 if mixture.whiten.shape[3] == 1 else None

    def __call__(self, x: Floats) -> Floats:
        if self.precision is None:
            z = self.whiten @ (x.T - self.means[:, :, None])
            squares = np.einsum("cdn,cdn->cn", z, z)
        else:
            pulled = self.precision * self.means
            squares = self.precision @ (x * x).T - 2 * pulled @ x.T
            squares += (pulled * self.means).sum(axis=1, keepdims=True)
        terms = self.constants[:, None] - 0.5 * squares
        top = terms.max(axis=0)
        return top + np.log(np.exp(terms - top).sum(axis=0))


def apis_by_iteration(
    target: object, mixture_of: object, means: Floats, sigma: float, T: int, T_a: int, rng: Rng
) -> Floats:
    """Table I of the paper, line by line."""
    total, moment = 0.0, 0.0
    for _ in range(T // T_a):
        log_q, samples, log_rho = mixture_of(means), [], []
        for _ in range(T_a):
            z = rng.standard_normal(means.shape)
            x = means + sigma * z
            log_pi = target(x)
            w = np.exp(log_pi - log_q(x))
            total, moment = total + w.sum(), moment + w @ x
            samples.append(x)
            log_rho.append(log_pi + 0.5 * (z * z).sum(axis=1))
        means = np.einsum("kn,knd->nd", softmax(log_rho, axis=0), samples)
    return moment / total


def plain_apis(target: Mixture, means: Floats, sigma: float, T: int, T_a: int, rng: Rng) -> Floats:
    """Broadcasting and `logsumexp`."""
    constant = np.log(len(means)) + means.shape[1] * np.log(sigma * np.sqrt(2 * np.pi))

    def mixture_of(centres: Floats) -> object:
        return lambda x: (
            logsumexp(-0.5 * (((x[:, None] - centres) / sigma) ** 2).sum(axis=2), axis=1) - constant
        )

    return apis_by_iteration(NumpyMixture(target), mixture_of, means, sigma, T, T_a, rng)


def tuned_apis(target: Mixture, means: Floats, sigma: float, T: int, T_a: int, rng: Rng) -> Floats:
    """A whole epoch at once, with one matrix product for the distances and `exp` in place."""
    (N, dim), log_target = means.shape, NumpyMixture(target)
    constant = np.log(N) + dim * np.log(sigma * np.sqrt(2 * np.pi))
    left, right, terms = np.ones((T_a * N, dim + 2)), np.ones((dim + 2, N)), np.empty((T_a * N, N))
    total, moment, ones = 0.0, 0.0, np.ones(N)
    for _ in range(T // T_a):
        z = rng.standard_normal((T_a, N, dim))
        x = (means + sigma * z).reshape(-1, dim)
        log_pi = log_target(x)
        left[:, :dim], left[:, dim] = x, np.einsum("nd,nd->n", x, x) * (-0.5 / sigma**2)
        right[:dim], right[-1] = means.T / sigma**2, (means * means).sum(axis=1) * (-0.5 / sigma**2)
        np.exp(np.matmul(left, right, out=terms), out=terms)
        w = np.exp(log_pi + constant) / (terms @ ones)
        total, moment = total + w.sum(), moment + w @ x
        log_rho = log_pi.reshape(T_a, N) + 0.5 * np.einsum("knd,knd->kn", z, z)
        rho = np.exp(log_rho - log_rho.max(axis=0))
        means = np.einsum("kn,knd->nd", rho / rho.sum(axis=0), x.reshape(T_a, N, dim))
    return moment / total


def tuned_amis(target: Mixture, means: Floats, sigma: float, K: int, T: int, rng: Rng) -> Floats:
    """Each density once, by a matrix product in place, with the denominators kept between steps."""
    mean, dim, log_target = means[0], means.shape[1], NumpyMixture(target)
    x, pi, sums = np.ones((dim + 1, K * T)), np.empty(K * T), np.zeros(K * T)
    lower, earlier, room = sigma * np.eye(dim), [], np.empty((dim, K * T))

    def density(points: Floats, affine: Floats) -> Floats:
        z = np.matmul(affine, points, out=room[:, : points.shape[1]])
        terms = np.einsum("dn,dn->n", z, z)
        np.subtract(np.log(affine.diagonal()).sum(), terms, out=terms)
        return np.exp(np.maximum(terms, -700, out=terms), out=terms)

    for t in range(T):
        new, held = slice(t * K, (t + 1) * K), slice((t + 1) * K)
        x[:dim, new] = mean[:, None] + lower @ rng.standard_normal((dim, K))
        pi[new] = np.exp(log_target(x[:dim, new].T)) + 1e-100  # spares slow, subnormal numbers
        sums[new] = sum(density(x[:, new], affine) for affine in earlier)
        whiten = np.linalg.inv(lower) * 0.5**0.5
        earlier.append(np.c_[whiten, -whiten @ mean])
        sums[held] += density(x[:, held], earlier[-1])
        mean, covariance = moments(x[:dim, held], pi[held] / sums[held])
        with suppress(np.linalg.LinAlgError):
            lower = np.linalg.cholesky(covariance)
    return mean


def moments(x: Floats, w: Floats) -> tuple[Floats, Floats]:
    """Of `(D, n)` points."""
    mean = x @ w / w.sum()
    scaled = x - mean[:, None]
    scaled *= np.sqrt(w)
    return mean, scaled @ scaled.T / w.sum()
