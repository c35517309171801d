from pathlib import Path

CENTRE = float(Path("centre.txt").read_text())


def f(x):
    return -0.5 * (x[:, 0] - CENTRE) ** 2
