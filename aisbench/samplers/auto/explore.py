"""Many short Metropolis chains, each of which learns a step for every coordinate.

They only locate the mass, and need not leave the target invariant.
"""

from dataclasses import dataclass

import numpy as np

from ...kernels import Array
from ..steps.counted import Counted
from .start import Region, starts

SCOUTING, SETTLING = 12, 28  # sweeps of all chains, and then of those that go on
THINNING = 4  # one chain in this many goes on
FEWEST_CHAINS, MOST_CHAINS = 2, 256  # that go on; between these, the budget sets their number
GROW, SHRINK = 2.0, 0.5  # of a step, when its move is accepted and rejected
CALM = 0.3  # the power of those factors in the sweeps that are kept
_MEMORY = 9  # sweeps of a chain's recent path
_LONGEST_STEP = 1e9  # in spreads of the region; keeps the points finite on an improper target


@dataclass(frozen=True)
class Chains:
    """The later sweeps of N chains: `(S, D, N)` points, `(S, N)` log densities, `(D, N)` steps."""

    points: Array
    log_pi: Array
    steps: Array


def explore(
    target: Counted,
    rng: np.random.Generator,
    region: Region,
    allowance: int,
    is_needed: bool = True,
) -> Chains | None:
    """Run the chains; None if the allowance is too small or the support was not found.

    Unless they are needed, they run only if the allowance pays for all their sweeps.
    """
    end, moves = target.spent + allowance, target.dim + 1
    kept = allowance // (moves * (THINNING * SCOUTING + SETTLING))
    if kept < FEWEST_CHAINS and not is_needed:
        return None
    kept = min(max(kept, FEWEST_CHAINS), MOST_CHAINS)
    each_sweep = moves * kept * (THINNING + 2)  # a sweep of scouting, and two of settling
    begun = starts(target, rng, region, THINNING * kept, allowance - each_sweep)
    if begun is None:
        return None
    x, scales, log_pi = begun
    steps, longest = scales * rng.choice([-1, 1], scales.shape), _LONGEST_STEP * region.spread
    sweeps = min(SCOUTING, (end - target.spent) // each_sweep)
    _run(target, rng, x, log_pi, steps, longest, [1.0] * sweeps)
    chosen = thin(x, log_pi, kept)
    x, log_pi, steps = (each.take(chosen, -1) for each in (x, log_pi, steps))
    sweeps = (end - target.spent) // (moves * kept)
    gains = [1.0] * (sweeps // 2) + [CALM] * (sweeps - sweeps // 2)
    history = _run(target, rng, x, log_pi, steps, longest, gains)
    points, levels, sizes = map(np.array, zip(*history[sweeps // 2 :], strict=True))
    return Chains(points, levels, np.median(sizes, axis=0))


def thin(x: Array, log_pi: Array, count: int) -> Array:
    """The indices of `count` of the `(D, N)` points, chosen so that no cluster of them is lost.

    The highest third come first. Each further one is the farthest from all those before it.
    """
    z = x / np.maximum(x.std(axis=1, keepdims=True), 1e-100)
    chosen, gaps = (
        list(np.argsort(-log_pi, kind="stable")[: 1 + count // 3]),
        np.full(len(log_pi), np.inf),
    )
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
    accepted = log_offered >= log_pi - rng.standard_exponential(len(log_pi))
    np.copyto(x, offered, where=accepted)
    np.copyto(log_pi, log_offered, where=accepted)
    return accepted
