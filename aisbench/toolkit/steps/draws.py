"""The draws of Markov chains, and the error of their averages."""

from dataclasses import dataclass

import numpy as np

from ...kernels import Array

_BATCHES = 128  # of one chain. They also hide the order of an ensemble's walkers


@dataclass(frozen=True)
class Draws:
    """`(D, chains, steps)` points, and their `(chains, steps)` log densities."""

    x: Array
    log_pi: Array

    @classmethod
    def joined(cls, parts: list["Draws"]) -> "Draws":
        x, log_pi = zip(*((part.x, part.log_pi) for part in parts), strict=True)
        return cls(np.concatenate(x, axis=-1), np.concatenate(log_pi, axis=-1))

    def split(self, share: float) -> tuple["Draws", "Draws"]:
        """That share of the steps, and the later ones."""
        at = int(share * self.log_pi.shape[1])
        earlier = Draws(self.x[..., :at], self.log_pi[:, :at])
        return earlier, Draws(self.x[..., at:], self.log_pi[:, at:])

    @property
    def points(self) -> Array:
        return self.x.reshape(len(self.x), -1)


def variance_of_sum(values: Array) -> Array:
    """Over the last two axes, which are chains and steps.

    The autocovariances of batches are added while they are positive (Geyer 1992). They are taken
    about the mean of all chains, so that a chain that stays apart counts as one long excursion.
    """
    steps = values.shape[-1]
    edges = np.linspace(0, steps, min(_BATCHES, steps), endpoint=False).astype(int)
    sums = np.add.reduceat(values - values.mean(axis=(-2, -1), keepdims=True), edges, axis=-1)
    power = (np.abs(np.fft.rfft(sums, 2 * len(edges))) ** 2).sum(axis=-2)
    by_lag = np.fft.irfft(power)[..., : len(edges) + len(edges) % 2]
    pairs = by_lag[..., ::2] + by_lag[..., 1::2]
    total = 2 * (pairs * np.cumprod(pairs > 0, axis=-1)).sum(axis=-1) - by_lag[..., 0]
    return np.maximum(total, by_lag[..., 0])


def effective_size(values: Array) -> Array:
    """The independent draws that these are worth, for their average."""
    count, variance = values.shape[-2] * values.shape[-1], variance_of_sum(values)
    with np.errstate(all="ignore"):
        return np.fmin(count**2 * values.var(axis=(-2, -1)) / variance, count)


def r_hat(values: Array) -> Array:
    """Of the halves of the chains (Gelman et al. 2013). It is NaN for a constant."""
    half = values.shape[-1] // 2
    halves = np.concatenate([values[..., :half], values[..., -half:]], axis=-2)
    with np.errstate(all="ignore"):
        between = halves.mean(axis=-1).var(axis=-1, ddof=1)
        return np.sqrt((half - 1) / half + between / halves.var(axis=-1, ddof=1).mean(axis=-1))
