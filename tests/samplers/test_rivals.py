"""Each adapter against its package, called directly on the same model with the same seed."""

import json
import warnings
from dataclasses import replace
from functools import partialmethod

import dynesty
import emcee
import nautilus
import numpy as np
import pytest
from scipy import special, stats
from support import cli, seeds, streams, target_of, trials, write

import aisbench
from aisbench.samplers import SAMPLERS
from aisbench.samplers.rivals.bridge import seed_of
from aisbench.toolkit.harness.trials import run_trials

approx = pytest.approx
SEED = seed_of(streams())
SMALL = {"nautilus": 100, "dynesty": 50, "emcee": 20}
every_rival = pytest.mark.parametrize(("name", "N"), SMALL.items())


@pytest.fixture(autouse=True)
def networks(request, monkeypatch):
    """nautilus trains them for a second a bound, so it has none unless a test asks."""
    if not getattr(request, "param", False):
        plain = partialmethod(nautilus.Sampler.__init__, n_networks=0)
        monkeypatch.setattr(nautilus.Sampler, "__init__", plain)


def log_likelihood(x):
    return -2 * ((x - [1.0, -0.5]) ** 2).sum(axis=-1)


def model(function=log_likelihood, prior=None):
    return target_of(log_likelihood=function, prior=[prior or stats.norm()] * 2)


def in_box(u):
    return 8 * u - 4


def adapted(name, target, budget, **more):
    """The trial's results, and its samples."""
    sampler = SAMPLERS[name]
    settings = sampler.complete({"N": SMALL[name], "budget": budget, **more}, target)
    out, results = run_trials(sampler, target, settings, seeds(1), seeds(1), keep=True)
    return {key: value[0] for key, value in results.items()}, out.samples()[0][0].T


@pytest.mark.parametrize(
    ("networks", "budget", "discards"),
    [(False, 5000, True), (False, 2900, True), (True, 350, False)],
    indirect=["networks"],
)
def test_nautilus_is_nautilus(budget, discards):
    direct = nautilus.Sampler(in_box, log_likelihood, 2, n_live=100, vectorized=True, seed=SEED)
    direct.run(n_like_max=budget // 100 * 100, discard_exploration=True)
    direct.discard_exploration = discards
    points, log_w, _ = direct.posterior()
    ours, samples = adapted("nautilus", model(prior=stats.uniform(-4, 8)), budget)
    assert samples == approx(points, abs=1e-9)
    assert ours["mean"] == approx(np.exp(log_w) @ points)
    assert (ours["log_z"], ours["evaluations"]) == (approx(direct.log_z), direct.n_like)


def test_nautilus_spends_what_its_own_rule_leaves():
    results, _ = adapted("nautilus", model(), 19_950)
    assert results["evaluations"] == 19_900 and results["ess"] > 13_000


@every_rival
def test_a_rival_at_the_cpu_limit_reports_what_it_has(monkeypatch, name, N):
    calls = [0]
    target = model(lambda x: calls.append(calls[-1] + len(x)) or log_likelihood(x))
    monkeypatch.setattr("time.process_time", lambda: calls[-1])  # a second for each evaluation
    sampler = SAMPLERS[name]
    settings = sampler.complete({"N": N, "budget": 10_000}, target)
    results = run_trials(sampler, target, settings, seeds(1), seeds(1), cpu_limit=700)[1]
    assert results["out_of_time"] and 700 < results["evaluations"] < 3000
    assert results["mean"][0] == approx([0.8, -0.4], abs=0.3)


def test_dynesty_merges_runs_until_the_budget_is_spent():
    lone, merged = (adapted("dynesty", model(), 8000, draws="uniform", merge=m)[0] for m in (0, 1))
    assert lone["evaluations"] < 3000 and 7700 < merged["evaluations"] <= 8000
    assert merged["log_z_se"] < lone["log_z_se"] / 1.5
    assert abs(merged["log_z"] - (-0.5 - np.log(5))) < 3 * merged["log_z_se"]


@pytest.mark.parametrize(
    "arguments",
    [
        {"prior": [stats.uniform(-4, 8)] * 2},
        {"prior": [stats.norm(1, 2), stats.uniform(-4, 8)], "bounds": [[-np.inf, np.inf], [0, 1]]},
        {"prior": {"a": 0.5, "b": stats.halfcauchy()}},
        {"prior": {"shares": stats.dirichlet([2, 3])}},
        {"prior": stats.multivariate_normal([0, 0]), "bounds": [0, 9]},
        {"prior_transform": in_box, "dim": 2},
    ],
)
def test_one_point_of_the_cube_has_the_likelihood_that_a_batch_gives(arguments):
    free = target_of(log_likelihood=log_likelihood, **arguments).free()
    y = streams().normal(free.dim, 20)
    expected = free.log_density(y)[0] - free.prior.log_density(y)[0]
    assert [free.log_likelihood_on_cube(u) for u in special.ndtr(y[0].T)] == approx(expected)


@pytest.mark.parametrize(
    ("draws", "options"), [("auto", {}), ("uniform", {"sample": "unif", "bootstrap": 0})]
)
def test_dynesty_is_dynesty(draws, options):
    rng = np.random.default_rng(SEED)
    direct = dynesty.NestedSampler(log_likelihood, in_box, 2, nlive=50, rstate=rng, **options)
    direct.run_nested(print_progress=False)
    found = direct.results
    ours, samples = adapted("dynesty", model(prior=stats.uniform(-4, 8)), 100_000, draws=draws)
    assert samples == approx(found.samples, abs=1e-9)
    assert ours["mean"] == approx(found.importance_weights() @ found.samples)
    assert [ours["log_z"], ours["log_z_se"]] == approx([found.logz[-1], found.logzerr[-1]])
    assert ours["evaluations"] == direct.ncall


@pytest.mark.parametrize(
    ("moves", "move", "steps"),
    [("stretch", emcee.moves.StretchMove, 30), ("differential", emcee.moves.DEMove, 8)],
)
def test_emcee_is_emcee(moves, move, steps):
    direct = emcee.EnsembleSampler(20, 2, lambda x: log_likelihood(x) - 0.5 * x @ x, moves=move())
    direct.random_state = np.random.RandomState(SEED).get_state()
    direct.run_mcmc(streams().normal(2, 20)[0].T, 400)
    ours, samples = adapted("emcee", model(), 20 * 401, moves=moves)
    assert samples == approx(direct.get_chain(discard=200, flat=True))
    assert np.isnan(ours["log_z"]) and ours["evaluations"] == 20 * 401
    assert steps / 3 < len(samples) / ours["ess"] < 3 * steps  # in which a walker forgets


@pytest.mark.parametrize(("dim", "walkers"), [(2, 8), (60, 124)])
def test_emcees_walkers_go_with_the_dimension(dim, walkers):
    assert SAMPLERS["emcee"].complete({}, target_of(log_density=np.sum, dim=dim))["N"] == walkers


@every_rival
def test_the_budget_is_a_cap_and_every_evaluation_counts(name, N, capsys):
    calls = []
    target = model(lambda x: calls.append(len(x)) or 1e4 * log_likelihood(x))
    results = trials(name, target, N=N, budget=333)
    assert 300 <= sum(calls) == results["evaluations"][0] <= 333
    assert np.isfinite(results["mean"]).all()
    assert capsys.readouterr() == ("", "")


@every_rival
def test_a_run_that_the_budget_cuts_short_says_so(name, N):
    with pytest.warns(aisbench.UnreliableWeightsWarning) as caught:
        aisbench.sample("egg_box", algorithm=name, N=N, budget=200)
    assert any("or lower N" in str(each.message) for each in caught)


@every_rival
def test_a_density_without_a_prior_is_not_cut_off_by_init(name, N, here):
    result = aisbench.sample(
        log_likelihood, 2, algorithm=name, N=N, budget=2400, init={"uniform": [-1, 1]}
    )
    assert result.mean == approx([1, -0.5], abs=5 * result.mean_se.max())
    assert result.mean_se.max() < 0.1
    if name != "emcee":
        assert abs(result.log_z - np.log(np.pi / 2)) < 4 * result.log_z_se < 1.2
    result.save("saved.npz")
    assert str(aisbench.Result.load("saved.npz")) == str(result)
    assert "nan" not in str(result)


@every_rival
def test_results_are_on_the_models_own_scale(name, N):
    prior = {"held": 2.0, "shares": stats.dirichlet([2, 3]), "count": stats.poisson(4)}
    shares = aisbench.Model(log_likelihood=lambda x: np.log(x[:, 1]), prior=prior)
    with warnings.catch_warnings(action="ignore", category=aisbench.UnreliableWeightsWarning):
        result = aisbench.sample(shares, algorithm=name, N=2 * N, budget=6000)
    assert result.mean == approx([2, 0.5, 0.5, 4], rel=0.15)
    assert name == "emcee" or abs(result.log_z - np.log(0.4)) < 4 * result.log_z_se


@every_rival
def test_a_support_out_of_reach_gives_a_degenerate_trial(name, N):
    results = trials(name, model(lambda x: np.full(len(x), -np.inf)), N=N, budget=500)
    assert np.isnan(results["mean"]).all() and results["ess"] == 0
    assert results.keys() == trials(name, model(), N=N, budget=500).keys()


@every_rival
def test_a_models_error_passes_through_without_noise(name, N, capsys):
    with pytest.raises(aisbench.TargetError, match="is nan at x"):
        trials(name, model(lambda x: special.xlogy(1, x[:, 0])), N=N, budget=500)
    assert capsys.readouterr() == ("", "")


@every_rival
def test_a_models_warning_passes_through(name, N):
    def uneasy(x):
        warnings.warn("from the model", stacklevel=1)
        return log_likelihood(x)

    with pytest.warns(UserWarning, match="from the model"):
        trials(name, model(uneasy), N=N, budget=200)


@pytest.mark.parametrize(
    ("name", "dim", "settings", "message"),
    [
        ("nautilus", 1, {}, "two coordinates"),
        ("nautilus", 2, {"budget": 50}, "less than the 100 evaluations"),
        ("dynesty", 2, {"budget": 400}, "less than the 500 evaluations"),
        ("dynesty", 30, {"N": 60}, "more than two live points"),
        ("emcee", 60, {"N": 100}, "two walkers"),
        ("emcee", 2, {"budget": 15}, "less than the 16 evaluations"),
    ],
)
def test_settings_that_cannot_work_are_refused(name, dim, settings, message):
    with pytest.raises(aisbench.InputError, match=message):
        aisbench.sample(lambda x: -(x**2).sum(axis=1), dim, algorithm=name, **settings)


def test_without_the_package_a_run_says_how_to_get_it(here, monkeypatch):
    monkeypatch.setitem(SAMPLERS, "emcee", replace(SAMPLERS["emcee"], package="no_such_package"))
    with pytest.raises(aisbench.InputError, match=r"to run emcee, .* 'aisbench\[rivals\]'"):
        aisbench.sample("toy5", algorithm="emcee")
    for text in "target: toy5\nalgorithm: emcee", "extends: auto\nalgorithm: emcee":
        assert "aisbench[rivals]" in cli("run", write("c.yaml", text), status=2).stderr
    namesake = write("suite.yaml", "target: toy5\nalgorithm: emcee")
    assert "aisbench[rivals]" in cli("run", namesake, status=2).stderr
    assert not (here / "results").exists()


def test_without_the_package_a_bundled_config_shows_its_reference_row(here, monkeypatch):
    monkeypatch.setitem(SAMPLERS, "gapis", replace(SAMPLERS["gapis"], package="no_such_package"))
    only = ["--only", "algorithm=[gapis, lais]", "--only", "target=toy5", "--only", "budget=5000"]
    assert "to run gapis, install" in cli("run", "suite", "--trials", 2, "--jobs", 1, *only).stderr
    assert set(aisbench.load("results/suite")["algorithm"]) == {"lais"}
    entries = json.loads(cli("table", "results/suite", "--format", "json").stdout)
    assert {entry["row"] for entry in entries if entry["reference"]} == {"GAPIS"}
