"""GRAMIS, O-PMC and CAIS on the banana, as one would write them from their algorithm boxes.

They use NumPy alone, with a loop over the proposals. Each returns its mean over the last half.
"""

import numpy as np
from scipy.special import logsumexp, softmax

from .in_numpy import Floats, Rng

B = 3.0


def straightened(x: Floats) -> Floats:
    z = x.copy()
    z[..., 1] += B * (x[..., 0] ** 2 - 1)
    return z


def log_pi(x: Floats) -> Floats:
    return -0.5 * (straightened(x) ** 2).sum(axis=-1)


def gradient(x: Floats) -> Floats:
    slope = -straightened(x)
    slope[0] += 2 * B * x[0] * slope[1]
    return slope


def curvature(x: Floats, otherwise: Floats) -> Floats:
    """The inverse of minus the Hessian, if that is positive definite."""
    minus = np.eye(len(x))
    minus[0, 1] = minus[1, 0] = 2 * B * x[0]
    minus[0, 0] += minus[0, 1] ** 2 + 2 * B * straightened(x)[1]
    return np.linalg.inv(minus) if is_definite(minus) else otherwise


def is_definite(matrix: Floats) -> bool:
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True


def log_normal(x: Floats, mean: Floats, covariance: Floats) -> Floats:
    lower = np.linalg.cholesky(covariance)
    z = (x - mean) @ np.linalg.inv(lower).T
    return -0.5 * (z * z).sum(axis=1) - np.log(lower.diagonal()).sum()


def draw(mean: Floats, covariance: Floats, K: int, rng: Rng) -> Floats:
    return mean + rng.standard_normal((K, len(mean))) @ np.linalg.cholesky(covariance).T


def dm_round(means: Floats, covariances: Floats, K: int, rng: Rng) -> tuple[Floats, Floats]:
    pairs = list(zip(means, covariances, strict=True))
    x = np.vstack([draw(*pair, K, rng) for pair in pairs])
    return x, log_pi(x) - logsumexp([log_normal(x, *pair) for pair in pairs], axis=0)


def backtracked(x: Floats, step: Floats) -> float:
    theta, before = 1.0, log_pi(x)
    while theta > 1e-9 and log_pi(x + theta * step) < before - 1e-9:
        theta /= 2
    return theta


def last_half(rounds: list[tuple[Floats, Floats]]) -> Floats:
    x, log_w = map(np.concatenate, zip(*rounds[len(rounds) // 2 :], strict=True))
    return softmax(log_w) @ x


def gramis(means: Floats, K: int, T: int, rng: Rng) -> Floats:
    """Without repulsion, as in the paper's table."""
    covariances, rounds = np.array([curvature(m, np.eye(len(m))) for m in means]), []
    for _ in range(T):
        for n, mean in enumerate(means):
            step = covariances[n] @ gradient(mean)
            means[n] = mean + backtracked(mean, step) * step
            covariances[n] = curvature(means[n], covariances[n])
        rounds.append(dm_round(means, covariances, K, rng))
    return last_half(rounds)


def o_pmc(means: Floats, K: int, T: int, rng: Rng) -> Floats:
    covariances, rounds = np.array([np.eye(len(m)) for m in means]), []
    for _ in range(T):
        x, log_w = dm_round(means, covariances, K, rng)
        rounds.append((x, log_w))
        for n in range(len(means)):
            survivor = x[n * K + rng.choice(K, p=softmax(log_w[n * K : (n + 1) * K]))]
            gamma = curvature(survivor, covariances[n])
            step = gamma @ gradient(survivor)
            theta = backtracked(survivor, step)
            means[n], covariances[n] = survivor + theta * step, theta * gamma
    return last_half(rounds)


def cais(means: Floats, K: int, T: int, rng: Rng) -> Floats:
    covariances, rounds, least = np.array([np.eye(len(m)) for m in means]), [], round(0.3 * K)
    for _ in range(T):
        for n, mean in enumerate(means):
            x = draw(mean, covariances[n], K, rng)
            log_w = log_pi(x) - log_normal(x, mean, covariances[n])
            rounds.append((x, log_w))
            w = steering = softmax(log_w)
            if 1 / (w @ w) < least:
                steering = softmax(np.minimum(log_w, np.sort(log_w)[-least]))
                mean = steering @ x
            fitted = (x - mean).T * steering @ (x - mean)
            means[n], covariances[n] = w @ x, fitted if is_definite(fitted) else covariances[n]
    return last_half(rounds)
