"""One step of each update rule, worked by hand or by brute force."""

from importlib import import_module
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from support import ROOT, as_a_sampler_sees, seeds, streams, trials, z_score

from aisbench import toolkit
from aisbench.core.readout import Readout
from aisbench.kernels.samplers.mixture import Mixture
from aisbench.kernels.samplers.smh import replace_members
from aisbench.kernels.vector.streams import Streams
from aisbench.samplers.papers.gapis import gradient_step
from aisbench.samplers.papers.multiscale_pmc import allot
from aisbench.targets.gaussian import GaussianMixture, Toy5
from aisbench.toolkit.parts.random import OfTrials
from aisbench.toolkit.steps.estimate import Estimate
from aisbench.toolkit.steps.proposals import DiagonalPopulation, local_means, local_picks, refit
from aisbench.toolkit.steps.resampling import resample
from aisbench.toolkit.steps.weights import Weights

approx = pytest.approx


def line(*values):
    """Points on a line, for one trial."""
    return np.array([[values]], float)


def weights_of(*values):
    with np.errstate(divide="ignore"):
        return Weights(np.log([values]))


def gaussians(weights, means, sigma):
    return Mixture.diagonal(np.array([weights], float), line(*means).mT, line(*sigma).mT)


class Scripted:
    """A stream that gives the draws it is told to."""

    def __init__(self, uniforms, normals=None):
        self.uniform = lambda *shape: np.reshape(uniforms, (1, *shape)).astype(float)
        self.normal = lambda *shape: np.reshape(normals, (1, *shape)).astype(float)


# Two proposals with two samples each: the first drew 1 and 3, the second 10 and 20.
TWO = DiagonalPopulation(line(0, 15), line(1, 1))
X = line(1, 10, 3, 20)


def test_apis_moves_each_mean_to_the_average_of_its_own_samples():
    assert local_means(X, weights_of(1, 4, 3, 1).log, TWO.means) == approx(line(2.5, 12))
    assert local_means(X, weights_of(1, 0, 3, 0).log, TWO.means) == approx(line(2.5, 15))


def test_global_and_local_resampling():
    weights, rng = weights_of(1, 4, 3, 2), Scripted([0.45, 0.7])
    # Cumulative shares are 0.1, 0.5, 0.8, 1 overall, and 1/4, 1 and 2/3, 1 by proposal.
    assert resample(X, weights, TWO.means, rng) == approx(line(10, 3))
    assert local_picks(X, weights.log, TWO.means, rng)[0] == approx(line(3, 20))


def test_resampling_without_a_weight_keeps_the_means():
    weights = weights_of(0, 0, 0, 0)
    assert np.array_equal(resample(X, weights, TWO.means, streams()), TWO.means)
    assert np.array_equal(local_picks(X, weights.log, TWO.means, streams())[0], TWO.means)


def em_step(q, x, weights, labels):
    """The mixture after it, and whether it collapsed."""
    target = as_a_sampler_sees(NORMAL, 1)
    log_q, mixture = q.log_density(x), toolkit.Mixture(target, q)
    draws = toolkit.Draws(target, target._axes, x, weights.log + log_q, labels)
    return mixture.em_step(mixture.weigh(draws), labels is None)._q, target._out.collapses > 0


def test_plain_em_step():
    q = gaussians([0.5, 0.5], [0, 15], [1, 1])
    labels = np.array([[0, 1, 0, 1]])
    new, collapsed = em_step(q, X, weights_of(1, 4, 3, 2), labels)
    assert new.weights[0] == approx([0.4, 0.6])
    assert new.means.ravel() == approx([2.5, 40 / 3])
    assert new.cholesky.ravel() ** 2 == approx([0.75, 200 / 9])
    assert not collapsed


def test_rao_blackwellised_em_step():
    # At 0 the components share a sample equally. At log(3) / 2 the right one takes 3/4.
    q, a = gaussians([0.5, 0.5], [-1, 1], [1, 1]), np.log(3) / 2
    x = line(0, a)
    new, _ = em_step(q, x, weights_of(1, 1), None)
    assert new.weights[0] == approx([3 / 8, 5 / 8])
    assert new.means.ravel() == approx([a / 3, 3 * a / 5])
    assert new.cholesky.ravel() ** 2 == approx([2 * a**2 / 9, 6 * a**2 / 25])


@pytest.mark.parametrize(
    ("totals", "variances", "weights", "means", "sigma", "collapsed"),
    [
        ([1, 3], [4, 9], [0.25, 0.75], [7, 8], [2, 3], False),
        ([1, 3], [4, 0], [1, 0], [7, 8], [2, 6], False),  # the failed component is dropped
        ([1, 3], [0, 0], [0.25, 0.75], [7, 8], [5, 6], True),  # all failed: old covariances
        ([0, 0], [0, 0], [0.5, 0.5], [0, 1], [5, 6], True),  # no weight: nothing moves
    ],
)
def test_the_rule_for_failed_updates(totals, variances, weights, means, sigma, collapsed):
    q = gaussians([0.5, 0.5], [0, 1], [5, 6])
    fitted = np.array([totals], float), line(7, 8).mT, line(*variances).mT[..., None]
    new, flag = refit(q, *fitted)
    assert (new.weights[0].tolist(), new.means.ravel().tolist()) == (weights, means)
    assert (new.cholesky.ravel().tolist(), flag[0]) == (sigma, collapsed)


def test_gapis_step():
    # The means are 2 apart, so each is pushed outwards by 0.4 * 2 / 2^3.
    moved = gradient_step(line(0, 2).mT, line(1, -3).mT, 0.5, 0.4)
    assert moved == approx(line(0 + 0.5 - 0.1, 2 - 1.5 + 0.1).mT)
    assert gradient_step(line(0, 2).mT, line(np.nan, 0).mT, 1, 0).tolist() == [[[0], [2]]]


def test_gapis_takes_the_hessian_only_where_it_is_negative_definite():
    q = toolkit.FullPopulation.start(
        as_a_sampler_sees(NORMAL, 1), OfTrials(streams()), 2, {"points": [[0], [1]]}, 6
    )
    assert q.with_curvature(line(-4, 1).mT[..., None]).covariances.ravel() == approx([0.25, 36])


def test_every_scale_keeps_one_percent():
    assert np.bincount(allot(np.array([[150, 50, 0, 0, 0]]), 200)[0]).tolist() in (
        [144, 50, 2, 2, 2],  # 2 + 190 * 3/4 is a tie
        [145, 49, 2, 2, 2],
    )


NORMAL = GaussianMixture(weights=[1], means=[[0]], covariances=[1])


def test_metropolis_step():
    # From 0 to 1 the density ratio is exp(-1/2) = 0.607.
    x, rng = line(0, 0), SimpleNamespace(streams=Scripted([0.6, 0.61], [0.5, 0.5]))
    target = as_a_sampler_sees(NORMAL, 1)
    moved, log_pi = toolkit.metropolis(target, rng, x.mT, NORMAL.log_density(x), 2)
    assert moved.mT.tolist() == [[[1, 0]]]
    assert log_pi == approx(stats.norm.logpdf([[1, 0]]))


@pytest.mark.parametrize(
    ("u", "after"), [([0.57, 0.2], [9, 2]), ([0.57, 0.3], [1, 9]), ([0.58, 0.2], [1, 2])]
)
def test_sample_metropolis_hastings_step(u, after):
    # With v = 1, 3 and an offer of 4, Eq. 17 gives 4 / (8 - 1) = 0.571; member 0 goes 1 time in 4.
    members = line(1, 2)
    replace_members(members, np.log([[1.0, 3]]), line(9), np.log([[4.0]]), line(*u).mT.copy())
    assert members.ravel().tolist() == after


def smh_moments(target_of_moves):
    rng = streams(3000)
    exact = GaussianMixture(weights=[1, 3], means=[[-2], [1]], covariances=[0.5, 1])
    start = exact.exact.draw(rng, 3)
    target = as_a_sampler_sees(target_of_moves or exact, 3000)
    end = toolkit.sample_metropolis_hastings(target, OfTrials(rng), start.mT, 3.0, 20).mT
    assert (end != start).mean() > 0.8
    return z_score(np.c_[end.mean(axis=2), (end**2).mean(axis=2)], [0.25, 2.625])


def test_sample_metropolis_hastings_keeps_its_target_invariant():
    assert np.abs(smh_moments(None)).max() < 4
    wrong = GaussianMixture(weights=[1, 2], means=[[-2], [1]], covariances=[0.5, 1])
    assert np.abs(smh_moments(wrong)).max() > 4


def test_metropolis_keeps_a_tempered_target_invariant():
    rng, target = OfTrials(streams()), as_a_sampler_sees(NORMAL, 1)
    x = 2 * rng.standard_normal((1, 20_000, 1))  # the normal to the power 1/4
    log_pi = target.log_density(x)
    for _ in range(10):
        x, log_pi = toolkit.metropolis(target, rng, x, log_pi, 3, power=0.25)
    assert stats.kstest(x.ravel(), stats.norm(0, 2).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("estimator", "mean", "z", "ess"),
    [("pooled", 8.5, 2.5, 10 / 3), ("cloud", 7, 2.5, 10 / 3), ("last", 15, 3, 2)],
)
def test_estimators(estimator, mean, z, ess):
    out = Estimate(streams(), Readout(1), estimator)
    out.add(line(2, 1), weights_of(1, 3), cloud=line(1, 1))
    out.add(line(10, 20), weights_of(4, 2), steering=weights_of(1, 1), cloud=line(6, 20))
    results = out.results()
    assert [results["mean"][0, 0], *np.exp(results["log_z"]), *results["ess"]] == approx(
        [mean, z, ess]
    )


def test_a_whole_apis_trial_equals_a_plain_loop_on_the_same_random_numbers(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    rng = Streams(seeds(1), single=True)
    replay = SimpleNamespace(
        uniform=lambda low, high, shape: low + (high - low) * rng.uniform(2, 100)[0].T,
        standard_normal=lambda shape: rng.normal(2, 200)[0].T.reshape(shape),
    )
    expected = import_module("benchmarks.papers.cross_check").apis(replay, 100, 1, 4)
    ours = trials("apis", Toy5(), N=100, T=2000, T_a=2, sigma=1, init={"uniform": [-4, 4]})
    assert ours["mean"][0, 0] == approx(expected, abs=1e-4)
