"""A user's models and sampler, as the manual of release 2 has them written."""

import os

import numpy as np
from scipy import stats

OBSERVED = np.array([0.5, 1.5, 1.0])
prior = {"centre": stats.norm(0, 2), "spare": stats.Normal()}
# The data are jointly normal, and `spare` does not enter the likelihood.
LOG_Z = stats.multivariate_normal(np.zeros(3), np.eye(3) + 4).logpdf(OBSERVED)
MEAN = [OBSERVED.sum() / 3.25, 0]


def log_likelihood(x, observed=OBSERVED, scale=1.0):
    return stats.norm.logpdf(observed, x[:, :1], scale).sum(axis=1)


def gradient(x, observed=OBSERVED, scale=1.0):
    return np.c_[(observed - x[:, :1]).sum(axis=1) / scale**2, np.zeros(len(x))]


def hessian(x, observed=OBSERVED, scale=1.0):
    return np.tile([[-len(observed) / scale**2, 0], [0, 0]], (len(x), 1, 1))


def fragile(point):
    """Half a normal density in two dimensions."""
    if point[0] < 0:
        raise ArithmeticError("on purpose")
    return -0.5 * point @ point


def counted(x, centre):
    """It leaves a byte for each point in the file that COUNT names."""
    with open(os.environ.get("COUNT", os.devnull), "ab") as count:  # noqa: PTH123
        count.write(b"." * len(x))
    return -0.5 * ((x - centre) ** 2).sum(axis=1)


class Bell:
    def log_density(self, x):
        return -0.5 * (x**2).sum(axis=1)


bell = Bell()


def sampler(target, rng, K):
    x = rng.normal(0, 10, (K, target.dim))
    return x, target.log_density(x) - stats.norm.logpdf(x, 0, 10).sum(axis=1)


def make_target(width=1):
    """What a package registers as a target."""
    return {
        "log_density": lambda x: -0.5 * (x**2).sum(axis=1) / width**2,
        "gradient": lambda x: -x / width**2,
        "hessian": lambda x: np.tile(-np.eye(2) / width**2, (len(x), 1, 1)),
        "dim": 2,
        "names": ["left", "right"],
        "bounds": [-20, 20],
        "mean": [0, 0],
    }
