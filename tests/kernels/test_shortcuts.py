"""Each shortcut for speed, held to its stated bound against plain float64."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, special
from support import streams

import aisbench
from aisbench.kernels.samplers.adapting import AdaptingMixture
from aisbench.kernels.samplers.mixture import Mixture, log_normaliser
from aisbench.kernels.samplers.weighted_population import WeightedPopulation
from aisbench.targets.gaussian import GaussianMixture, Toy5
from aisbench.toolkit.steps.history import History
from aisbench.toolkit.steps.proposals import refit

close = np.testing.assert_allclose


def gaussians(means, deviations, correlation=0.0):
    dim = len(means[0])
    shape = np.outer(deviations, deviations) * (correlation + (1 - correlation) * np.eye(dim))
    count = len(means)
    return GaussianMixture(weights=[1] * count, means=means, covariances=[shape.tolist()] * count)


# The target, the first mean and standard deviation, and the degrees of freedom.
PROBLEMS = {
    "five modes": (Toy5(), 0, 10, np.inf),
    "a narrow start": (Toy5(), 0, 0.5, np.inf),
    "heavy tails": (Toy5(), 0, 10, 4.0),
    "one dimension": (gaussians([[-3], [5]], [1]), 0, 5, np.inf),
    "far modes": (gaussians([[-300, 0], [300, 10]], [5, 5]), 0, 300, np.inf),
    "far from the origin": (gaussians([[1e7] * 3], [1, 2, 3]), 1e7, 5, np.inf),
    "a long way to go": (gaussians([[200] * 3], [1, 2, 3]), 0, 3, np.inf),
    "badly scaled": (gaussians([[0] * 4], [1e-4, 1, 30, 1e3]), 0, [1e-3, 3, 30, 1e3], np.inf),
    "a thin ridge": (gaussians([[0, 0]], [1, 1], 1 - 1e-7), 0, 1, np.inf),
    "tiny": (gaussians([[0, 0]], [1e-30, 1e-30]), 0, 3e-30, np.inf),
    "huge": (gaussians([[0] * 3], [1e30] * 3), 0, 3e30, np.inf),
    "ten dimensions": (gaussians([[2] * 10, [-2] * 10], [2] * 10, 0.3), 0, 4, np.inf),
    "thirty dimensions": (gaussians([[1] * 30], [1.5] * 30), 0, 2, np.inf),
}


def plain_log_density(q, x):
    offsets = x - q.means[0, 0, :, None]
    squares = (linalg.solve_triangular(q.dense(q.cholesky)[0, 0], offsets, lower=True) ** 2).sum(0)
    shape = -squares / 2 if q.df == np.inf else -(q.df + len(x)) / 2 * np.log1p(squares / q.df)
    return shape + log_normaliser(len(x), q.df) - q.log_det[0, 0]


def assert_near(moments, x, log_w, bound):
    """The mean and covariance are right to this share of the deviation in every direction."""
    w = special.softmax(log_w)
    offsets = x - x[:, [w.argmax()]]
    mean = offsets @ w
    covariance = np.atleast_2d(np.cov(offsets, aweights=w, ddof=0))
    if 1 / (w @ w) > 2 * len(x):
        whiten = np.linalg.inv(np.linalg.cholesky(covariance))
        assert np.abs(whiten @ (moments[1][0, 0] - x[:, w.argmax()] - mean)).max() < bound
        assert np.abs(whiten @ (moments[2][0, 0] - covariance) @ whiten.T).max() < bound
        return 1
    return 0


def follow(target, proposals, K, T, shift=0, complete=False):
    """Run a history beside its definition. Returns which samples have weight at the end, and
    in how many iterations the moments were compared, and a proposal waited.
    """
    q, rng, past, compared, waited = next(proposals), streams(), [], 0, 0
    history, drawn, log_sum = History(q, K, T, complete), np.zeros((target.dim, 0)), np.zeros(0)
    for t in range(1, T + 1):
        x = q.draw(rng, K)
        moments = history.extend(x, target.log_density(x) + shift, q)
        own = special.logsumexp([plain_log_density(p, x[0]) for p in [*past, q]], axis=0)
        log_sum = np.r_[np.logaddexp(log_sum, plain_log_density(q, drawn)), own]
        past, drawn = [*past, q], np.c_[drawn, x[0]]
        expected = target.log_density(drawn[None])[0] + shift - log_sum + np.log(t)
        waits = bool(history._store.marks["waiting"])
        compared += assert_near(moments, drawn, expected, 1e-3 if waits else 1e-4)
        waited += waits
        if t == T or (waits and waited % 10 == 1):
            kept = assert_weights(history, drawn, expected)
        q = proposals.send(moments)
    return kept, compared, waited


def assert_weights(history, drawn, expected):
    """Returns which samples have any, in whatever order the history gives them."""
    [samples], weights = history.weighted()
    ours, theirs = np.lexsort(samples), np.lexsort(drawn)
    assert np.array_equal(samples[:, ours], drawn[:, theirs])
    log_w, expected = weights.log[0, ours], expected[theirs]
    kept = log_w > -np.inf
    close(log_w[kept], expected[kept], rtol=1e-12, atol=1e-4)
    assert special.softmax(expected)[~kept].sum() < 1e-5
    return kept


def single(dim, mean, sigma, df=np.inf):
    ones = np.ones((1, 1, dim))
    return Mixture.diagonal(np.ones((1, 1)), mean * ones, sigma * ones, df)


def adapting(q):
    while True:
        q = refit(q, *(yield q))[0]


@pytest.mark.parametrize("complete", [False, True])
@pytest.mark.parametrize("name", PROBLEMS)
def test_amis_weights_and_moments(name, complete):
    target, *start = PROBLEMS[name]
    proposals = adapting(single(target.dim, *start))
    kept, compared, _ = follow(target, proposals, 67 * target.dim, 30, complete=complete)
    assert kept.all() or not complete
    assert compared or name in ("a narrow start", "a long way to go", "thirty dimensions")


@pytest.mark.parametrize("shift", [-1500, 1500])
def test_amis_sets_samples_aside_whatever_the_targets_constant(shift):
    kept, *_ = follow(Toy5(), adapting(single(2, 0, 10)), 200, 20, shift)
    assert 0.1 < kept.mean() < 0.6


@pytest.mark.parametrize("widths", [(1, 1.03, 0.97, 1), (1, 0.4, 1, 2.5, 1)])
def test_amis_in_a_hundred_dimensions(widths):
    """Its samples lie far under their proposal's peak, and a later one may be far higher there."""
    proposals = (single(100, 0.02 * t, width) for t, width in enumerate((*widths, 1)))
    target = gaussians([[0] * 100], [1] * 100)
    assert follow(target, proposals, 1000, len(widths), complete=True)[1] == len(widths)


def test_amis_sums_hundreds_of_proposals():
    follow(Toy5(), adapting(single(2, 0, 10)), 19, 300)


@pytest.mark.parametrize(
    "name", ["five modes", "a narrow start", "heavy tails", "one dimension", "far from the origin"]
)
def test_amis_lets_settled_proposals_wait(name):
    target, *start = PROBLEMS[name]
    *_, waited = follow(target, adapting(single(target.dim, *start)), 301, 150)
    assert waited > 15


def test_amis_lets_proposals_wait_in_many_dimensions():
    target = gaussians([[1] * 12], [1.5] * 12, 0.4)
    assert follow(target, adapting(single(12, 0, 2)), 301, 150)[2] > 30


def test_amis_catches_up_when_a_proposal_jumps():
    def proposals():
        for t in range(99):
            q = single(2, 3 * (t == 40), 1.5)
            yield Mixture.full(q.weights, q.means, q.dense(q.cholesky) ** 2)

    assert follow(gaussians([[0, 0]], [1, 2]), proposals(), 200, 60)[2] > 30


def test_amis_brings_samples_back_when_the_others_fall():
    """The first sample hits a needle, and outweighs all others until a proposal covers it."""
    wide = single(2, 0, 1.5)
    needle = wide.draw(streams(), 300)[0, :, 0]
    target = GaussianMixture(weights=[1, 1], means=[[0, 0], list(needle)], covariances=[1, 1e-50])

    def proposals():
        for t in range(99):
            yield single(2, needle, 1e-25) if t == 12 else wide

    assert follow(target, proposals(), 300, 12)[0].mean() < 0.5
    kept, compared, _ = follow(target, proposals(), 300, 16)
    assert kept.mean() > 0.95 and compared == 4


def test_sample_returns_the_weights_of_the_definition(monkeypatch):
    past, extend = [], History.extend

    def watched(self, x, log_pi, q):
        past.append(q)
        return extend(self, x, log_pi, q)

    monkeypatch.setattr(History, "extend", watched)
    result = aisbench.sample("toy5", algorithm="amis", K=300, T=60, sigma=10)
    x = result.samples.T.copy()
    log_q = special.logsumexp([plain_log_density(q, x) for q in past], axis=0) - np.log(60)
    close(result.log_weights, Toy5().log_density(x[None])[0] - log_q, rtol=1e-12, atol=1e-4)


@pytest.mark.parametrize("name", [k for k, problem in PROBLEMS.items() if problem[0].dim == 2])
def test_a_mixture_target_in_single_precision(name):
    target = PROBLEMS[name][0]
    x = target.exact.draw(streams(), 999) * np.geomspace(1, 1e3, 999)
    close(target.log_density_single(x), target.log_density(x), rtol=1e-8, atol=1e-5)


@pytest.mark.parametrize(("dim", "size"), [(1, 3), (2, 100), (10, 301), (30, 50), (70, 9)])
@pytest.mark.parametrize(
    ("offset", "reach", "scale"), [(0, 6, 5), (0, 30, 1), (1e6, 4, 1), (0, 1e5, 1), (0, 1e40, 1e40)]
)
def test_mixture_pmc_with_shared_scales(dim, size, offset, reach, scale):
    rng = np.random.default_rng(dim)
    shares = special.softmax(rng.normal(0, [[1], [40]], (2, size)), axis=1)
    shares[1, 0] = 0
    means = offset + rng.uniform(-reach, reach, (2, size, dim))
    sigma = np.broadcast_to(scale * np.geomspace(1, 3, dim), means.shape)
    fast, plain = (kind.diagonal(shares, means, sigma) for kind in (WeightedPopulation, Mixture))
    x = plain.draw(streams(2), 1203)
    w = np.exp(-rng.exponential([[1], [100]], (2, 1203)))
    log_q = plain.log_density(x)
    close(fast.log_density(x), log_q, rtol=1e-12, atol=1e-4)
    totals, moved, _ = fast.shared_moments(x, w, fast.log_density(x), False)
    expected = plain.shared_moments(x, w, log_q, False)
    close(totals, expected[0], rtol=2e-4, atol=1e-190)
    held = expected[0] > 1e-180
    assert (np.abs(moved - expected[1]) / sigma)[held].max() < 1e-3


def mixtures(dim, size, offset=0, reach=1, scale=1, correlation=0.0, df=np.inf):
    """Two trials' mixtures. The second has weights of all sizes, and one component that is off."""
    rng = np.random.default_rng(dim)
    weights = special.softmax(rng.normal(0, [[1], [10]], (2, size)), axis=1)
    weights[1, 0] = 0
    means = offset + scale * rng.normal(0, reach / dim**0.5, (2, size, dim))
    sigma = scale * rng.uniform(0.8, 1.25, (2, size, dim, 1))
    shape = correlation + (1 - correlation) * np.eye(dim)
    return AdaptingMixture.full(weights, means, sigma * shape * sigma.mT, df)


def errors_of_em_step(q, x, w):
    """The largest in a log density, in a component's weight, and in its whitened moments."""
    log_q, shares = q.log_density_and_shares(x)
    totals, means, covariances = q.shared_moments(x, w, log_q, True, shares)
    exact = q.shared_moments(x, w, q.log_density(x), True)
    fit = Mixture.full(*exact)
    assert (
        np.isnan(Mixture.full(totals, means, covariances).log_det) == np.isnan(fit.log_det)
    ).all()
    assert ((totals > 0) == (exact[0] > 0)).all()
    shift = fit.whiten @ (means - exact[1])[..., None]
    stretch = fit.whiten @ (covariances - exact[2]) @ fit.whiten.mT
    usable, held = ~np.isnan(fit.log_det), exact[0] > 0
    return (
        np.abs(log_q - q.log_density(x)).max(),
        np.abs(totals[held] / exact[0][held] - 1).max(),
        max(np.linalg.norm(each[usable], 2, (1, 2)).max(initial=0) for each in (shift, stretch)),
    )


@pytest.mark.parametrize(("dim", "size"), [(1, 3), (2, 4), (5, 20), (10, 3), (31, 5), (70, 2)])
@pytest.mark.parametrize(
    "case",
    [
        {},
        {"offset": 1e6},
        {"reach": 30},
        {"reach": 1e7},
        {"scale": 1e40},
        {"scale": 1e-30},
        {"correlation": 0.7},
        {"correlation": 1 - 1e-7},
        {"df": 4.0},
    ],
    ids=str,
)
def test_mixture_pmc_with_adapting_covariances(dim, size, case):
    q = mixtures(dim, size, **case)
    x = q.draw(streams(2), 5003)
    errors = errors_of_em_step(q, x, np.exp(-streams(2).uniform(5003) * [[1], [30]]))
    assert (np.array(errors) < [1e-4, 1e-3, 1e-3]).all(), errors


@pytest.mark.parametrize("dim", [5, 30])
def test_an_adapting_mixture_is_right_far_from_its_draws(dim):
    q = mixtures(dim, 3, correlation=0.5)
    x = q.draw(streams(2), 999) * np.geomspace(1, 1e3, 999)
    close(q.log_density_and_shares(x)[0], q.log_density(x), rtol=1e-12, atol=1e-4)
    x[..., ::2] *= 1e40
    close(q.log_density_and_shares(x)[0], q.log_density(x), rtol=1e-12, atol=1e-4)


@pytest.mark.parametrize("width", [1e-1, 1e-2, 1e-4, 0])
def test_an_em_step_onto_a_ridge_or_a_point_is_right(width):
    q = mixtures(6, 3)
    x = q.draw(streams(2), 5003)
    if width:
        x[:, 1] = x[:, 0] + width * x[:, 1]
    w = np.ones((2, 5003)) if width else np.eye(2, 5003)
    assert max(errors_of_em_step(q, x, w)) < 1e-3


@pytest.mark.parametrize("weight", [1e-3, 1e-10, 1e-20, 1e-40, 1e-150])
def test_an_em_step_keeps_a_component_with_next_to_no_weight(weight):
    q = replace(mixtures(6, 3), weights=np.array([[0.5, 0.5, weight]] * 2))
    assert max(errors_of_em_step(q, q.draw(streams(2), 5003), np.ones((2, 5003)))) < 1e-3
