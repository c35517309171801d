"""What a model costs beside its likelihood: SciPy's priors, and compiling a NumPyro model."""

import cProfile
import pstats
import time
import warnings
from functools import partial
from typing import Any

import jax
import numpy as np
import numpyro
from numpyro import distributions
from scipy import special, stats

import aisbench

from ..common import show, show_machine
from .clock import seconds

ROWS, DIM = 208, 61  # as in the logistic regression on the sonar data
RNG = np.random.default_rng(1)
DESIGN = RNG.normal(size=(ROWS, DIM))
LABELS = RNG.random(ROWS) < special.expit(DESIGN @ RNG.normal(0, 0.3, DIM))
SIGNED = DESIGN * np.where(LABELS, 1, -1)[:, None]


def log_likelihood(x: Any) -> Any:
    return special.log_expit(x @ SIGNED.T).sum(axis=1)


def share_of_the_prior(prior: Any) -> list[float]:
    """The run's CPU seconds, and the percentage that goes to the map and to SciPy's densities."""
    profile = cProfile.Profile(time.process_time)
    profile.runcall(aisbench.sample, log_likelihood=log_likelihood, prior=prior)
    found: Any = pstats.Stats(profile)
    of_the_map = [
        cumulative
        for (file, _, name), (*_, cumulative, _) in found.stats.items()
        if file.endswith("space.py") and name in ("forward", "points", "inverse", "__init__")
    ]
    return [found.total_tt, 100 * sum(of_the_map) / found.total_tt]


def regression(design: Any, labels: Any) -> None:
    scale = numpyro.sample("scale", distributions.HalfNormal())
    slopes = numpyro.sample("slopes", distributions.Normal().expand([design.shape[1]]))
    numpyro.sample("labels", distributions.Bernoulli(logits=design @ slopes * scale), obs=labels)


def compiling() -> list[list[Any]]:
    """The same run twice: only the first compiles."""
    design, signed = DESIGN[:, :10], SIGNED[:, :10]
    began = time.perf_counter()
    models = {"from_numpyro": aisbench.Model.from_numpyro(regression, design, LABELS)}
    making = time.perf_counter() - began
    by_hand = jax.jit(lambda x: jax.nn.log_sigmoid(x @ signed.T).sum(axis=1))
    models["jax.jit"] = aisbench.Model(log_likelihood=by_hand, prior=[stats.norm()] * 10)
    rows = []
    for (name, model), before in zip(models.items(), (making, 0), strict=True):
        first, second = (seconds(partial(aisbench.sample, model)) for _ in range(2))
        rows.append([name, before + first, second, before + first - second])
    return rows


if __name__ == "__main__":
    show_machine()
    warnings.simplefilter("ignore", aisbench.UnreliableWeightsWarning)
    aisbench.sample(log_likelihood=lambda x: -np.abs(x).sum(axis=1), prior=[stats.t(3)] * 2)
    priors = {
        "normal": [stats.norm()] * DIM,
        "Student-t, each with its own scale": [stats.t(7, 0, 1 + d / DIM) for d in range(DIM)],
    }
    rows = [[name, *share_of_the_prior(prior)] for name, prior in priors.items()]
    show(f"Logistic regression in {DIM}-D", ["prior", "CPU seconds", "percent in the prior"], rows)
    show("Seconds", ["", "first run", "second", "compiling"], compiling())
