"""Groups the chains by mode, with no notion of distance, and describes each group by Gaussians."""

import numpy as np

from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from ..steps.counted import Counted
from .explore import Chains
from .fit import select
from .laplace import laplace
from .surface import Surface

MOST_GROUPS = 64
SAG = 1.0  # how far the log density may fall below a chord within one group
_PROBES = (0.5, 0.19, 0.72)  # places on the chord; uneven, so that a lattice of modes shows
_STEP_PER_STD = 1.5  # about where the chains' steps settle on a Gaussian
_SWEEPS_PER_DRAW = 4  # about how many sweeps make an independent draw


def describe_modes(target: Counted, chains: Chains, allowance: int) -> tuple[Mixture, Array, Array]:
    """Equally weighted candidate components, the group that each describes, and its chains' count.

    A group's candidates are its chains' moments, and its Laplace approximation if that is new.
    """
    end = target.spent + allowance
    points, log_pi = _summits(target, chains)
    groups = group(target, points, log_pi, (end - target.spent) // 2)
    surface, candidates, numbers = Surface(target), [], []
    peaks: list[tuple[Array, Array]] = []
    for number, members in enumerate(groups):
        scales = np.median(chains.steps[:, members], axis=1) / _STEP_PER_STD
        scales = np.maximum(scales, 1e-11 * np.abs(points[:, members[0]]) + 1e-100)
        candidates.append(_moments(chains, members, scales))
        numbers.append(number)
        found = laplace(surface, points[:, members[0]], np.diag(scales), end - target.spent)
        if (
            found
            and found.measured
            and _is_new(peak := (found.x, found.basis @ found.basis.T), peaks)
        ):
            peaks.append(peak)
            candidates.append(peak)
            numbers.append(number)
    means, covariances = (np.array(each)[None] for each in zip(*candidates, strict=True))
    q = Mixture.full(np.ones((1, len(numbers))), means, covariances)
    usable, sizes = ~np.isnan(q.log_det[0]), np.array(list(map(len, groups)))
    return select(q, usable), np.array(numbers)[usable], sizes[numbers][usable]


def group(target: Counted, points: Array, log_pi: Array, allowance: int) -> list[Array]:
    """Indices of the `(D, N)` points in groups, each led by its highest point.

    The highest point left takes every other to which the log density is nearly concave along the
    chord. A log-concave mode makes one group, and a curved ridge several.
    """
    end = target.spent + allowance
    groups: list[Array] = []
    left = np.argsort(-log_pi, kind="stable")
    while len(left) and len(groups) < MOST_GROUPS:
        leader, members = left[0], left[1:]
        for t in _PROBES:
            if len(members) > end - target.spent:
                members = members[:0]
            if len(members):
                probes = (1 - t) * points[:, [leader]] + t * points.take(members, axis=1)
                chord = (1 - t) * log_pi[leader] + t * log_pi[members]
                members = members[target(probes[None])[0] >= chord - SAG]
        groups.append(np.r_[leader, members])
        left = left[~np.isin(left, groups[-1])]
    return groups


def _summits(target: Counted, chains: Chains) -> tuple[Array, Array]:
    """Each chain's highest point or, as is usual in many dimensions, its even higher average."""
    average = chains.points.mean(axis=0)
    points = np.concatenate([chains.points, average[None]])
    log_pi = np.concatenate([chains.log_pi, target(average[None])])
    best = log_pi.argmax(axis=0)
    return np.take_along_axis(points, best[None, None], axis=0)[0], log_pi.max(axis=0)


def _moments(chains: Chains, members: Array, scales: Array) -> tuple[Array, Array]:
    """The mean and covariance of the members' points, without those that are still climbing.

    The fewer they are, the more the covariance leans on the `scales` that the steps suggest.
    """
    dim, log_pi = len(scales), chains.log_pi[:, members]
    x = chains.points[:, :, members].transpose(0, 2, 1)[log_pi >= log_pi.max() - (dim + 10)]
    mean = x.mean(axis=0)
    prior = 2 * dim * _SWEEPS_PER_DRAW
    covariance = ((x - mean).T @ (x - mean) + prior * np.diag(scales**2)) / (len(x) + prior)
    return mean, covariance + 1e-10 * np.diag(covariance.diagonal())


def _is_new(peak: tuple[Array, Array], known: list[tuple[Array, Array]]) -> bool:
    """Whether the peak is over one of its standard deviations from each known one."""
    mean, covariance = peak
    q = Mixture.full(np.ones((1, 1)), mean[None, None], covariance[None, None])
    usable = not np.isnan(q.log_det[0, 0])
    return usable and all(np.linalg.norm(q.whiten[0, 0] @ (x - mean)) > 1 for x, _ in known)
