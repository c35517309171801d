"""No valid model raises an error from inside `auto`."""

import numpy as np
import pytest
from scipy import stats

import aisbench

SHAPES = {  # each with its slope
    "normal": (lambda z: -z * z / 2, lambda z: -z),
    "kink": (lambda z: -np.abs(z), lambda z: -np.sign(z)),
    "heavy": (lambda z: -1.5 * np.log1p(z * z), lambda z: -3 * z / (1 + z * z)),
    "two modes": (lambda z: -((np.abs(z) - 4) ** 2), lambda z: -2 * (z - 4 * np.sign(z))),
    "plateau": (lambda z: -(np.maximum(np.abs(z) - 2, 0) ** 2), lambda z: -2 * (z - z.clip(-2, 2))),
    "stairs": (lambda z: -np.abs(np.rint(z)), lambda z: 0 * z),
}


def random_model(rng):
    """With scales from 1e-6 to 1e6, and supports that are declared or not."""
    dim = rng.choice([1, 2, 3, 6, 8])
    scale = 10 ** rng.uniform(-6, 6) * 10 ** rng.uniform(-1, 1, dim)
    centre, lift = scale * rng.normal(0, rng.choice([0, 1, 30]), dim), rng.choice([0, 1e4, -1e7])
    shape, slope = SHAPES[rng.choice(list(SHAPES))]
    bound, width = rng.choice(["none", "none", "half", "slab"]), 10 ** rng.uniform(-3, 0)

    @np.errstate(all="ignore")
    def log_density(x):
        z = ((x - centre) / scale).clip(-1e100, 1e100)
        is_inside = {"none": True, "half": z[:, 0] > 0, "slab": np.abs(z.sum(axis=1)) < width}[
            bound
        ]
        return np.where(is_inside, lift + shape(z).sum(axis=1), -np.inf)

    ends = np.c_[centre - scale * rng.uniform(0, 9, dim), centre + scale * rng.uniform(0.1, 9, dim)]
    priors = [stats.norm, stats.cauchy, stats.uniform, stats.expon]
    arguments = [
        {"log_density": log_density, "dim": dim},
        {"log_density": log_density, "bounds": np.where(rng.random((dim, 2)) < 0.7, ends, None)},
        {"log_likelihood": log_density, "prior": [rng.choice(priors)(a, b - a) for a, b in ends]},
    ][rng.integers(3)]
    if rng.random() < 0.6:
        arguments["gradient"] = lambda x: slope(((x - centre) / scale).clip(-1e100, 1e100)) / scale
    return arguments


def check(seed, budgets):
    rng = np.random.default_rng(seed)
    arguments, budget = random_model(rng), int(np.exp(rng.uniform(*np.log(budgets))))
    result = aisbench.sample(**arguments, budget=budget, seed=seed)
    assert result.evaluations + result.gradient_evaluations <= budget
    is_finite = np.isfinite([result.log_z, *result.mean]).all()
    assert is_finite if result.status == "ok" else result.warnings


@pytest.mark.filterwarnings("ignore::aisbench.UnreliableWeightsWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(40))
def test_a_random_model_gives_a_result_within_its_budget(seed):
    check(seed, (1, 20_000) if seed % 8 else (55_000, 60_000))


@pytest.mark.filterwarnings("ignore::aisbench.UnreliableWeightsWarning")
@pytest.mark.parametrize("seed", [13, 48, 53])
def test_gradients_from_far_down_a_neck_raise_nothing(seed):
    """In each, the equations of the conditional Gaussian are singular."""
    budget, init = 3000 if seed % 4 else 5000, {"uniform": [-10, 10]}
    assert aisbench.sample("funnel", dim=10, budget=budget, init=init, seed=seed).warnings
