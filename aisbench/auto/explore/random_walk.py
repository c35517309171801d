"""Short Metropolis chains, each of which learns a step for every coordinate.

They only locate the mass, and need not leave the target invariant. Many scout, and a few go on, so
that each of those goes all round its part of the target.
"""

import numpy as np
import scipy

from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from ...toolkit.steps.chain_moves import accepts
from ..learning import Learning
from ..proposal.mixtures import gaussian
from ..start import Region

SCOUTING, SETTLING = 7, 28  # sweeps of all chains, and then of those that go on, at least
THINNING, MOST_KEPT = 10, 14  # one chain in so many goes on
OVERLAP = 1.5  # two chains are in one cluster if their centres are within so many radii
FIRST_STEP = 0.25  # in spreads. A longer one leaves a small basin for a large one
GROW, SHRINK = 2.0, 0.5  # of a step, when its move is accepted and rejected
CALM = 0.3  # the power of those factors in the sweeps that are kept
STRAY = 3.0  # a point so much lighter in the log, for each coordinate and ten more, is left out
USUAL_STEP = 1.5  # deviations, at which half of the moves are accepted
STEPS_WORTH = 8  # points for each coordinate, as which the steps count in the covariance
_MEMORY = 9  # sweeps of a chain's recent path
_LONGEST_STEP = 1e9  # in spreads of the region; keeps the points finite on an improper target


def random_walks(run: Learning, region: Region, tops: Array, probes: Array) -> list[Mixture]:
    """A Gaussian for each cluster of chains. They set out from both these `(D, M)` points."""
    allowance, moves = run.share(run.tuning.walks), run.target.dim + 1
    kept = min(allowance // (moves * (THINNING * SCOUTING + SETTLING)), MOST_KEPT)
    if kept < 1 or not probes.size:
        return []
    end, x = run.target.spent + allowance, np.hstack([tops[:, : 2 * kept], probes])
    x = x[:, np.arange(THINNING * kept) % x.shape[1]]
    remoteness = np.sqrt((((x - region.centre) / region.spread) ** 2).mean(axis=0))
    signs = run.rng.choice([-1, 1], x.shape)
    steps = FIRST_STEP * np.maximum(remoteness, 1) * region.spread * signs
    state, longest = (x, run.target.at(x), steps), _LONGEST_STEP * region.spread
    _walk(run, *state, longest, [1.0] * SCOUTING)
    chosen = thin(x / region.spread, _log_masses(*state[1:]), kept)
    sweeps = (end - run.target.spent) // (moves * kept) // 2
    for gain in 1.0, CALM:
        state = (state[0][:, chosen], state[1][chosen], state[2][:, chosen])
        history = _walk(run, *state, longest, [gain] * sweeps)
        paths = [np.array(each) for each in zip(*history[sweeps // 5 :], strict=True)]
        clusters = _clusters(*paths)
        chosen = np.array([np.resize(own, kept) for own in clusters]).T.ravel()[:kept]  # in turn
    return [q for own in clusters if (q := _gaussian(*(each[..., own] for each in paths)))]


def _log_masses(log_pi: Array, steps: Array) -> Array:
    """Near points: the log density times the steps' volume. A funnel's neck is high but light."""
    return log_pi + np.log(np.abs(steps)).sum(axis=-2)


def _are_heavy(log_masses: Array, dim: int) -> Array:
    return log_masses >= log_masses.max() - STRAY * (dim + 10)


def thin(x: Array, log_masses: Array, count: int) -> Array:
    """So many of the `(D, N)` points. After the heaviest, each is the farthest from all before."""
    chosen, gaps = [log_masses.argmax()], np.where(_are_heavy(log_masses, len(x)), np.inf, -1)
    while len(chosen) < count:
        gaps = np.minimum(gaps, ((x - x[:, [chosen[-1]]]) ** 2).sum(axis=0))
        chosen.append(gaps.argmax())
    return np.array(chosen)


def _clusters(points: Array, log_pi: Array, steps: Array) -> list[Array]:
    """The numbers of chains whose paths overlap, but for strays. The points are `(S, D, N)`."""
    z = points / np.median(steps, axis=(0, 2))[:, None]
    centres, radii = z.mean(axis=0), np.sqrt(z.var(axis=0).sum(axis=0))
    distances = np.linalg.norm(centres[..., None] - centres[:, None], axis=0)
    overlap = distances <= OVERLAP * np.maximum.outer(radii, radii)
    labels = scipy.sparse.csgraph.connected_components(overlap)[1]
    is_heavy = _are_heavy(_log_masses(log_pi, steps).mean(axis=0), points.shape[1])
    return [np.flatnonzero(is_heavy & (labels == label)) for label in np.unique(labels[is_heavy])]


def _gaussian(points: Array, log_pi: Array, steps: Array) -> Mixture | None:
    """From `(S, D, N)` points and steps. The steps tell the scales where the points are too few."""
    x = points.transpose(0, 2, 1)[_are_heavy(_log_masses(log_pi, steps), dim := points.shape[1])]
    mean, scales = x.mean(axis=0), np.median(steps, axis=(0, 2)) / USUAL_STEP
    scales *= max(np.sqrt(np.median(x.var(axis=0) / scales**2)), 1)  # a ridge is longer than a step
    squares = (x - mean).T @ (x - mean) + STEPS_WORTH * dim * np.diag(scales**2)
    return gaussian(mean, squares / (len(x) + STEPS_WORTH * dim))


def _walk(
    run: Learning, x: Array, log_pi: Array, steps: Array, longest: Array, gains: list[float]
) -> list[tuple[Array, Array, Array]]:
    """Advance the chains in place, a sweep for each gain. Returns their state after each sweep."""
    rng, history = run.rng, [(x.copy(), log_pi.copy(), np.abs(steps))]

    def move(offered: Array) -> Array:
        log_offered = run.target.at(offered)
        accepted = accepts(log_offered, log_pi, -rng.standard_exponential(len(log_pi)))
        np.copyto(x, offered, where=accepted)
        np.copyto(log_pi, log_offered, where=accepted)
        return accepted

    for gain in gains:
        for d in rng.permutation(len(x)):
            offered = x.copy()
            offered[d] += steps[d] * rng.uniform(0.5, 1.5, len(log_pi))
            # A chain keeps its direction until a move fails (Gustafson 1998).
            steps[d] *= np.where(move(offered), GROW**gain, -(SHRINK**gain))
        steps.clip(-longest, longest, out=steps)
        # A move along the chain's own recent path follows a ridge that no axis does.
        path = x - history[-1 - rng.integers(min(len(history), _MEMORY))][0]
        move(x + path * rng.uniform(-0.5, 1.5, len(log_pi)))
        history.append((x.copy(), log_pi.copy(), np.abs(steps)))
    return history[1:]
