"""Turns standard draws into those of a mixture's components."""

import numpy as np

from .. import Array
from ..vector.jit import inline, kernel
from ..vector.scratch import aligned
from ..vector.simd import LANES, ROOMY, any_lane, get, load, put, splat, store, where
from .ellipsoids import gather_points

_FEW = 32  # components times coordinates, up to which every component may transform every sample
_SORTED = 8  # vectors for each component, of samples that are sorted by their label together


@kernel
def place(z: Array, labels: Array, means: Array, cholesky: Array) -> Array:
    """Overwrite each sample with `means[c] + cholesky[c] @ z`, where c is its label."""
    (batch, dim, count), components = z.shape, means.shape[1]
    is_full = cholesky.shape[3] > 1
    sorts = is_full and components > 1 and components * dim > _FEW
    span = min(_SORTED * LANES * components, count) if sorts else 0
    groups = aligned((span // LANES + components * sorts + 2, dim, LANES), np.float64)
    slots, starts = np.empty(span, np.uint64), np.empty(components + 1, np.int64)
    for b in range(batch):
        own = means[b % len(means)], cholesky[b % len(means)]
        if _are_in_order(labels[b]):
            _by_vector(z, b, labels[b], True, own, groups[0], groups[1])
        elif sorts:
            for at in range(0, count, max(span, 1)):
                _by_label(
                    z[b], at, labels[b, at : at + span], own, groups, groups.ravel(), slots, starts
                )
        elif components * dim <= _FEW:
            _by_vector(z, b, labels[b], False, own, groups[0], groups[1])
        else:
            for d in range(dim):
                for i, c in enumerate(labels[b]):
                    z[b, d, i] = own[0][c, d] + own[1][c, d, 0] * z[b, d, i]
    return z


@inline
def _are_in_order(labels: Array) -> bool:
    for i in range(0, len(labels) - 1, LANES):
        if any_lane(load(labels, i, 0) > load(labels, i + 1, labels[-1])):
            return False
    return True


@inline
def _by_vector(
    z: Array,
    b: int,
    labels: Array,
    in_order: bool,
    own: tuple[Array, Array],
    points: Array,
    moved: Array,
) -> None:
    """Each component that a vector of samples may hold transforms all of it."""
    first, last = 0, len(own[0]) - 1
    for i in range(0, len(labels), LANES):
        gather_points(z, b, i, points)
        label = load(labels, i, 0)
        if in_order:
            first, last = labels[i], labels[min(i + LANES, len(labels)) - 1]
        for c in range(first, last + 1):
            _transform(points, own[0][c], own[1][c], moved)
            for d in range(len(points)):
                x = get(moved, d)
                store(
                    z, (b, d, i), x if c == first else where(label == c, x, load(z, (b, d, i), 0.0))
                )


@inline
def _by_label(
    z: Array,
    at: int,
    labels: Array,
    own: tuple[Array, Array],
    groups: Array,
    flat: Array,
    slots: Array,
    starts: Array,
) -> None:
    """Of the samples from `at` on. Those of a component fill vectors of their own, in `groups`."""
    dim = len(z)
    for c in range(len(starts)):
        starts[c] = 0
    for c in labels:
        starts[c + 1] += 1
    for c in range(1, len(starts)):
        starts[c] = starts[c - 1] + (starts[c] + LANES - 1) // LANES * LANES
    for i, c in enumerate(labels):
        slots[i] = starts[c] // LANES * dim * LANES + starts[c] % LANES
        starts[c] += 1
    for d in range(dim):
        row, lanes = z[d, at:], flat[d * LANES :]
        for i in range(len(labels)):
            lanes[slots[i]] = row[i]
    group = 0
    for c in range(len(own[0])):
        while group * LANES < starts[c]:
            _transform(groups[group], own[0][c], own[1][c], groups[group])
            group += 1
    for d in range(dim):
        row, lanes = z[d, at:], flat[d * LANES :]
        for i in range(len(labels)):
            row[i] = lanes[slots[i]]


@inline
def _transform(points: Array, mean: Array, lower: Array, out: Array) -> None:
    """`mean + lower @ points`. Rows go together, from the last, so `out` may be `points`."""
    if lower.shape[1] == 1:
        for d in range(len(mean)):
            put(out, d, mean[d] + get(points, d) * lower[d, 0])
        return
    for stop in range(len(mean), 0, -4 if ROOMY else -2):
        a, b, c, d = max(stop - 4, 0), max(stop - 3, 0), max(stop - 2, 0), stop - 1
        sa, sb, sc, sd = splat(mean[a]), splat(mean[b]), splat(mean[c]), splat(mean[d])
        for e in range(stop):
            y = get(points, e)
            sc, sd = sc + y * lower[np.uint64(c), e], sd + y * lower[np.uint64(d), e]
            if ROOMY:
                sa, sb = sa + y * lower[np.uint64(a), e], sb + y * lower[np.uint64(b), e]
        if ROOMY:
            put(out, a, sa)
            put(out, b, sb)
        put(out, c, sc)
        put(out, d, sd)
