"""The tutorial runs, and prints what it shows."""

import re
import shutil

import numpy as np
import pytest
from scipy.special import logsumexp
from support import ROOT

import aisbench

PAGE = (ROOT / "docs/tutorial.md").read_text("utf-8")


def log_evidence(space, likelihood, prior, boxes):
    """By a midpoint rule."""
    axes = [low + (high - low) * (np.arange(40) + 0.5) / 40 for low, high in boxes]
    x = np.stack(np.meshgrid(*axes), -1).reshape(-1, len(axes))
    log_pi = space[likelihood](x, *space["args"])
    log_pi += sum(p.logpdf(column) for p, column in zip(space[prior].values(), x.T, strict=True))
    return logsumexp(log_pi) + np.log([axis[1] - axis[0] for axis in axes]).sum()


@pytest.mark.filterwarnings("error::aisbench.UnreliableWeightsWarning")
def test_the_tutorial(here):
    shutil.copy(ROOT / "examples/decay/counts.csv", here)
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)), space := {})
    assert (here / "corner.png").read_bytes().startswith(b"\x89PNG")
    for name, row in aisbench.Result.load("decay.npz").summary().iterrows():
        shown = re.search(rf"^{name} +(\S+) +(\S+)", PAGE, re.MULTILINE).groups()
        assert row[["mean", "sd"]].tolist() == pytest.approx(list(map(float, shown)), rel=0.01)
    boxes = [(50, 110), (4, 18), (0, 10)]
    exact = log_evidence(space, "log_likelihood", "prior", boxes)
    exact -= log_evidence(space, "without_background", "simpler", boxes[:2])
    assert space["log_factor"] == pytest.approx(exact, abs=0.01)
    assert space["full"].log_z - space["bare"].log_z == pytest.approx(exact, abs=0.01)
    shown = re.findall(r"log Bayes factor[\w ]*: (\d\S+)", PAGE)
    shown += re.findall(r"^none +\S+ +-(\S+)", PAGE, re.MULTILINE)
    assert list(map(float, shown)) == pytest.approx([exact] * 2, abs=0.01)
