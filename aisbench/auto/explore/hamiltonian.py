"""Hamiltonian chains (Duane et al. 1987), behind a map that their own gradients improve."""

import numpy as np

from ...kernels import Array
from ...toolkit.steps.draws import Draws, r_hat
from ..learning import Learning
from ..maps.conditional import Conditional, diagonal, fit_conditional
from ..start import Region

CHAINS = 16  # the batch for which a JAX model is compiled
LEAST_DIM = 6  # in fewer, importance sampling alone is the more exact
LEAST_COST, COST_PER_DIM = 15_000, 50  # of a warm-up
# Its windows, as shares. After each of the first, only the scales are fitted.
ARRIVING, SETTLING = (0.06, 0.06, 0.06, 0.07), (0.2, 0.2, 0.2, 0.15)
# In either kind: the gain of the steps, the share of the visits that are fitted, and the next step.
PACES, FIRST_STEP = ((2.0, 0.5, 0.5), (0.4, 0.9, 1.0)), 0.02
KEPT_WINDOWS = 3  # the last, whose draws a proposal is fitted to
ACCEPTED = 0.8  # the share of trajectories that the step aims at
DURATION = 1.8  # of a trajectory, in deviations: just over a Gaussian's quarter period
MOST_STEPS = 10  # in one. A better map gains more than a longer trajectory would
JITTER = (0.6, 1.2)  # of a step, so that no chain stays where that is too long
FARTHEST = 50.0  # behind the map. A trajectory that gets there has diverged
STRAGGLING = 6.0  # median deviations of the log density, or factors of the step, behind the others
MIXED = 1.2  # the largest R-hat
MOST_FITTED = 4000  # points
_LAYOUT = (1, 2, 0)  # from a list of steps to `Draws`


def can_afford(run: Learning) -> bool:
    """Even after the search for modes has had its first look, which takes up to a quarter."""
    least = LEAST_COST + COST_PER_DIM * run.target.dim
    return run.target.dim >= LEAST_DIM and 0.75 * run.share(run.tuning.hamiltonian) >= least


class Chains:
    """They start at `(D, CHAINS)` points, which have these log densities."""

    def __init__(self, run: Learning, x: Array, log_pi: Array) -> None:
        self._target, self._rng, self._steps = run.target, run.rng, np.ones(CHAINS)
        self._x, self._log_pi, self._g = x, log_pi, run.target.gradient_at(x)

    def use(self, map_: Conditional, step: float | None = None) -> None:
        self.map, self._steps = map_, np.full(CHAINS, step or np.median(self._steps))
        self._visited: list[tuple[Array, Array]] = []  # points and gradients, while they adapt

    def restart_stragglers(self) -> None:
        """At the places of others. They are far down a slope, or stuck in a funnel's neck."""
        middle = np.median(self._log_pi)
        spread = max(np.median(np.abs(self._log_pi - middle)), np.sqrt(len(self._x)))
        is_fine = self._log_pi >= middle - STRAGGLING * spread
        is_fine &= self._steps * STRAGGLING >= np.median(self._steps[is_fine])
        others = self._rng.choice(np.flatnonzero(is_fine), CHAINS)
        chosen = np.where(is_fine, np.arange(CHAINS), others)
        self._x, self._g = self._x[:, chosen], self._g[:, chosen]
        self._log_pi = self._log_pi[chosen]
        self._visited = [(x[:, chosen], g[:, chosen]) for x, g in self._visited]

    def run(self, allowance: int, gain: float = 0.0) -> Draws:
        """With a `gain`, each chain adapts its step."""
        end, x, log_pi = self._target.spent + allowance, [self._x], [self._log_pi]
        while True:
            leaps = min(round(DURATION / np.median(self._steps) + 0.5), MOST_STEPS)
            if self._target.spent + CHAINS * (leaps + 1) > end:
                return Draws(np.transpose(x, _LAYOUT)[..., 1:], np.transpose(log_pi)[:, 1:])
            chances = self._move(leaps, is_noted=gain > 0)
            self._steps = (self._steps * np.exp(gain * (chances - ACCEPTED))).clip(1e-12, DURATION)
            x.append(self._x)
            log_pi.append(self._log_pi)

    @np.errstate(all="ignore")
    def _move(self, leaps: int, is_noted: bool) -> Array:
        """One trajectory of each chain. Returns the chances of acceptance."""
        map_, step = self.map, self._steps * self._rng.uniform(*JITTER, CHAINS)
        (start, log_det), p = map_.forward(self._x), self._rng.standard_normal(self._x.shape)
        energy = (p * p).sum(axis=0) / 2 - self._log_pi + log_det
        y, force, is_sound, path = start, map_.gradient(start, self._g), np.ones(CHAINS, bool), []
        for _ in range(leaps):
            p = p + step / 2 * force
            y = y + step * p
            is_sound &= (np.abs(y) < np.maximum(FARTHEST, np.abs(start))).all(axis=0)
            y = np.where(is_sound, y, start)
            path.append((x := map_.backward(y), g := self._target.gradient_at(x)))
            force = map_.gradient(y, g)
            p = p + step / 2 * force
        log_pi = self._target.at(x)
        rise = (p * p).sum(axis=0) / 2 - log_pi + map_.forward(x)[1] - energy
        chances = np.where(is_sound & ~np.isnan(rise), np.exp(-np.maximum(rise, 0)), 0)
        moves = self._rng.random(CHAINS) < chances
        for a, b in path * is_noted:
            self._visited.append((np.where(moves, a, self._x), np.where(moves, b, self._g)))
        self._x, self._g = np.where(moves, x, self._x), np.where(moves, g, self._g)
        self._log_pi = np.where(moves, log_pi, self._log_pi)
        return chances

    def fitted(self, share: float, most_drivers: int | None) -> Conditional | None:
        """To that last share of the visits."""
        visits = self._visited[int((1 - share) * len(self._visited)) :]
        x, g = map(np.hstack, zip(*visits[:: 1 + CHAINS * len(visits) // MOST_FITTED], strict=True))
        return fit_conditional(x, g, most_drivers)


def warm_up(run: Learning, region: Region) -> tuple[Chains, Draws] | None:
    """The chains, and their last draws. None if they do not agree."""
    allowance, dim = run.share(run.tuning.hamiltonian), run.target.dim
    allowance = min(allowance, 2 * (LEAST_COST + COST_PER_DIM * dim))
    log_pi = run.target.at(x := region.draw(run.rng, 4 * CHAINS))
    if np.median(log_pi) == -np.inf:
        return None
    best = np.argsort(-log_pi, kind="stable")[:CHAINS]
    chains, windows = Chains(run, x[:, best], log_pi[best]), []
    chains.use(diagonal(region.centre[:, 0], region.spread[:, 0]), FIRST_STEP)
    for number, share in enumerate(ARRIVING + SETTLING[:-1]):
        gain, recent, step = PACES[is_settling := number >= len(ARRIVING)]
        windows.append(chains.run(int(share * allowance), gain))
        if number <= len(ARRIVING):
            chains.restart_stragglers()
        if not (map_ := chains.fitted(recent, run.tuning.most_drivers if is_settling else None)):
            return None
        chains.use(map_, step * dim**-0.25)
    windows.append(chains.run(int(SETTLING[-1] * allowance), gain))
    chains.use(chains.map)
    draws = Draws.joined(windows[-KEPT_WINDOWS:])
    return (chains, draws) if np.max(r_hat(draws.x)) < MIXED else None
