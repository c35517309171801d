"""APIS, LR-PMC, AMIS and mixture PMC as a JAX expert would write them, in float32.

Each takes a key and returns the estimate of the mean. None bounds its rounding error. Points are
columns, which XLA runs faster than rows in few dimensions, and as fast in many.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax, random
from jax.nn import logsumexp, softmax
from jax.scipy.linalg import solve_triangular

Density = Callable[[Array], Array]


def log_spheres(x: Array, centres: Array, sigma: float) -> Array:
    """Of a sum of Gaussians at `(D, C)` centres, up to a constant, by one matrix product."""
    centres, x = centres / sigma, x / sigma
    terms = centres.T @ x - 0.5 * (centres * centres).sum(0)[:, None]
    return logsumexp(terms, 0) - 0.5 * (x * x).sum(0)


def _start(key: Array, dim: int, count: int, half: float) -> Array:
    return random.uniform(key, (dim, count), minval=-half, maxval=half)


def _pooled(step: Callable[..., Any], state: Any, keys: Array) -> Array:
    """`step` gives the next state, and an iteration's points with their log weights."""

    def summed(state: Any, key: Array) -> tuple[Any, tuple[Array, Array]]:
        state, x, log_w = step(state, key)
        w = jnp.exp(log_w - (top := log_w.max()))
        return state, (top + jnp.log(w.sum()), x @ w / w.sum())

    log_totals, means = lax.scan(summed, state, keys)[1]
    return softmax(log_totals) @ means


def apis(
    key: Array, target: Density, dim: int, half: float, N: int, T: int, T_a: int, sigma: float
) -> Array:
    def epoch(means: Array, key: Array) -> tuple[Array, Array, Array]:
        z = random.normal(key, (dim, T_a, N))
        log_pi = target(x := (means[:, None] + sigma * z).reshape(dim, -1))
        shares = softmax(log_pi.reshape(T_a, N) + 0.5 * (z * z).sum(0), 0)
        return means + sigma * (shares * z).sum(1), x, log_pi - log_spheres(x, means, sigma)

    keys = random.split(key, 1 + T // T_a)
    return _pooled(epoch, _start(keys[0], dim, N, half), keys[1:])


def lr_pmc(
    key: Array, target: Density, dim: int, half: float, N: int, K: int, T: int, sigma: float
) -> Array:
    def iteration(means: Array, key: Array) -> tuple[Array, Array, Array]:
        first, second = random.split(key)
        own = means[:, None] + sigma * random.normal(first, (dim, K, N))
        log_w = target(x := own.reshape(dim, -1)) - log_spheres(x, means, sigma)
        below = softmax(log_w.reshape(K, N), 0).cumsum(0)[:-1] < random.uniform(second, (N,))
        return x[:, below.sum(0) * N + jnp.arange(N)], x, log_w

    keys = random.split(key, 1 + T)
    return _pooled(iteration, _start(keys[0], dim, N, half), keys[1:])


def _factors(covariance: Array, old: Array) -> Array:
    """The Cholesky factor and its inverse, or the `old` pair if that fails."""
    lower = jnp.linalg.cholesky(covariance, symmetrize_input=False)
    new = jnp.stack([lower, solve_triangular(lower, jnp.eye(len(lower)), lower=True)])
    return jnp.where(jnp.isfinite(new).all(), new, old)


def _log_gaussian(x: Array, mean: Array, whiten: Array) -> Array:
    z = whiten @ x - (whiten @ mean)[:, None]
    return jnp.log(whiten.diagonal()).sum() - 0.5 * (z * z).sum(0)


def amis(key: Array, target: Density, dim: int, half: float, K: int, T: int, sigma: float) -> Array:
    """Each density is computed once. Loops over the earlier blocks spare the empty ones."""
    keys = random.split(key, 1 + T)

    def iteration(t: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        mean, factors, xs, log_pis, log_sums, means, whitens = state
        x = mean[:, None] + factors[0] @ random.normal(keys[1 + t], (dim, K))
        means, whitens = means.at[t].set(mean), whitens.at[t].set(factors[1])

        def add_proposal(s: Array, log_sum: Array) -> Array:
            return jnp.logaddexp(log_sum, _log_gaussian(x, means[s], whitens[s]))

        def add_to_block(s: Array, log_sums: Array) -> Array:
            own = _log_gaussian(xs[s], mean, factors[1])
            return log_sums.at[s].set(jnp.logaddexp(log_sums[s], own))

        def add_moments(s: Array, sums: tuple[Array, ...]) -> tuple[Array, ...]:
            w, y = jnp.exp(log_pis[s] - log_sums[s] - top), xs[s] - mean[:, None]
            return sums[0] + w.sum(), sums[1] + y @ w, sums[2] + (y * w) @ y.T

        xs, log_pis = xs.at[t].set(x), log_pis.at[t].set(target(x))
        log_sums = log_sums.at[t].set(lax.fori_loop(0, t, add_proposal, jnp.full(K, -jnp.inf)))
        log_sums = lax.fori_loop(0, t + 1, add_to_block, log_sums)
        top, zeros = (log_pis - log_sums).max(), (0.0, jnp.zeros(dim), jnp.zeros((dim, dim)))
        total, first, second = lax.fori_loop(0, t + 1, add_moments, zeros)
        covariance = second / total - jnp.outer(shift := first / total, shift)
        return mean + shift, _factors(covariance, factors), xs, log_pis, log_sums, means, whitens

    start = _start(keys[0], dim, 1, half)[:, 0], _factors(sigma**2 * jnp.eye(dim), jnp.nan)
    blocks = jnp.zeros((T, dim, K)), jnp.full((T, K), -jnp.inf), jnp.zeros((T, K))
    proposals = jnp.zeros((T, dim)), jnp.zeros((T, dim, dim))
    return lax.fori_loop(0, T, iteration, (*start, *blocks, *proposals))[0]


def mixture_pmc(
    key: Array,
    target: Density,
    dim: int,
    half: float,
    components: int,
    K: int,
    T: int,
    sigma: float,
) -> Array:
    """Rao-Blackwellised. Each component draws a fixed share, so that no sample gathers a matrix."""

    def iteration(state: tuple[Array, ...], key: Array) -> tuple[Any, Array, Array]:
        weights, means, factors = state
        z = random.normal(key, (components, dim, K // components))
        x = jnp.hstack(list(means[..., None] + factors[:, 0] @ z))
        terms = jax.vmap(_log_gaussian, (None, 0, 0))(x, means, factors[:, 1])
        w = softmax(log_w := target(x) - logsumexp(terms, 0))
        shares = w * softmax(terms + jnp.log(weights)[:, None], 0)
        new = shares @ x.T / (totals := shares.sum(1) + 1e-30)[:, None]
        y = x - new[..., None]
        covariances = (y * shares[:, None]) @ y.mT / totals[:, None, None]
        return (totals, new, jax.vmap(_factors)(covariances, factors)), x, log_w

    keys, factors = random.split(key, 1 + T), _factors(sigma**2 * jnp.eye(dim), jnp.nan)
    means = _start(keys[0], dim, components, half).T
    start = jnp.ones(components), means, jnp.stack([factors] * components)
    return _pooled(iteration, start, keys[1:])
