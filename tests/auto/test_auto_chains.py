"""Hierarchies, funnels and ridges: Hamiltonian chains, the bridge, and walks."""

import warnings

import numpy as np
import pytest
from scipy import signal, special, stats
from support import Hierarchy

import aisbench
from aisbench.auto.maps.conditional import fit_conditional
from aisbench.core.differences import differences
from aisbench.toolkit.steps.draws import effective_size, r_hat

approx = pytest.approx
pytestmark = pytest.mark.filterwarnings("error::aisbench.UnreliableWeightsWarning")


def test_a_conditional_gaussian_makes_a_hierarchy_normal():
    model, rng = Hierarchy(20), np.random.default_rng(0)
    x, fresh = model.draws(600, rng), model.draws(4000, rng).T
    layer = fit_conditional(x.T, model.gradient(x).T, 6)
    y = layer.forward(fresh)[0]
    assert layer.drivers == 1 and layer.backward(y) == approx(fresh)
    assert np.cov(y[1:]) == approx(np.eye(21), abs=0.1)
    assert stats.kurtosis(y[1:], axis=1) == approx(0, abs=0.4)

    def log_density(points):
        x = layer.backward(points[0])
        return (model.log_density(x.T) - layer.forward(x)[1])[None]

    slopes = layer.gradient(y[:, :5], model.gradient(fresh[:, :5].T).T)
    assert slopes == approx(differences(log_density, y[None, :, :5], 1e-5)[:, 0], abs=1e-4)


def test_chains_are_worth_their_length_over_their_autocorrelation_time():
    noise = np.random.default_rng(0).normal(size=(20, 4, 5000))
    chains = signal.lfilter([1], [1, -0.9], noise)
    assert effective_size(chains).mean() == approx(20_000 / 19, rel=0.15)
    assert r_hat(chains).max() < 1.02 and r_hat(chains + [[0], [0], [0], [5]]).min() > 1.2


@pytest.mark.parametrize("tolerance", ["none", 0.03])
def test_a_large_hierarchy_with_a_gradient_is_right(tolerance):
    model = Hierarchy(80)
    result = aisbench.sample(model.log_density, 82, gradient=model.gradient, tolerance=tolerance)
    assert result.log_z == approx(model.log_z, abs=min(4 * result.log_z_se, 0.05))
    assert result.mean[1] == approx(model.log_tau, abs=min(4 * result.mean_se[1], 0.05))
    assert result.weights @ result.samples == approx(result.mean)
    assert 20_000 < result.gradient_evaluations <= 100_000 - result.evaluations


def test_a_funnels_neck_is_found_without_a_gradient():
    model = Hierarchy(6)
    result = aisbench.sample(model.log_density, 8)
    assert result.log_z == approx(model.log_z, abs=0.008)


def test_parts_of_unequal_volume_keep_their_shares():
    """Two shells in 8-D, whose densities differ 2000-fold."""
    centres, radii = np.outer([-4, 3], np.eye(8)[0]), np.array([1, 3])
    r = np.linspace(0, 5, 5001)[:, None]
    masses = np.trapezoid(stats.norm.pdf(r, radii, 0.1) * r**7, r, axis=0) * np.pi**4 / 3

    def log_likelihood(x):
        distances = np.linalg.norm(x[:, None] - centres, axis=2)
        return special.logsumexp(stats.norm.logpdf(distances, radii, 0.1), 1, 0.5 / masses)

    with warnings.catch_warnings(action="ignore"):  # Gaussians fit a shell with a heavy tail
        result = aisbench.sample(log_likelihood=log_likelihood, prior=[stats.uniform(-8, 16)] * 8)
    assert result.log_z == approx(-8 * np.log(16), abs=0.05)
    assert result.expectation(lambda x: x[:, 0] < -1.5) == approx(0.5, abs=0.03)


def test_a_scale_whose_bound_is_not_declared_keeps_its_neck():
    model = Hierarchy(6)

    def of_tau(x):
        log_tau = np.log(np.abs(x[:, 1]))
        inside = model.log_density(np.c_[x[:, 0], log_tau, x[:, 2:]]) - log_tau
        return np.where(x[:, 1] > 0, inside, -np.inf)

    assert aisbench.sample(of_tau, 8).log_z == approx(model.log_z, abs=0.008)
