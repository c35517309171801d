from pathlib import Path

import numpy as np

CENTRE = float(Path("centre.txt").read_text())


def f(x):
    return -0.5 * (x[:, 0] - CENTRE) ** 2


def sampler(target, rng, K):
    x = rng.uniform(-5, 5, (K, 1))
    return x, target.log_density(x) + np.log(10)
