"""Tempered SMC, annealed importance sampling, and the start and moves that they share."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats
from support import as_a_sampler_sees, streams, target_of, trials, z_score

import aisbench
from aisbench.toolkit import Particles
from aisbench.toolkit.parts.random import OfOneTrial
from aisbench.toolkit.steps.diagnostics import autocorrelation_time
from aisbench.toolkit.steps.tempering import Points
from aisbench.toolkit.steps.weights import Weights

approx = pytest.approx
both = pytest.mark.parametrize("name", ["tempered_smc", "annealed_is"])
SHARP = stats.multivariate_normal([1, -1, 0.5], 0.05 * (0.9 + 0.1 * np.eye(3)))


def particles_at(log_density, x):
    """At `(D, N)` points."""
    target = as_a_sampler_sees(target_of(log_density, len(x)))
    drawn = Particles.start(target, OfOneTrial(streams()), x.shape[1], {"normal": [0, 1]})
    return replace(drawn, _points=Points(x, np.zeros(x.shape[1]), target.log_density(x.T)))


def test_the_next_power_halves_the_particles_that_have_weight():
    x = streams().normal(1, 1000)[0]
    x[0, 900:] = 9

    def sloped(slope):
        return particles_at(lambda x: np.where(x[:, 0] < 9, slope * x[:, 0], -np.inf), x)

    rise = sloped(100).next_power(0.25) - 0.25
    assert Weights(rise * sloped(100).log_ratio[None]).ess[0] == approx(450, rel=1e-4)
    assert sloped(0.1).next_power(0.25) == 1


def test_moves_forget_their_start_and_keep_a_skewed_target():
    x = stats.gumbel_r.rvs(size=(2, 5000), random_state=0)
    particles = particles_at(lambda x: stats.gumbel_r.logpdf(x).sum(axis=1), x)
    for _ in range(20):
        particles = particles.moved(1.0)
    assert stats.kstest(particles.state[0].ravel(), stats.gumbel_r.cdf).pvalue > 1e-3
    assert abs(np.corrcoef(x[0], particles.state[0][:, 0])[0, 1]) < 0.1


def test_moves_carry_points_between_modes_and_leave_each_its_share():
    def log_density(x):  # two narrow wells in each coordinate, with a fifth of the mass on the left
        wells = stats.norm([-1, 1], 0.01).logpdf(x[..., None]) + np.log([0.2, 0.8])
        return np.logaddexp.reduce(wells, axis=-1).sum(axis=1)

    rng = np.random.default_rng(0)
    x = rng.choice([-1, 1], (8, 1000)) + 0.01 * rng.normal(size=(8, 1000))
    particles = particles_at(log_density, x)
    for _ in range(500):
        particles = particles.moved(1.0)
    assert (particles.state[0] < 0).mean() == approx(0.2, abs=0.02)


def test_annealed_chains_count_many_times_at_the_top():
    log_density = stats.norm(0.5, 1).logpdf
    result = aisbench.sample(log_density, 1, algorithm="annealed_is", N=50, budget=20_000)
    assert result.ess > 5 * 50
    assert abs(result.mean[0] - 0.5) < 4 * result.mean_se[0]


@both
def test_the_evidence_of_a_sharp_correlated_likelihood(name):
    target = target_of(log_likelihood=SHARP.logpdf, prior=[stats.norm(0, 2)] * 3)
    log_z = stats.multivariate_normal(SHARP.mean, SHARP.cov + 4 * np.eye(3)).logpdf(np.zeros(3))
    results = trials(name, target, 10, N=200, budget=20_000)
    assert abs(z_score(np.exp(results["log_z"] - log_z), 1)) < 4
    assert results["log_z"].std() < 0.3
    assert results["variance"].mean() == approx(0.05, rel=0.2)


@both
def test_a_box_as_init_cuts_off_no_mass(name):
    result = aisbench.sample(
        stats.norm(1, 0.5).logpdf, 1, algorithm=name, budget=30_000, init={"uniform": [-1, 1]}
    )
    assert [result.mean[0], result.log_z] == approx([1, 0], abs=0.15)


@both
def test_a_budget_that_cannot_move_the_particles_is_refused(name):
    with pytest.raises(aisbench.InputError, match="600 evaluations that it needs with N = 300"):
        aisbench.sample("toy5", algorithm=name, N=300, budget=500)


def test_the_autocorrelation_time_of_autoregressive_chains():
    noise = np.random.default_rng(0).normal(size=(1000, 2, 800))
    noise[:, 1] = signal.lfilter([1], [1, -0.8], noise[:, 1], axis=0)
    assert autocorrelation_time(noise) == approx((1 + 0.8) / (1 - 0.8), rel=0.2)
    assert autocorrelation_time(np.ones((7, 1, 3))) == 7
