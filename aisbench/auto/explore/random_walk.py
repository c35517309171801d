"""Many short Metropolis chains, each of which learns a step for every coordinate.

They only locate the mass, and need not leave the target invariant.
"""

import numpy as np

from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from ...toolkit.steps.chain_moves import accepts
from ...toolkit.steps.counted import Counted
from ..learning import Learning
from ..start import Region

SCOUTING, SETTLING = 10, 28  # sweeps of all chains, and then of those that go on
THINNING = 6  # one chain in this many goes on
OVERLAP = 1.5  # two chains are in one cluster if their centres are within so many radii
GROW, SHRINK = 2.0, 0.5  # of a step, when its move is accepted and rejected
CALM = 0.3  # the power of those factors in the sweeps that are kept
STRAY = 3.0  # a point so much lighter in the log, for each coordinate and ten more, is left out
USUAL_STEP = 1.5  # deviations, at which half of the moves are accepted
STEPS_WORTH = 8  # points for each coordinate, as which the steps count in the covariance
_MEMORY = 9  # sweeps of a chain's recent path
_LONGEST_STEP = 1e9  # in spreads of the region; keeps the points finite on an improper target


def random_walk(
    run: Learning, region: Region, starts: tuple[Array, Array], allowance: int, most: int
) -> list[Mixture]:
    """A Gaussian for each cluster of at `most` so many chains.

    They set out from the first of the `(D, M)` starts, which have these log densities. There are
    none if the allowance is too small, or no start is in the support.
    """
    target, rng = run.target, run.rng
    end, moves = target.spent + allowance, target.dim + 1
    kept = min(allowance // (moves * (THINNING * SCOUTING + SETTLING)), most)
    inside = np.flatnonzero(starts[1] > -np.inf)
    if kept < 1 or not len(inside):
        return []
    x, log_pi = (each.take(np.resize(inside, THINNING * kept), -1) for each in starts)
    remoteness = np.sqrt((((x - region.centre) / region.spread) ** 2).mean(axis=0))
    steps = np.maximum(remoteness, 1) * region.spread * rng.choice([-1, 1], x.shape)
    longest = _LONGEST_STEP * region.spread
    _run(target, rng, x, log_pi, steps, longest, [1.0] * SCOUTING)

    chosen = thin(x, _log_masses(log_pi, steps), kept)
    sweeps = (end - target.spent) // (moves * kept) // 2
    for gain in 1.0, CALM:
        x, log_pi, steps = (each.take(chosen, -1) for each in (x, log_pi, steps))
        history = _run(target, rng, x, log_pi, steps, longest, [gain] * sweeps)
        paths = [np.array(each) for each in zip(*history[sweeps // 5 :], strict=True)]
        clusters = _clusters(*paths)
        in_turn = np.array([np.resize(own, kept) for own in clusters]).T  # each gets as many
        chosen = in_turn.ravel()[:kept]
    gaussians = (_gaussian(*(each[..., own] for each in paths)) for own in clusters)
    return list(filter(None, gaussians))


def _clusters(points: Array, log_pi: Array, steps: Array) -> list[Array]:
    """The numbers of chains whose paths overlap, but for strays. The points are `(S, D, N)`."""
    from scipy.sparse.csgraph import connected_components  # slow to import

    z = points / np.median(steps, axis=(0, 2))[:, None]
    centres, radii = z.mean(axis=0), np.sqrt(z.var(axis=0).sum(axis=0))
    distances = np.linalg.norm(centres[..., None] - centres[:, None], axis=0)
    count, labels = connected_components(distances <= OVERLAP * np.maximum.outer(radii, radii))
    log_masses = _log_masses(log_pi, steps).mean(axis=0)
    is_heavy = log_masses >= log_masses.max() - STRAY * (points.shape[1] + 10)
    found = (np.flatnonzero(is_heavy & (labels == label)) for label in range(count))
    return [own for own in found if len(own)]


def _log_masses(log_pi: Array, steps: Array) -> Array:
    """Near points: the log density times the steps' volume. A funnel's neck is high but light."""
    return log_pi + np.log(np.abs(steps)).sum(axis=-2)


def _gaussian(points: Array, log_pi: Array, steps: Array) -> Mixture | None:
    """From `(S, D, N)` points and steps. The steps tell the scales where the points are too few."""
    dim, log_masses = points.shape[1], _log_masses(log_pi, steps)
    x = points.transpose(0, 2, 1)[log_masses >= log_masses.max() - STRAY * (dim + 10)]
    mean, scales = x.mean(axis=0), np.median(steps, axis=(0, 2)) / USUAL_STEP
    scales *= max(np.sqrt(np.median(x.var(axis=0) / scales**2)), 1)  # a ridge is longer than a step
    squares = (x - mean).T @ (x - mean) + STEPS_WORTH * dim * np.diag(scales**2)
    covariance = squares / (len(x) + STEPS_WORTH * dim)
    q = Mixture.full(np.ones((1, 1)), mean[None, None], covariance[None, None])
    return None if np.isnan(q.log_det).any() else q


def thin(x: Array, log_masses: Array, count: int) -> Array:
    """The indices of `count` of the `(D, N)` points, chosen so that no cluster of them is lost.

    The heaviest third come first. Each further one is the farthest from all those before it.
    """
    z = x / np.maximum(x.std(axis=1, keepdims=True), 1e-100)
    chosen = list(np.argsort(-log_masses, kind="stable")[: 1 + count // 3])
    gaps = np.full(len(log_masses), np.inf)
    for i in range(count - 1):
        gaps = np.minimum(gaps, ((z - z[:, [chosen[i]]]) ** 2).sum(axis=0))
        if len(chosen) == i + 1:
            chosen.append(gaps.argmax())
    return np.array(chosen)


def _run(
    target: Counted,
    rng: np.random.Generator,
    x: Array,
    log_pi: Array,
    steps: Array,
    longest: Array,
    gains: list[float],
) -> list[tuple[Array, Array, Array]]:
    """Advance the chains in place, a sweep for each gain. Returns their state after each sweep."""
    history = [(x.copy(), log_pi.copy(), np.abs(steps))]
    for gain in gains:
        for d in rng.permutation(target.dim):
            offered = x.copy()
            offered[d] += steps[d] * rng.uniform(0.5, 1.5, len(log_pi))
            accepted = _move(target, rng, x, log_pi, offered)
            # A chain keeps its direction until a move fails (Gustafson 1998).
            steps[d] *= np.where(accepted, GROW**gain, -(SHRINK**gain))
        steps.clip(-longest, longest, out=steps)
        # A move along the chain's own recent path follows a ridge that no axis does.
        path = x - history[-1 - rng.integers(min(len(history), _MEMORY))][0]
        _move(target, rng, x, log_pi, x + path * rng.uniform(-0.5, 1.5, len(log_pi)))
        history.append((x.copy(), log_pi.copy(), np.abs(steps)))
    return history[1:]


def _move(
    target: Counted, rng: np.random.Generator, x: Array, log_pi: Array, offered: Array
) -> Array:
    """Apply Metropolis's rule to `x` and `log_pi` in place. Returns which chains moved."""
    log_offered = target(offered[None])[0]
    accepted = accepts(log_offered, log_pi, -rng.standard_exponential(len(log_pi)))
    np.copyto(x, offered, where=accepted)
    np.copyto(log_pi, log_offered, where=accepted)
    return accepted
