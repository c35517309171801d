"""A sampler that has not reached the mass says so, and one that has does not."""

import json

import numpy as np
import pytest
from scipy import stats
from scipy.special import hyp1f1
from support import cli, write

import aisbench
from aisbench.toolkit.steps.convergence import barren_spell, drift, lost_mass

pytestmark = pytest.mark.filterwarnings("ignore::aisbench.UnreliableWeightsWarning")


def bell(centre=0.0, width=1.0):
    return lambda x: -0.5 * (((x - centre) / width) ** 2).sum(axis=1)


def is_alarmed(*model, **settings):
    return any("has not converged" in text for text in aisbench.sample(*model, **settings).warnings)


@pytest.mark.parametrize(
    ("algorithm", "unreached", "settings"),
    [
        ("tempered_smc", bell(-300), {}),
        ("tempered_smc", bell(width=500), {}),
        ("annealed_is", bell(5000), {}),
        ("annealed_is", bell(width=500), {}),
        ("parallel_mh", bell(60), {"sigma": 1}),
        ("npmc", bell(50), {}),
        ("dm_pmc", bell(3000), {"sigma": 3, "T": 1000}),
        ("quadrature", bell(width=4), {}),
    ],
)
def test_it_tells_a_mass_that_was_not_reached(algorithm, unreached, settings):
    assert is_alarmed(unreached, 2, algorithm=algorithm, **settings)
    assert not is_alarmed(bell(0.5), 2, algorithm=algorithm, **settings)


@pytest.mark.parametrize("centre", [-25, 0])
def test_a_nested_sampler_tells_a_mass_beyond_its_cube(centre):
    assert is_alarmed(bell(centre), 1, algorithm="dynesty", N=25, budget=20_000) == bool(centre)


@pytest.mark.parametrize("ends", [{"bounds": (-4, 4)}, {"prior": [stats.uniform(-4, 8)] * 2}])
def test_a_grid_may_end_where_the_support_does(ends):
    key = "log_likelihood" if "prior" in ends else "log_density"
    assert not is_alarmed(**{key: bell(width=4)}, dim=2, algorithm="quadrature", **ends)


@pytest.mark.parametrize(
    ("log_z", "ess", "is_told"),
    [([0, -0.8], [900, 100], 1), ([0, -0.4], [900, 100], 0), ([3, 0], [5, 100], 0)],
)
def test_a_last_iteration_that_finds_less_than_an_earlier_one(log_z, ess, is_told):
    """With these ESS, chance allows 4 sqrt(1/900 + 1/100) = 0.42. Five samples show nothing."""
    assert bool(lost_mass(np.array(log_z), np.array(ess))) == is_told


def test_a_gaussian_that_misses_a_pole_says_so():
    model = {"log_likelihood": lambda x: -9 * x[:, 0], "prior": [stats.beta(0.08, 1)]}
    with pytest.warns(aisbench.UnreliableWeightsWarning) as said:
        for seed in range(30):
            result = aisbench.sample(**model, algorithm="npmc", budget=10_000, seed=seed)
            assert result.warnings or abs(result.log_z - np.log(hyp1f1(0.08, 1.08, -9))) < 0.5
    assert any("an earlier iteration" in str(each.message) for each in said)


def test_a_table_marks_it(here):
    starts = "[{init: {uniform: [-20, 20]}}, {init: {uniform: [900, 901]}}]"
    algorithms = "[tempered_smc, {name: npmc, K: 4000, sigma: 9}]"
    config = f"{{target: {{name: banana, dim: 2}}, algorithm: {algorithms}, cases: {starts}, "
    cli("run", write("c.yaml", config + "budget: 6e4, trials: 3, tables: {columns: init}}"))
    entries = json.loads(cli("table", "results", "--format", "json").stdout)
    assert [entry["unreliable"] for entry in entries if "900" in entry["column"]] == [True, True]
    assert not entries[0]["unreliable"]


@pytest.mark.parametrize(("shift", "scale", "is_told"), [(0, 1, 0), (0.5, 1, 1), (0, 0.6, 1)])
def test_a_drift_of_the_mean_or_the_spread(shift, scale, is_told):
    early, late = np.random.default_rng(1).normal(size=(2, 1, 30, 1000))
    assert bool(drift(shift + scale * early, late, np.ones(1000))) == is_told


@pytest.mark.parametrize(
    ("weights", "share"), [([1] * 10, None), ([1e-9] + [1] * 9, None), ([1e-9, 1, 1, 1e-9], "50%")]
)
def test_a_barren_spell(weights, share):
    found = barren_spell(np.arange(1, len(weights) + 1), np.log(np.cumsum(weights)))
    assert share in found if share else found is None
