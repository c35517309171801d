"""Rounds of importance sampling that improve the proposal."""

from dataclasses import dataclass, replace

import numpy as np

from ...kernels import Array
from ...kernels.samplers.mixture import Mixture
from ...kernels.samplers.moments import responsibility_moments, weighted_moments
from ..steps.counted import Counted
from .draw import Proposal
from .fit import fit, parameters, select
from .pool import Aim, Pool
from .warp import Logs, Warp, fit_warp

MOST_ROUNDS, ROUND = 8, 25  # and the least size of one, for each coordinate
EVEN = 0.3  # the share of a round that goes equally to all components, whatever their weights
DEFENSIVE = 0.3  # Student-t samples reach mass that the mixture has yet to cover
JUDGING = 30  # effective samples that can tell a divergence
EXACT = 1e-4  # a divergence that needs no more rounds
BENT = 0.05  # and one at which a warp is tried


@dataclass
class Fit:
    """A mixture in the coordinates of `warp`, and how far it is from the target."""

    q: Mixture
    warp: Warp = Warp()
    misfit: float = 1.0
    divergence: float = np.inf


class Adaptation:
    def __init__(self, target: Counted, rng: np.random.Generator) -> None:
        self._target, self._rng, self._pool = target, rng, Pool(target.dim)
        self._aim: Aim | None = None

    def sample(self, state: Fit, count: int) -> Fit:
        """Add a round from this fit to the pool, and return the fit with its distance measured."""
        return self.best_of([state], count)

    def best_of(self, states: list[Fit], count: int) -> Fit:
        """Share a round among these fits, and return the one nearest the target; else the first."""
        for state in states:
            q = state.q
            shares = (1 - EVEN) * q.weights + EVEN / q.weights.size
            size = max(count // len(states), 1)
            proposal = Proposal(replace(q, weights=shares), size, DEFENSIVE, state.warp)
            x = proposal.draw(self._rng)
            self._pool.add(proposal, x, self._target(x))
        self._aim = self._pool.aim()
        return min((self._measured(each, count) for each in states), key=lambda f: f.divergence)

    def _measured(self, state: Fit, count: int) -> Fit:
        q = state.q
        plain = self._pool.aim(may_clip=False) if self._aim and self._aim.is_clipped else self._aim
        if plain is None or plain.weights.ess[0] < min(JUDGING, count / 5):
            return Fit(q, state.warp)
        aim = plain.warped(state.warp)
        return Fit(q, state.warp, aim.misfit(q), aim.divergence(q))

    def best_of_each(self, state: Fit, groups: Array) -> Fit:
        """The candidate of each group that explains the most weight."""
        if self._aim is None:
            return state
        q, aim = state.q, self._aim.warped(state.warp)
        totals = responsibility_moments(
            aim.x, aim.weights.scaled, q.log_density(aim.x), *q.terms, False
        )
        order = np.argsort(-totals[0][0], kind="stable")
        best = order[np.unique(groups[order], return_index=True)[1]]
        return Fit(select(q, np.isin(np.arange(len(groups)), best)), state.warp)

    def improve(self, state: Fit, allowance: int, may_warp: bool) -> Fit:
        """Refit, and then sample and refit in rounds for as long as that is worth it."""
        rounds = min(allowance // (ROUND * (self._target.dim + 2)), MOST_ROUNDS - 1)
        for number in range(rounds + 1):
            state = self.sample(state, allowance // rounds) if number else state
            if state.divergence < EXACT:
                break
            if self._aim is not None:
                state = self._refit(self._aim, state, may_warp and state.divergence > BENT)
        return state

    def _refit(self, plain: Aim, state: Fit, try_warp: bool) -> Fit:
        new = self._fitted(plain, state.q, state.warp, state.divergence)
        ess = plain.weights.ess[0]
        if not try_warp or state.divergence < parameters(self._target.dim) / (2 * ess):
            return new  # a fit from nothing would be noisier than this one is wrong
        bent = fit_warp(plain.x, plain.weights.scaled[0], state.warp.stretch)
        fits = [new]
        for warp in [bent] * bool(bent.layers) + [Warp()] * isinstance(state.warp.stretch, Logs):
            _, mean, covariance = weighted_moments(warp.forward(plain.x)[0], plain.weights.scaled)
            start = Mixture.full(np.ones((1, 1)), mean, covariance)
            if not np.isnan(start.log_det[0, 0]):
                fits.append(self._fitted(plain, start, warp, np.inf))
        return min(fits, key=lambda each: _loss(plain, each)) if len(fits) > 1 else new

    def _fitted(self, plain: Aim, q: Mixture, warp: Warp, divergence: float) -> Fit:
        aim = plain.warped(warp).stressed()
        q = fit(q, aim.x, aim.weights, aim.best_score(), self._rng, divergence)
        return Fit(q, warp, aim.misfit(q), divergence)


def _loss(plain: Aim, state: Fit) -> float:
    """The average gap, with Akaike's price of the components, and more for mass left uncovered."""
    aim, (_, size, dim) = plain.warped(state.warp), state.q.means.shape
    gaps = aim.gaps(state.q)
    price = (
        size * parameters(dim) + 4 * sum(len(d) for _, d in state.warp.layers)
    ) / aim.weights.ess[0]
    price /= 1 + parameters(dim) / (2 * max(state.divergence, 1e-9) * aim.weights.ess[0])
    return aim.average(gaps) + price + 10 * aim.average(gaps > aim.average(gaps) + 8)
