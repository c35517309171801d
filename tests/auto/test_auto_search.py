"""What `auto` does on hard problems, what it says of its search, and its steps for those."""

import warnings

import numpy as np
import pytest
from scipy import special, stats
from support import target_of

import aisbench
from aisbench.auto.explore import stage
from aisbench.auto.modes import search
from aisbench.auto.modes.ascent import ascend
from aisbench.auto.modes.counts import ModeCounts
from aisbench.auto.tally import Tally
from aisbench.kernels.samplers.mixture import Mixture
from aisbench.targets import TARGETS
from aisbench.targets.gaussian import rotated
from aisbench.toolkit.steps.counted import Counted
from aisbench.toolkit.steps.weights import Weights

approx = pytest.approx
pytestmark = pytest.mark.filterwarnings("error::aisbench.UnreliableWeightsWarning")


def density_of(target):
    return lambda x: target.log_density(x.T.copy()[None])[0]


def test_the_modes_of_toy5_are_reported():
    result = aisbench.sample("toy5", budget=20_000)
    assert [mode.mass for mode in result.modes] == approx([0.2] * 5, abs=0.005)
    found = sorted(mode.location.round(1).tolist() for mode in result.modes)
    assert found == sorted(TARGETS["toy5"]().mixture.means[0].tolist())
    assert min(mode.starts for mode in result.modes) >= 3


def test_the_modes_share_the_weight():
    q = Mixture.diagonal(np.full((1, 2), 0.5), np.array([[[0.0], [9]]]), np.ones((1, 2, 1)))
    tally = Tally(ModeCounts(q, (4, 5)))
    tally.add(np.array([[[0.0, 9]]]), Weights(np.log([[1.0, 3]])))
    assert [mode.mass for mode in tally.modes()] == approx([0.75, 0.25], abs=1e-6)
    assert [mode.starts for mode in tally.modes()] == [5, 4]


def test_many_modes_on_a_small_budget_bring_a_warning():
    with pytest.warns(aisbench.UnreliableWeightsWarning) as caught:
        aisbench.sample(lambda x: (9 * np.cos(3 * x) - 0.1 * x * x).sum(axis=1), 3, budget=5000)
    assert any("modes that were missed" in str(each.message) for each in caught)


@pytest.mark.parametrize("instance", range(4))
def test_no_mode_of_a_random_mixture_is_missed(instance):
    target = TARGETS["random_mixture"](dim=20, instance=instance)
    result = aisbench.sample(density_of(target), 20)
    assert abs(result.log_z) < 1e-3 and len(result.modes) == target.mixture.weights.size


def test_a_funnel_is_covered_down_its_neck():
    result = aisbench.sample(density_of(TARGETS["funnel"](dim=6)), 6, budget=50_000)
    assert result.expectation(lambda x: x[:, 0] < -6) == approx(stats.norm.cdf(-2), abs=0.003)
    assert result.mean[0] == approx(0, abs=0.05)


def test_a_trial_that_still_finds_mass_goes_on_without_tempering(monkeypatch):
    monkeypatch.setattr(stage, "temper", lambda *_: pytest.fail("tempering ran"))
    banana = TARGETS["banana"](dim=6)
    result = aisbench.sample(density_of(banana), 6, budget=30_000, seed=0)
    assert result.mean == approx(banana.truth()[0], abs=0.02)


def test_the_search_goes_on_longer_after_a_second_mode():
    def starts(*centres):
        def log_density(x):
            return special.logsumexp([stats.genlogistic.logpdf(x, 3, c).sum(1) for c in centres], 0)

        return sum(mode.starts for mode in aisbench.sample(log_density, 3).modes)

    assert starts(-6, 6) >= search.SEVERAL * search.PATIENCE > starts(0)


def test_a_badly_scaled_regression_takes_a_thousand_evaluations():
    rng = np.random.default_rng(0)
    design = np.c_[np.ones(300), rng.normal(170, 8, 300)]
    y = design @ [-5e4, 500] + rng.normal(0, 2e4, 300)

    def log_density(x):
        with np.errstate(all="ignore"):
            value = stats.norm.logpdf(y, x[:, :2] @ design.T, x[:, 2:]).sum(axis=1)
        return np.where(x[:, 2] > 0, value, -np.inf)

    with warnings.catch_warnings(action="ignore"):
        result = aisbench.sample(log_density, 3, budget=1000)
    errors = result.mean[:2] - np.linalg.lstsq(design, y)[0]
    assert np.abs(errors / result.summary()["sd"].to_numpy()[:2]).max() < 0.2


def gaussian(dim, narrowest=0.01):
    rng = np.random.default_rng(dim)
    mean, covariance = rng.normal(0, 3, dim), rotated(rng, np.geomspace(narrowest, 10, dim))
    precision = np.linalg.inv(covariance)
    model = {"log_density": lambda x: -0.5 * ((x - mean) @ precision * (x - mean)).sum(axis=1)}
    return model | {"dim": dim, "gradient": lambda x: (mean - x) @ precision}, mean, covariance


def test_a_gradient_makes_100_dimensions_cheap_and_counts_against_the_budget():
    model, mean, covariance = gaussian(100)
    result = aisbench.sample(**model, budget=10_000)
    assert np.abs((result.mean - mean) / covariance.diagonal() ** 0.5).max() < 0.05
    assert 9950 < result.evaluations + result.gradient_evaluations <= 10_000


def test_a_wrong_gradient_is_given_up():
    model, mean, _ = gaussian(4)
    result = aisbench.sample(**model | {"gradient": lambda x: -x}, budget=10_000)
    assert result.gradient_evaluations == 3
    assert (np.abs(result.mean - mean) < 5 * result.mean_se).all()


def test_a_tolerance_ends_the_run_and_its_intervals_cover():
    def log_density(x):
        return stats.logistic.logpdf(x, 1, 10).sum(axis=1)

    runs = [
        aisbench.sample(log_density, 2, tolerance=0.005, budget=10**7, seed=s) for s in range(20)
    ]
    assert all(max(*run.mean_se / 18.14, run.log_z_se) < 0.0052 for run in runs)
    assert max(run.evaluations for run in runs) < 100_000
    scores = np.array(
        [np.r_[run.mean - 1, run.log_z] / np.r_[run.mean_se, run.log_z_se] for run in runs]
    )
    assert (np.abs(scores) < 2).mean() > 0.95 - 3 * (0.95 * 0.05 / scores.size) ** 0.5
    with pytest.warns(aisbench.UnreliableWeightsWarning, match="over the tolerance"):
        assert aisbench.sample(log_density, 2, tolerance=1e-9, budget=9000).evaluations <= 9000


@pytest.mark.parametrize("has_gradient", [False, True])
def test_ascents_reach_the_mode_and_learn_its_covariance(has_gradient):
    model, mean, covariance = gaussian(3, narrowest=0.5)
    target, y = Counted(target_of(**model)), np.random.default_rng(0).normal(0, 20, (4, 3))
    target.has_gradient, bases = has_gradient, np.tile(np.eye(3), (4, 1, 1))
    starts = y, target.at(y.T), bases
    (_, log_pi, bases), have_ended = ascend(target, starts, 3000, lambda y, _: y[:, 0] > 1e9)
    assert have_ended.all() and log_pi.min() > -0.01
    basis = bases[log_pi.argmax()]
    ratios = np.linalg.eigvalsh(basis.T @ np.linalg.solve(covariance, basis))
    # They start at 0.01, 0.2 and 4. The ascent may end before it has explored the last direction.
    assert np.sort(np.abs(np.log(ratios)))[1] < 0.05


@pytest.mark.parametrize("seed", range(3))
def test_a_support_that_is_too_thin_for_tempering_to_start_in(seed):
    """Six shares that add up to less than 1 fill 1 / 6! of the cube."""

    def under_one(x):
        return np.where(x.sum(axis=1) < 1, 0.0, -np.inf)

    prior = [stats.uniform()] * 6
    result = aisbench.sample(log_likelihood=under_one, prior=prior, budget=30_000, seed=seed)
    assert result.log_z == pytest.approx(-np.log(720), abs=0.05)


def test_a_wrong_gradient_is_not_used_on_a_funnel_either():
    funnel = density_of(TARGETS["funnel"](dim=6))
    with warnings.catch_warnings(action="ignore"):
        result = aisbench.sample(funnel, 6, gradient=lambda x: -x, budget=40_000)
    assert result.gradient_evaluations == 3 and abs(result.log_z) < 0.05
