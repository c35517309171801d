"""Kernels for a population of N proposals with diagonal scales, each giving K samples.

`means` and `sigma` are `(B, D, N)`. Sample k of proposal n has the index `k * N + n`.
"""

import numpy as np

from .. import Array
from ..vector.elementary import exp, log_positive
from ..vector.jit import kernel
from ..vector.simd import LANES, fma, get, load, maximum, put, splat, sqrt, store, where


@kernel
def spread(flat: Array, means: Array, sigma: Array, peaks: Array) -> Array:
    """Turn `(B, D, K N)` standard draws into samples, in place. Returns `peaks - |z|^2 / 2`."""
    (batch, dim, proposals), per_proposal = means.shape, flat.shape[2] // means.shape[2]
    z, result = flat.reshape(batch, dim, per_proposal, proposals), np.zeros((batch, flat.shape[2]))
    exponent = result.reshape(batch, per_proposal, proposals)
    for b in range(batch):
        for d in range(dim):
            for i in range(0, flat.shape[2], LANES):
                step = load(flat, (b, d, i), 0.0)
                store(result, (b, i), fma(step, step, load(result, (b, i), 0.0)))
            for n in range(0, proposals, LANES):
                scale, mean = load(sigma, (b, d, n), 0.0), load(means, (b, d, n), 0.0)
                for k in range(per_proposal):
                    store(z, (b, d, k, n), fma(load(z, (b, d, k, n), 0.0), scale, mean))
        for n in range(0, proposals, LANES):
            peak = load(peaks, (b, n), 0.0)
            for k in range(per_proposal):
                store(exponent, (b, k, n), peak + -0.5 * load(exponent, (b, k, n), 0.0))
    return result


@kernel
def local_weights(log_w: Array) -> Array:
    """`(B, K, N)` weights that sum to 1 for each proposal, or to 0 if it has no finite one."""
    batch, per_proposal, proposals = log_w.shape
    w = np.empty_like(log_w)
    for b in range(batch):
        for n in range(0, proposals, LANES):
            top, total = splat(-np.inf), splat(0.0)
            for k in range(per_proposal):
                top = maximum(load(log_w, (b, k, n), 0.0), top)
            for k in range(per_proposal):
                value = exp(load(log_w, (b, k, n), 0.0) - top)
                store(w, (b, k, n), value)
                total += value
            scale = where(total > 0.0, 1.0 / total, 0.0)
            for k in range(per_proposal):
                store(w, (b, k, n), load(w, (b, k, n), 0.0) * scale)
    return w


@kernel
def local_means(x: Array, w: Array, means: Array) -> Array:
    """Each proposal's average of its own `(B, D, K, N)` samples; its old mean if `w` is all 0."""
    batch, dim, per_proposal, proposals = x.shape
    out = np.empty_like(means)
    for b in range(batch):
        for d in range(dim):
            for n in range(0, proposals, LANES):
                old, move = load(means, (b, d, n), 0.0), splat(0.0)
                for k in range(per_proposal):
                    move = fma(load(w, (b, k, n), 0.0), load(x, (b, d, k, n), 0.0) - old, move)
                store(out, (b, d, n), old + move)
    return out


@kernel
def local_picks(x: Array, w: Array, u: Array, means: Array) -> tuple[Array, Array]:
    """One of each proposal's own `(B, D, K N)` samples, drawn by `w` with `(B, N)` uniforms.

    The second result is its index. Where `w` is all 0, these are the proposal's mean and -1.
    """
    batch, per_proposal, proposals = w.shape
    out, index = np.empty_like(means), np.empty(u.shape, np.int64)
    numbers = np.arange(proposals)
    for b in range(batch):
        for n in range(0, proposals, LANES):
            pick, left, first = splat(-1), load(u, (b, n), 0.0), load(numbers, n, 0)
            for k in range(per_proposal):
                weight = load(w, (b, k, n), 0.0)
                pick = where((left > 0.0) & (weight > 0.0), first + k * proposals, pick)
                left -= weight
            store(index, (b, n), pick)
        for d in range(x.shape[1]):
            row, old, new = x[b, d], means[b, d], out[b, d]
            for n, i in enumerate(index[b]):
                new[np.uint64(n)] = row[np.uint64(i)] if i >= 0 else old[np.uint64(n)]
    return out, index


@kernel
def repulsion(means: Array, power: int) -> Array:
    """For each mean m, the sum of `(m - m_j) / |m - m_j|^power` over the means that differ."""
    batch, dim, proposals = means.shape
    force, offsets = np.zeros_like(means), np.empty((dim, LANES))
    for b in range(batch):
        for n in range(0, proposals, LANES):
            for j in range(proposals):
                square = splat(0.0)
                for d in range(dim):
                    offset = load(means, (b, d, n), 0.0) - means[b, d, j]
                    put(offsets, d, offset)
                    square = fma(offset, offset, square)
                if power == 3:
                    strength = 1.0 / (square * sqrt(square))
                else:
                    strength = exp(log_positive(square) * (-0.5 * power))
                strength = where(square > 1e-200, strength, 0.0)
                for d in range(dim):
                    so_far = load(force, (b, d, n), 0.0)
                    store(force, (b, d, n), fma(get(offsets, d), strength, so_far))
    return force
