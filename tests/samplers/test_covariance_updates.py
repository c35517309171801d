"""One update of GRAMIS, O-PMC and CAIS, worked by hand, and their cost; LAIS and its chains."""

import numpy as np
import pytest
from support import as_a_sampler_sees, seeds, streams, target_of, trials

from aisbench.samplers import SAMPLERS
from aisbench.samplers.papers.cais import adapted
from aisbench.samplers.papers.gramis import next_means
from aisbench.samplers.papers.o_pmc import optimised
from aisbench.targets import TARGETS
from aisbench.toolkit import FullPopulation, SeparatePopulation
from aisbench.toolkit.harness.trials import run_trials
from aisbench.toolkit.parts.random import OfOneTrial
from aisbench.toolkit.steps.weights import Weights, temper_to

approx = pytest.approx


def gaussians(target, means, sigma):
    means = np.array(means, float).reshape(len(means), -1)
    init, rng = {"points": means.tolist()}, OfOneTrial(streams())
    covariances = np.reshape(sigma, (-1, 1, 1)) ** 2 * np.eye(target.dim)
    return FullPopulation.start(target, rng, len(means), init, 1).at(means, covariances)


def test_gramis_step():
    """On a standard normal, a variance of 1 reaches 0 at once. One of 6.25 needs two halvings.

    The means are 5 apart in 2-D, so each is pushed by 0.5 (m - m_j) / 25.
    """
    target = as_a_sampler_sees(
        TARGETS["gaussian_mixture"](weights=[1], means=[[0, 0]], covariances=[1])
    )
    means = next_means(target, gaussians(target, [[3, 0], [0, 4]], [1, 2.5]), 0.5)
    assert approx(np.array([[0.06, -0.08], [-0.06, 4 - 6.25 + 0.08]])) == means
    assert (target._counted.evaluations, target._counted.gradient_evaluations) == (2 + 2 + 1 + 1, 2)


def test_gramis_plain_step_needs_no_search():
    target = as_a_sampler_sees(
        TARGETS["gaussian_mixture"](weights=[1], means=[[0, 0]], covariances=[1])
    )
    means = next_means(target, gaussians(target, [[3, 0], [0, 4]], [1, 2.5]), 0, 0.1)
    assert approx(np.array([[2.7, 0], [0, 3.6]])) == means
    assert (target._counted.evaluations, target._counted.gradient_evaluations) == (0, 2)


@pytest.mark.parametrize(
    ("settings", "strengths"), [({}, [0.5, 0.05, 0.005]), ({"decay_to": 1}, [0.5] * 3)]
)
def test_gramis_repulsion_decays_or_stays(monkeypatch, settings, strengths):
    seen = []

    def staying(target, q, strength, *others, **named):
        seen.append(strength)
        return q.means

    monkeypatch.setattr("aisbench.samplers.papers.gramis.next_means", staying)
    trials("gramis", TARGETS["toy5"](), T=3, repulsion=0.5, **settings)
    assert seen == approx(strengths)


@pytest.mark.parametrize("moves_first", [True, False])
def test_lais_draws_its_first_samples_before_or_after_a_move(moves_first):
    settings = {"N": 50, "K": 4, "T": 1, "sigma": 1e-6, "init": {"normal": [0, 0]}}
    results = trials("lais", TARGETS["toy5"](), moves_first=moves_first, **settings)
    assert (np.abs(results["mean"]).max() > 1) == moves_first
    assert results["evaluations"] == 50 * (5 + moves_first)


def test_parallel_chains_sample_the_target_with_an_honest_error_and_no_z():
    target = TARGETS["gaussian_mixture"](weights=[1], means=[[1, -2]], covariances=[4])
    results = trials("parallel_mh", target, 40, N=30, T=200, sigma=3, init={"normal": [0, 2]})
    errors = (results["mean"] - [1, -2]) / results["mean_se"]
    assert 0.6 < np.sqrt((errors**2).mean()) < 1.4
    assert results["variance"].mean() == approx(4, rel=0.05)
    assert np.isnan(results["log_z"]).all() and (results["evaluations"] == 6000).all()


def test_o_pmc_step():
    """For log pi = -log(1 + x^2), the slope is -2x / (1 + x^2), and minus the curvature is
    2 (1 - x^2) / (1 + x^2)^2.

    At 0.5 those are -0.8 and 0.96. At 0.75 they are -0.96 and 0.3584, and the step is halved once.
    At 2 the curvature is of the wrong sign, and the old variance of 4 serves.
    """
    target = as_a_sampler_sees(target_of(lambda x: -np.log1p(x[:, 0] ** 2), 1))
    q = gaussians(target, [0.5, 0.75, 2], [9, 9, 2])
    new = optimised(target, q, target.log_density(q.means))
    variances = np.array([1 / 0.96, 0.5 / 0.3584, 4])
    assert new.covariances.ravel() == approx(variances, rel=1e-5)
    assert new.means.ravel() == approx(q.means.ravel() - variances * [0.8, 0.96, 0.8], rel=1e-5)
    assert new._q.log_det.ravel() == approx(0.5 * np.log(variances), abs=1e-5)


@pytest.mark.parametrize(("least", "variance"), [(2, 6.3), (3, 1.25)])
def test_cais_step(least, variance):
    """Weights of 1, 1, 2 and 6 have a mean of 2.3 and an ESS of 2.38.

    Their scatter about 0 is (1 + 8 + 54) / 10. Clipped at the third largest, they are equal.
    """
    x, rng = np.arange(4.0), OfOneTrial(streams())
    log_pi = np.log([1, 1, 2, 6]) - x**2 / 50
    target = as_a_sampler_sees(target_of(lambda at: np.interp(at[:, 0], x, log_pi), 1))
    q = SeparatePopulation.start(target, rng, 1, {"points": [[0]]}, 5)
    rng.streams.normal = lambda *shape: x.reshape(1, *shape) / 5
    new = adapted(q, q.draw(target, rng, 4)[1], least, "clip")
    assert (new.means.item(), new._each.cholesky.item() ** 2) == approx((2.3, variance))
    assert not target._out.collapses


def test_tempering_reaches_the_wanted_ess():
    log_w = np.random.default_rng(0).normal(0, [[3], [3000]], (2, 101))
    log_w[0, :20] = -np.inf
    assert Weights(temper_to(log_w, 30)).ess == approx([30, 30], rel=1e-4)


@pytest.mark.parametrize("name", ["gramis", "o_pmc"])
def test_line_searches_are_counted_and_a_budget_ends_them(name):
    banana, calls = TARGETS["banana"](), []

    def of_points(method):
        return lambda x: np.moveaxis(
            method(x.T.copy()[None])[0], -1 * (method != banana.hessian), 0
        )

    density = of_points(banana.log_density)
    derivatives = {"gradient": of_points(banana.gradient), "hessian": of_points(banana.hessian)}
    target = target_of(lambda x: calls.append(len(x)) or density(x), 2, **derivatives)
    free = trials(name, target, N=10, K=2, T=20, sigma=3)
    sampler = SAMPLERS[name]
    least = sampler.evaluations(sampler.complete({"N": 10, "K": 2, "T": 20}, target), target)
    assert free["evaluations"][0] == sum(calls) > least
    assert np.array_equal(free["mean"], trials(name, banana, N=10, K=2, T=20, sigma=3)["mean"])
    assert (
        0.9 * least < trials(name, target, N=10, K=2, budget=least, sigma=3)["evaluations"] <= least
    )


@pytest.mark.parametrize("name", ["pis", "apis", "lr_pmc", "amis", "gramis", "cais"])
@pytest.mark.parametrize("T", [1, 7, 50])
def test_last_half_is_the_second_half_of_the_pooled_samples(name, T):
    target, sampler = TARGETS["toy5"](), SAMPLERS[name]

    def run(estimator):
        given = {"T": T, "estimator": estimator, "sigma": 10, "K": 30}
        settings = sampler.complete(given, target)
        out, results = run_trials(sampler, target, settings, seeds(1), seeds(1), keep=True)
        return *out.samples(), results

    (x, log_w, _), (late, _, results) = run("pooled"), run("last_half")
    start = x.shape[2] // T * (T // 2)
    assert np.array_equal(late, x[:, :, start:])
    w = np.exp(log_w[0, start:])
    assert [*results["mean"][0], *np.exp(results["log_z"])] == approx(
        [*late[0] @ w / w.sum(), w.mean()]
    )


def test_smc_can_anneal_through_wider_mixtures():
    target, own = TARGETS["toy5"](), {"N": 50, "T": 40, "sigma": 2, "estimator": "cloud"}
    wide = trials("smc", target, 20, anneal={"widths": [10, 1]}, **own)
    plain = trials("smc", target, 20, **own)
    assert wide["variance"].mean() > 2 * plain["variance"].mean()
    settings = SAMPLERS["smc"].complete(own | {"anneal": {"widths": [10, 1]}}, target)
    assert wide["evaluations"][0] == SAMPLERS["smc"].evaluations(settings, target) == 50 * 99
