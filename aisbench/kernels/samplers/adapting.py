"""A mixture of a few components whose covariances adapt, with its EM step in float32.

Each component sees the samples as offsets from its own mean, so far modes cost no accuracy.
"""

import math
from typing import NamedTuple

import numpy as np

from .. import Array
from ..vector.elementary import add_exp2_clipped, clip_exponent, log_single
from ..vector.jit import helper, inline, kernel
from ..vector.scratch import aligned
from ..vector.simd import (
    LANES,
    Vec,
    any_lane,
    count_lanes,
    fma,
    get,
    load,
    maximum,
    narrow,
    put,
    splat,
    sqrt,
    store,
    where,
    widen,
)
from ..vector.streams import Streams
from .ellipsoids import factorize_one, fill_terms, gather_points
from .mixture import Mixture
from .moments import (
    add_products,
    empty_lanes,
    moments_results,
    of_products,
    product_rows,
    responsibility_moments,
)
from .resampling import sorted_picks
from .single import (
    LN2,
    MOST_SKEW,
    MOST_UNSUMMED,
    SCALE,
    exponent,
    fill_deviations,
    pack,
    packed_size,
    skew_of,
)

_SPARE_ROWS = 6  # as many as the other arrays of an iteration have
_TILE = 8  # vectors of samples, which go through each of three short loops together
_LONG_TILE = 32  # vectors, over which a block of products stays in the registers
_FEW = 4  # coordinates, up to which narrowing them costs more than float32 saves
_NEGLIGIBLE = 24  # bits under the largest term, from which a term need not be accurate
_LEAST_SHARE = 1e-4  # of the weight. Negligible terms could make up a smaller one
_NOTHING = 1e-20  # a weight that is passed over, where the largest is 1
Components = tuple[Array, Array, Array]  # the constants, means and `whiten` of one trial


class AdaptingMixture(Mixture):
    """Its labels are in order, so that a vector of samples has one component as a rule."""

    @staticmethod
    def suits(components: int, dim: int) -> bool:
        """Whether there are shares to keep, and in float32 they take about the samples' room."""
        return 1 < components <= 2 * (dim + _SPARE_ROWS)

    def choose(self, rng: Streams, count: int) -> Array:
        return sorted_picks(self.weights, rng.uniform(count))

    def log_density_and_shares(self, x: Array) -> tuple[Array, Array]:
        """The first is right to 1e-4."""
        shares = np.empty((*self.weights.shape, x.shape[2]), np.float32)
        return _log_density(x, *self.terms, self.cholesky, shares), shares

    def shared_moments(
        self, x: Array, w: Array, log_q: Array, spread: bool, shares: Array | None = None
    ) -> tuple[Array, Array, Array]:
        """With `shares`, right to 1e-3 of a weight, and of a deviation in any direction."""
        if shares is None:
            return super().shared_moments(x, w, log_q, spread)
        constants, *shapes = self.terms
        *moments, left = _shared_moments(x, w, shares, constants, self.means)
        if left.max() > -np.inf:
            exact = responsibility_moments(x, w, log_q, left, *shapes, True)
            for single, double in zip(moments, exact, strict=True):
                single[left > -np.inf] = double[left > -np.inf]
        return tuple(moments)


class _Room(NamedTuple):
    """For one trial's components that are on, and one vector of samples."""

    packed: Array
    floors: Array  # the least log terms that float32 gets right
    points: Array
    offsets: Array
    terms: Array


@kernel
def _log_density(
    x: Array, constants: Array, means: Array, whiten: Array, df: float, lower: Array, shares: Array
) -> Array:
    """The first rows of `shares` get each term over their sum, of the components that are on."""
    (batch, dim, count), components = x.shape, constants.shape[1]
    out, deviations = np.empty((batch, count)), np.empty(dim)
    room = _Room(
        np.zeros((components, packed_size(dim)), np.float32),
        np.empty(components),
        aligned((2 * dim, LANES), np.float64),
        aligned((dim, LANES), np.float32),
        aligned((components, LANES), np.float64),
    )
    tops, sums = aligned((_TILE, LANES), np.float64), aligned((_TILE, LANES), np.float32)
    gaps = aligned((_TILE * components, LANES), np.float32)
    for b in range(batch):
        q = constants[b], means[b], whiten[b]
        is_single = df == np.inf and _pack_all(q, lower[b], deviations, room)
        for at in range(0, count, _TILE * LANES):
            filled = min(_TILE, (count - at + LANES - 1) // LANES)
            # Constant arguments make the compiler specialise the loop for the commonest case.
            if dim == whiten.shape[3] == 2 and df == np.inf:
                alive = _fill_gaps(x, b, at, q, np.inf, False, room, tops[:filled], gaps)
            else:
                alive = _fill_gaps(x, b, at, q, df, is_single, room, tops[:filled], gaps)
            for j in range(filled):
                total = zero = splat(np.float32(0))
                for k in range(j * alive, (j + 1) * alive):
                    ratio = add_exp2_clipped(zero, get(gaps, k))
                    put(gaps, k, ratio)
                    total += ratio
                put(sums, j, total)
            for j in range(filled):
                i, inverse = at + j * LANES, 1.0 / get(sums, j)
                store(out, (b, i), get(tops, j) + widen(log_single(get(sums, j))))
                for c in range(alive):
                    store(shares, (b, c, i), get(gaps, j * alive + c) * inverse)
    return out


@helper
def _pack_all(q: Components, lower: Array, deviations: Array, room: _Room) -> bool:
    """Returns whether float32 is worth a try: whether it covers nearly all of their draws."""
    (constants, means, whiten), dim, alive = q, len(deviations), 0
    if dim <= _FEW or whiten.shape[2] == 1:
        return False
    needed = SCALE**2 * (dim + 4 * math.sqrt(2 * dim)) + _NEGLIGIBLE  # four deviations of chi^2
    for c in range(len(constants)):
        if constants[c] > -np.inf:
            fill_deviations(lower[c], deviations)
            skew = skew_of(whiten[c], deviations)
            trusted = pack(means[c], whiten[c], skew, means[c], room.packed[alive])
            if not trusted > needed:
                return False
            room.floors[alive], alive = constants[c] - trusted * LN2, alive + 1
    return True


@inline
def _fill_gaps(
    x: Array,
    b: int,
    at: int,
    q: Components,
    df: float,
    is_single: bool,
    room: _Room,
    tops: Array,
    gaps: Array,
) -> int:
    """Each vector's largest term, and how many bits each is under it. Returns their number."""
    for j in range(len(tops)):
        gather_points(x, b, at + j * LANES, room.points)
        if is_single:
            alive, top = _single_terms(q, room)
        if not (is_single and _are_accurate(room.terms[:alive], room.floors, top)):
            alive, top = fill_terms(room.points, *q, df, room.terms)
        put(tops, j, top)
        for c in range(alive):
            put(gaps, j * alive + c, clip_exponent(narrow(top - get(room.terms, c)) * (1 / LN2)))
    return alive


@inline
def _single_terms(q: Components, room: _Room) -> tuple[int, Vec]:
    """As `fill_terms`."""
    (constants, means, _), dim, top, alive = q, len(room.offsets), splat(-np.inf), 0
    for c in range(len(constants)):
        if constants[c] > -np.inf:
            for d in range(dim):
                put(room.offsets, d, narrow(get(room.points, d) - means[c, d]))
            square = exponent(room.offsets, 0, dim, room.packed[alive], splat(np.float32(np.inf)))
            term = fma(widen(square), -LN2, constants[c])
            put(room.terms, alive, term)
            top, alive = maximum(term, top), alive + 1
    return alive, top


@inline
def _are_accurate(terms: Array, floors: Array, top: Vec) -> bool:
    least = top - _NEGLIGIBLE * LN2
    for c in range(len(terms)):
        if count_lanes((get(terms, c) >= floors[c]) | (get(terms, c) < least)) < LANES:
            return False
    return True


@kernel
def _shared_moments(
    x: Array, w: Array, shares: Array, constants: Array, means: Array
) -> tuple[Array, Array, Array, Array]:
    """The last result has the constants of only the components that float32 cannot get right."""
    batch, components, dim = means.shape
    totals, moved, spreads = moments_results(batch, components, dim, True)
    rows, left = product_rows(dim), constants.copy()
    tile, starts = aligned((rows, _LONG_TILE, LANES), np.float32), np.empty(_LONG_TILE, np.int64)
    lanes, products = aligned((rows, rows, LANES), np.float32), np.zeros((rows, rows))
    lower, whiten, deviations = np.zeros((dim, dim)), np.zeros((dim, dim)), np.empty(dim)
    for b in range(batch):
        alive = 0
        for c in range(components):
            if constants[b, c] > -np.inf:
                centre, mean, cov = means[b, c], moved[b, c], spreads[b, c]
                _sum_products(x[b], w[b], shares[b, alive], centre, tile, starts, lanes, products)
                alive += 1
                totals[b, c] = of_products(products, centre, mean, cov, deviations)
                is_usable = not math.isnan(factorize_one(cov, mean, lower, whiten))
                if is_usable and skew_of(whiten, deviations) < MOST_SKEW:
                    left[b, c] = -np.inf
        least = _LEAST_SHARE * totals[b].sum()
        for c in range(components):
            if totals[b, c] < least:
                left[b, c] = constants[b, c]
    return totals, moved, spreads, left


@helper
def _sum_products(
    x: Array,
    w: Array,
    shares: Array,
    centre: Array,
    tile: Array,
    starts: Array,
    lanes: Array,
    products: Array,
) -> None:
    """Of the offsets from `centre` and a row of ones, weighted by `w * shares`."""
    (dim, count), i, unsummed = x.shape, 0, 0
    roots = tile[dim]
    while i < count:
        filled = 0
        while i < count and filled < len(starts):
            weight = narrow(load(w, i, 0.0)) * load(shares, i, 0.0)
            put(roots, filled, sqrt(where(weight > _NOTHING, weight, 0.0)))
            starts[filled], i = i, i + LANES
            filled += any_lane(weight > _NOTHING)
        for d in range(dim):
            row, offsets, middle = x[d], tile[d], centre[d]
            for j in range(filled):
                put(offsets, j, narrow(load(row, starts[j], middle) - middle) * get(roots, j))
        add_products(tile, tile, filled, lanes, x, i)
        unsummed += filled * LANES
        if unsummed >= MOST_UNSUMMED or i >= count:
            empty_lanes(lanes, products)
            unsummed = 0
