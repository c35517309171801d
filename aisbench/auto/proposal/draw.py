"""The defensive proposal, and scrambled Sobol points from each of its components."""

import math
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
import scipy

from ...core.bijections import Map
from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from ...kernels.samplers.placing import place
from ..weighted import systematic
from .fit import Fit, Part
from .mixtures import log_sum, overall

BROAD = 0.25  # the share of the defensive samples that the broad Student-t's get
UNMAPPED = 0.75  # the share of the broad ones that are drawn without a learned map
DF = 3.0
WIDEN = 1.5  # the Student-t's scale, over that of the Gaussians
SLIGHT = 1e-6  # a component's weight
_BITS = 30
_NOTHING = -1e300  # the log density of a kind that has no samples


class Proposal:
    """Three kinds of term: the fit's Gaussians, Student-t copies of them, and broad Student-t's.

    All but the first share `defensive` of the `count` samples. Each component has a fixed number
    of them, and exactly that share of the density.
    """

    def __init__(self, fit: Fit, count: int, defensive: float) -> None:
        self.count = count
        self.centres = np.hstack([part.map.backward(part.q.centres[0]) for part in fit.parts])[None]
        guards = math.ceil(defensive * count)
        broad = math.ceil(BROAD * guards)
        kinds = [
            (fit.parts, count - guards),
            ([_heavy_tailed(part) for part in fit.parts], guards - broad),
            ([_heavy_tailed(each) for part in fit.parts for each in _broad(part)], broad),
        ]
        by_map: dict[int, tuple[Map, list[_Term]]] = {}
        for kind, (parts, total) in enumerate(kinds):
            sizes = _counts(np.array([part.share for part in parts]), total)
            for part, size in compress(zip(parts, sizes, strict=True), sizes):
                counts = _counts(part.q.weights[0], size)
                term = _Term(kind, replace(part.q, weights=counts[None] / count), counts)
                by_map.setdefault(id(part.map), (part.map, []))[1].append(term)
        self._by_map = list(by_map.values())

    def log_density(self, x: Array) -> Array:
        """At `(D, M)` points, which a trace gives as a batch of one."""
        return log_sum(self._by_kind(x.reshape(x.shape[-2:])))

    def _by_kind(self, x: Array) -> Array:
        logs = np.full((3, x.shape[1]), _NOTHING)
        for map_, terms in self._by_map:
            y, log_det = map_.forward(x)
            for kind, q, _ in terms:
                own = q.log_density(y[None])[0] + log_det
                logs[kind] = log_sum(np.array([logs[kind], own]))
        return logs

    def log_denominator(self, x: Array) -> Array:
        """What the target is divided by at the points of one `draw`: sum_k p_k^2 / p_own.

        The p_k are the kinds' terms of the density. This is the power heuristic (Veach and
        Guibas 1995). It is unbiased like the plain sum, but gives the few Student-t points almost
        no weight where the Gaussians cover the target, and so keeps their noise out.
        """
        logs = self._by_kind(x)
        own = [np.full(t.counts.sum(), t.kind) for _, terms in self._by_map for t in terms]
        return log_sum(2 * logs) - np.choose(np.concatenate(own), logs)

    def draw(self, rng: np.random.Generator) -> Array:
        """`(D, count)` points: one scrambling, with a digital shift for each component."""
        most = max(int(term.counts.max()) for _, terms in self._by_map for term in terms)
        sobol = scipy.stats.qmc.Sobol(self.centres.shape[1] + 1, bits=_BITS, rng=rng)
        points = sobol.random_base2((most - 1).bit_length())[:most]
        digits = (points.T * 2**_BITS).astype(np.int32, order="C")
        placed = [(map_, [_placed(t, digits, rng) for t in terms]) for map_, terms in self._by_map]
        return np.hstack([map_.backward(np.hstack(y)) for map_, y in placed])


class _Term(NamedTuple):
    kind: int
    q: Mixture  # whose weights are shares of all the proposal's samples
    counts: Array


def _broad(part: Part) -> list[Part]:
    """One Gaussian over the part; and one without its map, which may go astray far out."""
    mapped = replace(part, q=overall(part.q))
    if part.moments is None or not part.map.parameters:
        return [mapped]
    unmapped = Part(part.moments, share=UNMAPPED * part.share)
    return [replace(mapped, share=part.share - unmapped.share), unmapped]


def _counts(weights: Array, total: int) -> Array:
    """Whole shares of the total. If there is room, no component that matters goes without one."""
    weights = weights / weights.sum()
    first = (weights > SLIGHT) & (weights * total < 1) & (2 * len(weights) <= total)
    rest = systematic(np.where(first, 0, weights), total - first.sum(), 0.5)
    return first + np.bincount(rest, minlength=len(weights))


def _placed(term: _Term, digits: Array, rng: np.random.Generator) -> Array:
    _, q, counts = term
    shifts = rng.integers(2**_BITS, size=(len(counts), len(digits), 1), dtype=np.int32)
    blocks = [digits[:, :n] ^ shift for n, shift in zip(counts, shifts, strict=True)]
    u = (np.hstack(blocks) + 0.5) / 2**_BITS
    z = scipy.special.ndtri(u[:-1])
    if q.df < np.inf:
        z /= np.sqrt(scipy.special.gammaincinv(q.df / 2, u[-1]) * (2 / q.df))
    labels = np.repeat(np.arange(len(counts)), counts)
    return place(z[None], labels[None], q.means, q.cholesky)[0]


def _heavy_tailed(part: Part) -> Part:
    return replace(part, q=replace(part.q.widened(WIDEN), df=DF))
