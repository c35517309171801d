"""The arrays that hold a history."""

from typing import Any, NamedTuple

import numpy as np

from ... import Array
from ...vector.jit import spliced
from ...vector.scratch import aligned
from ...vector.simd import LANES
from ..mixture import log_normaliser
from ..moments import TILE, product_rows
from ..single import packed_size

SPAN = TILE * LANES  # samples in a tile
_COUNTS = ("proposals", "terms", "waiting", "settled", "live", "back", "due", "smooth", "thrifty")
_NUMBERS = ("df", "normaliser", "base", "scale", "lowest", "cut", "next_cut", "mass")
_OF_WAITING = ("dilution", "rate", "steepness")  # as last measured; no term waits at a rate of 0
_MARKS = np.dtype(
    [(name, np.int64) for name in _COUNTS] + [(name, float) for name in _NUMBERS + _OF_WAITING]
)


class Store(NamedTuple):
    """Of a batch, or without the first axis of one trial.

    The first `live` samples are followed. Those from `back` on are set aside. A live sample's
    denominator, the sum of all proposals at it, is `exp(log_sum) * (1 + gain)`.
    Its `terms` are proposals, or several of them merged.
    """

    x: Array
    log_pi: Array
    log_sum: Array
    number: Array  # in the order of drawing
    gain: Array  # float32, as are the next three
    level: Array  # log_sum - base, in base 2; inf past the live samples
    weight: Array  # exp(log_pi - log_sum - scale); 0 past the live samples
    plane: Array  # in two dimensions, where narrowing x would be much of the work: x - centre
    constants: Array  # of the terms, as `ellipsoids` has them
    means: Array
    whiten: Array
    skew: Array
    packed: Array  # the same for `single`, about the `centre`
    trusted: Array  # the largest exponent of each that float32 gets right
    centre: Array
    anchor: Array  # the samples set aside weigh `mass * exp(cut)` at most,
    spread: Array  # and their weighted squares about `anchor` sum to `spread * exp(cut)`
    products: Array  # of the settled samples, before any term waited
    tilt: Array  # the change of those over their total weight, for each share that is diluted
    marks: Any


class Work(NamedTuple):
    """Room for a tile of samples. Its coordinates are followed by a row that stands for ones."""

    offsets: Array
    lanes: Array
    products: Array  # the weighted sums of the products of those rows; the lower triangle
    points: Array
    values: Array  # one number for each sample,
    places: Array  # and where it goes
    deviations: Array
    row: Array
    lower: Array  # the factor of the moments' covariance,
    whiten: Array  # and its inverse
    wide: Array  # the offsets in float64,
    wide_lanes: Array  # and their lanes


def workspace(dim: int) -> Work:
    rows = product_rows(dim)
    return Work(
        offsets=aligned((rows, SPAN), np.float32),
        lanes=aligned((rows, rows, LANES), np.float32),
        products=np.zeros((rows, rows)),
        points=aligned((2 * dim, LANES), float),
        values=aligned((SPAN,), float),
        places=np.zeros(SPAN, np.uint64),
        deviations=np.zeros(dim),
        row=np.zeros(dim + 1),
        lower=np.zeros((dim, dim)),
        whiten=np.zeros((dim, dim)),
        wide=aligned((rows, SPAN), float),
        wide_lanes=aligned((rows, rows, LANES), float),
    )


def allocate(batch: int, dim: int, K: int, T: int, df: float, thrifty: bool) -> Store:
    """Room for T proposals with K samples each. Unless `thrifty`, every sample gets every term."""

    def zeros(*shape: int, kind: Any = float) -> Array:
        return aligned((batch, *shape), kind)

    count, marks = K * T, np.zeros(batch, _MARKS)
    marks["back"], marks["df"], marks["thrifty"] = count, df, thrifty
    marks["normaliser"] = log_normaliser(dim, df)
    marks["cut"], marks["next_cut"] = -np.inf, np.inf
    return Store(
        x=zeros(dim, count),
        log_pi=zeros(count),
        log_sum=zeros(count),
        number=zeros(count, kind=np.uint32),
        gain=zeros(count + 2 * LANES, kind=np.float32),
        level=zeros(count + 2 * LANES, kind=np.float32),
        weight=zeros(count + 2 * LANES, kind=np.float32),
        plane=zeros(2 * (dim == 2), count + 2 * LANES, kind=np.float32),
        constants=zeros(T),
        means=zeros(T, dim),
        whiten=zeros(T, dim, dim),
        skew=zeros(T),
        packed=zeros(T, packed_size(dim), kind=np.float32),
        trusted=zeros(T),
        centre=zeros(dim),
        anchor=zeros(dim),
        spread=zeros(dim),
        products=zeros(dim + 1, dim + 1),
        tilt=zeros(dim + 1, dim + 1),
        marks=marks,
    )


@spliced  # a function cannot return a tuple that holds a record
def of_trial(s: Store, b: int) -> Store:
    samples = s.x[b], s.log_pi[b], s.log_sum[b], s.number[b], s.gain[b], s.level[b], s.weight[b]
    proposals = s.constants[b], s.means[b], s.whiten[b], s.skew[b], s.packed[b], s.trusted[b]
    rest = s.centre[b], s.anchor[b], s.spread[b], s.products[b], s.tilt[b], s.marks[b]
    fields = samples + (s.plane[b],) + proposals + rest
    return Store(*fields)
