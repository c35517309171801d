"""Importance weights: the one place where they are formed, transformed and summarised."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ...kernels import Array
from ...kernels.samplers import weights as kernels

# The least log weight that is not zero, and the log of what is added to every weight.
_UNDERFLOW = {
    "exact": (-math.inf, -math.inf),
    "stay": (-1075 * math.log(2), -math.inf),
    "floor": (-math.inf, math.log(1e-300)),
}


class Weights:
    """`(B, M)` weights: their `log`, and `scaled = exp(log - top)` with `top` the largest log."""

    def __init__(self, log: Array, scaled_and_top: tuple[Array, Array] | None = None) -> None:
        both: tuple[Array, Array] = scaled_and_top or kernels.scale(log)
        self.log, (self.scaled, self.top) = log, both

    @property
    def log_mean(self) -> Array:
        with np.errstate(divide="ignore"):
            return self.top + np.log(self.scaled.mean(axis=1))

    @cached_property
    def ess(self) -> Array:
        """The effective sample size, (sum w)^2 / sum w^2; 0 if no weight is finite."""
        return self.scaled.sum(axis=1) ** 2 / np.maximum((self.scaled**2).sum(axis=1), 1.0)


def log_ratio(log_pi: Array, log_q: Array, underflow: str = "exact") -> Array:
    """The log of the target over the proposal. `underflow` may imitate the linear scale."""
    return kernels.ratio(log_pi, log_q, *_UNDERFLOW[underflow])


def weigh(log_pi: Array, log_q: Array, underflow: str = "exact") -> Weights:
    log_w, scaled, top = kernels.weigh(log_pi, log_q, *_UNDERFLOW[underflow])
    return Weights(log_w, (scaled, top))


def clip(log_w: Array, count: int) -> Array:
    """Cap the weights at the `count`-th largest (Koblents and Míguez 2015, Eq. 5).

    If fewer than `count` are finite, the cap is the smallest finite one.
    """
    rank = max(log_w.shape[1] - count, 0)
    cap = np.partition(log_w, rank, axis=1)[:, rank]
    least_finite = np.where(log_w > -np.inf, log_w, np.inf).min(axis=1)
    return np.minimum(log_w, np.maximum(cap, least_finite)[:, None])


def temper_to(log_w: Array, ess: float) -> Array:
    """Each row to the power, from 1e-12 to 1, at which its ESS is `ess`."""
    return log_w * kernels.power_for(log_w, float(ess))[:, None]


def transformed(weights: Weights, transform: Any, t: int, T: int) -> Weights:
    """The weights that steer iteration `t` of `T`, counted from 0.

    `temper: sigmoid` raises them to 1 / (1 + exp(T/2 - (t + 1))). With `below_ess`, a trial whose
    plain weights have at least that ESS keeps them.
    """
    if transform == "none":
        return weights
    if "clip" in transform:
        count = transform["clip"]
        log_w = clip(weights.log, round(weights.log.shape[1] ** 0.5) if count == "sqrt" else count)
    else:
        power = transform["temper"]
        if power == "sigmoid":
            power = 1 / (1 + math.exp(min(T / 2 - (t + 1), 600)))
        log_w = power * weights.log
    if "below_ess" in transform:
        log_w = np.where((weights.ess < transform["below_ess"])[:, None], log_w, weights.log)
    return Weights(log_w)
