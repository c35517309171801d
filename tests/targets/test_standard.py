"""The field's standard problems: each truth is confirmed in another way than it is computed."""

import json

import numpy as np
import pytest
from scipy import special, stats
from sklearn.datasets import load_breast_cancer
from support import cli, frame, write

import aisbench
from aisbench.targets import TARGETS
from aisbench.targets.standard import cancer, schools
from aisbench.targets.standard.posterior import midpoints

approx = pytest.approx


def assert_truth(target, x, log_masses, tolerance):
    """Against `(n, dim)` points whose masses add up to Z."""
    (mean, log_z), deviations = target.truth(), target.deviations()
    shares, z = special.softmax(log_masses), (x - mean) / deviations
    assert special.logsumexp(log_masses) == approx(log_z, abs=tolerance)
    assert shares @ z == approx(0, abs=tolerance)
    assert np.sqrt(shares @ z**2) == approx(1, abs=tolerance)


@pytest.mark.parametrize(
    ("name", "dim", "nodes"),
    [
        ("loggamma", 3, 90),
        ("gaussian_shells", 2, 300),
        ("gaussian_shells", 3, 110),
        ("egg_box", None, 501),
        ("rosenbrock", 2, 700),
        ("rastrigin", 2, 301),
        ("many_well", 3, 70),
        ("forty_gaussians", 2, 200),
        ("student_mixture", 2, 300),
        ("spike_and_slab", 3, 130),
    ],
)
def test_the_truth_is_that_of_the_density_on_a_plain_grid(name, dim, nodes):
    target = TARGETS[name](**({"dim": dim} if dim else {}))
    axes = [midpoints(*target.ends, nodes)] * target.dim
    x = np.stack(np.meshgrid(*axes)).reshape(target.dim, -1)
    log_masses = target.log_density(x[None])[0] + target.log_volume - np.log(x.shape[1])
    assert_truth(target, x.T, log_masses, 1e-3)


@pytest.mark.parametrize(
    ("name", "settings", "log_z", "digit"),
    [
        ("egg_box", {}, 235.856, 1e-3),
        ("gaussian_shells", {"dim": 2}, -1.75, 0.01),
        ("gaussian_shells", {"dim": 10}, -14.59, 0.01),
        ("gaussian_shells", {"dim": 20}, -36.09, 0.01),
        ("loggamma", {"dim": 30}, 0, 1e-4),
    ],
)
def test_the_evidence_that_the_literature_gives(name, settings, log_z, digit):
    assert TARGETS[name](**settings).truth()[1] == approx(log_z, abs=digit / 2)


def test_loggamma_is_made_of_scipys_densities():
    x = np.random.default_rng(0).uniform(0.2, 0.8, (9, 6))
    skewed, normal = (
        [family(mode, 1 / 30).pdf(x) for mode in (1 / 3, 2 / 3)]
        for family in (stats.gumbel_l, stats.norm)
    )
    factors = np.c_[
        sum(skewed)[:, 0] / 2, sum(normal)[:, 1] / 2, skewed[1][:, 2:4], normal[1][:, 4:]
    ]
    assert TARGETS["loggamma"](dim=6).log_likelihood(x) == approx(np.log(factors).sum(axis=1))


def test_a_longer_rosenbrock_chain_by_importance_sampling_along_its_ridge():
    target, width = TARGETS["rosenbrock"](dim=4), 0.5**0.5 / 10
    u = stats.qmc.Sobol(4, rng=0).random_base2(18)
    x = np.c_[4 * u[:, 0] - 2, width * special.ndtri(u[:, 1:])]
    log_q = stats.norm.logpdf(x[:, 1:], 0, width).sum(axis=1) - np.log(4)
    for d in range(1, 4):
        x[:, d] += x[:, d - 1] ** 2
    assert_truth(target, x, target.log_density(x.T[None])[0] - log_q - np.log(len(x)), 0.01)


def test_eight_schools_by_draws_of_the_hierarchical_prior():
    target, u = TARGETS["eight_schools"](), stats.qmc.Sobol(10, rng=0).random_base2(18)
    hyper = stats.norm(0, schools.SCALE), stats.halfcauchy(0, schools.SCALE)
    mu, tau = hyper[0].ppf(u[:, :1]), hyper[1].ppf(u[:, 1:2])
    x = np.c_[mu + tau * special.ndtri(u[:, 2:]), mu, tau]
    log_prior = stats.norm.logpdf(x[:, :8], mu, tau).sum(axis=1, keepdims=True)
    log_prior += hyper[0].logpdf(mu) + hyper[1].logpdf(tau)
    log_w = target.log_density(x.T[None])[0] - log_prior[:, 0]
    assert_truth(target, x, log_w - np.log(len(x)), 0.01)


def test_the_breast_cancer_data_are_scikit_learns():
    shipped = np.loadtxt(cancer.DATA, delimiter=",")
    assert np.array_equal(shipped, np.c_[load_breast_cancer(return_X_y=True)])


def test_breast_cancer_by_hamiltonian_chains_and_a_bridge_to_their_gaussian():
    target, rng = TARGETS["breast_cancer"](), np.random.default_rng(0)

    def log_density(x):
        return target.log_density(x.T[None])[0]

    def gradient(x):
        return special.expit(-x @ target.signed.T) @ target.signed - x

    x, kept = np.zeros((100, target.dim)), []
    for sweep in range(120):
        step = rng.uniform(0.05, 0.1) * min((sweep + 1) / 10, 1)
        momentum = rng.normal(size=x.shape)
        end, p = x, momentum + step / 2 * gradient(x)
        for share in [1] * 14 + [0.5]:
            end = end + step * p
            p = p + share * step * gradient(end)
        gain = log_density(end) - log_density(x) - (p**2 - momentum**2).sum(axis=1) / 2
        x = np.where(np.log(rng.random((len(x), 1))) < gain[:, None], end, x)
        kept.append(x)
    fitted, draws = np.vstack(kept[20:50]), np.vstack(kept[50:])
    q = stats.multivariate_normal(fitted.mean(axis=0), np.cov(fitted.T))
    halves = [(log_density(y) - q.logpdf(y)) / 2 for y in (q.rvs(len(draws), rng), draws)]
    log_z = special.logsumexp(halves[0]) - special.logsumexp(-halves[1])
    assert_truth(target, draws, np.full(len(draws), log_z - np.log(len(draws))), 0.06)


def test_a_checkpoint_is_refused_as_for_any_built_in_target(here):
    with pytest.raises(aisbench.InputError, match="go with a model of your own"):
        aisbench.sample("egg_box", checkpoint="kept")


def test_the_metrics_of_a_league_are_those_of_the_exported_trials(here):
    config = """\
    target: {name: student_mixture, dim: 2}
    algorithm: [tempered_smc, {name: dynesty, budget: 800}, emcee]
    N: 200
    budget: 3000
    trials: 6
    tables:
      - columns: [{metric: right}, {metric: mean_error}, {metric: log_z_error}, {metric: covered}]
    """
    cli("run", write("c.yaml", config), "--jobs", 1)
    shown = json.loads(cli("table", "results/c", "--format", "json").stdout)
    values = {(entry["row"], entry["metric"]): entry["value"] for entry in shown}
    assert all(entry["se"] > 0 for entry in shown if entry["value"] is not None)
    target = TARGETS["student_mixture"]()
    for name, own in frame("results/c").groupby("algorithm"):
        means = (np.abs(own[["mean_0", "mean_1"]] - target.truth()[0]) / target.deviations()).max(
            axis=1
        )
        log_z = np.abs(own["log_z"] - target.truth()[1])
        assert values[name, "mean_error"] == approx(means.mean())
        assert values[name, "log_z_error"] == (None if name == "emcee" else approx(log_z.mean()))
        assert values[name, "right"] == approx(100 * (np.fmax(means, log_z) < 0.1).mean())
        assert (values[name, "covered"] is None) == (name != "dynesty")
