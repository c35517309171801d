"""How far a set of importance weights can be trusted."""

import math

import numpy as np

from ...kernels import Array

PROBABLY_WRONG = "the result is probably wrong"  # how a warning of the graver kind begins
K_LIMIT = 0.7
LEAST_ESS = 20
_TAIL = 4096  # weights, which are all that the fit uses of up to 1.8 million
_HARMLESS = 0.5  # an ESS of this share of the weighted samples shows that a tail does no harm


def perplexity(normalised: Array) -> float:
    """`exp(entropy) / n` (Cappé et al. 2008); 0 without any weight."""
    held = normalised[normalised > 0]
    return math.exp(-float(held @ np.log(held))) / len(normalised) if len(held) else 0.0


def autocorrelation_time(states: Array) -> float:
    """Of `(S, D, N)` states of N chains, in the slowest coordinate, by their averages' scatter."""
    between, whole = states.mean(axis=0).var(axis=1), states.var(axis=(0, 2))
    shares = np.divide(between, whole, out=np.ones_like(whole), where=whole > 0)
    return max(len(states) * float(shares.max()), 1.0)


def pareto_k(w: Array, count: int | None = None) -> float:
    """The shape of a generalized Pareto fit to the largest weights (Vehtari et al. 2024).

    The fit is the posterior mean of Zhang and Stephens (2009), shrunk towards 0.5 with the weight
    of ten observations. It is inf if fewer than five weights exceed the rest. `w` may be just the
    largest of `count` weights.
    """
    count = count or len(w)
    size = math.ceil(min(count / 5, 3 * math.sqrt(count)))
    largest = np.sort(w)[-size - 1 :]
    excess = largest[largest > largest[0]] - largest[0]
    n = len(excess)
    if n < 5:
        return math.inf
    points = 30 + math.isqrt(n)
    quartile = excess[int(n / 4 + 0.5) - 1]
    with np.errstate(all="ignore"):
        rates = 1 / excess[-1] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile)
        shapes = np.log1p(-np.outer(rates, excess)).mean(axis=1)
        profile = n * (np.log(-rates / shapes) - shapes - 1)
        posterior = np.exp(profile - profile.max())
        shape = np.log1p(-(rates @ posterior / posterior.sum()) * excess).mean()
    return float((n * shape + 10 * 0.5) / (n + 10)) if np.isfinite(shape) else math.inf


def k_limit(count: int) -> float:
    """The largest k at which so many samples give a reliable estimate (Vehtari et al. 2024)."""
    return min(1 - 1 / math.log10(max(count, 11)), K_LIMIT)


class Tail:
    """The largest log weights of each trial, and how many have weight, in constant memory."""

    def __init__(self, batch: int) -> None:
        self.largest, self.held = np.empty((batch, 0)), np.zeros(batch)
        self._waiting: list[Array] = []
        self._count = 0

    def add(self, log_w: Array) -> None:
        self._waiting.append(log_w.copy())
        self._count += log_w.shape[1]
        if self._count > 4 * _TAIL:
            self.settle()

    def settle(self) -> None:
        self.held += sum((part > -np.inf).sum(axis=1) for part in self._waiting)
        ordered = np.sort(np.hstack([self.largest, *self._waiting]), axis=1)
        self.largest = ordered[:, -_TAIL:].copy()
        self._waiting, self._count = [], 0


def distrust(ess: float, k: float, held: float, count: int) -> str | None:
    """Why the weights cannot be trusted, or None. `held` of the `count` samples have weight."""
    if ess == 0:
        return "no sample has a finite weight; move init onto the target's support, or raise sigma"
    advice = "raise the budget, widen the proposals (sigma, or df for heavy tails), or move init"
    if ess < LEAST_ESS:
        return f"the effective sample size is only {ess:.3g}; {advice}"
    if k > (limit := k_limit(count)) and ess < _HARMLESS * held:
        return f"the weights have a heavy tail (Pareto k = {k:.2f}, over {limit:.2g}); {advice}"
    return None
