import numpy as np


def f(x):
    return 20 * np.cos(np.radians(x[:, 0]))
