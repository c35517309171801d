"""Built-in targets against direct formulas, and their truths against other methods."""

import numpy as np
import pytest
from scipy import integrate, special, stats
from support import seeds, streams, target_of, trials

from aisbench.core.differences import differences
from aisbench.targets import TARGETS, autoregression
from aisbench.targets.quadrature import integrate as average
from aisbench.targets.quadrature import mass_grid
from aisbench.toolkit.steps.counted import Counted

approx = pytest.approx


def points(dim, scale=3.0):
    return scale * streams(2).normal(dim, 19)


STANDARD = ["banana", "funnel", "student_t", "generalized_gaussian_mixture", "random_mixture"]


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("banana", {"b": 0.5, "c": 1.5}),
        ("student_t", {"df": 9}),
        ("generalized_gaussian_mixture", {"eta": 0.6}),
        ("generalized_gaussian_mixture", {"eta": 2}),
        ("random_mixture", {"instance": 3}),
    ],
)
def test_the_standard_targets_truth_by_quadrature(name, settings):
    target = TARGETS[name](dim=3, **settings)
    x, log_w = mass_grid(target.log_density, [-45] * 3, [45] * 3, 150)
    mean, log_z = average(x, log_w)
    deviations = average((x - mean[:, None]) ** 2, log_w)[0] ** 0.5
    assert [*mean, log_z] == approx(np.hstack(target.truth()), abs=0.02)
    assert deviations == approx(target.deviations(), rel=0.02)


def test_the_funnel_density():
    x = points(4, 2)
    expected = stats.norm.logpdf(x[:, 0], 0, 3) + stats.norm.logpdf(
        x[:, 1:], 0, np.exp(x[:, :1] / 2)
    ).sum(axis=1)
    assert TARGETS["funnel"](dim=4).log_density(x) == approx(expected)


@pytest.mark.parametrize(
    "name", ["toy5", "apis_mixture", "narrow_mixture", "bimodal", "logistic", *STANDARD]
)
def test_derivatives_match_finite_differences(name):
    target = TARGETS[name](**({"dim": 4} if name in STANDARD else {}))
    x = points(target.dim, 1.5 if name in STANDARD else 3)
    plain = Counted(target_of(lambda p: target.log_density(p.T.copy()[None])[0], target.dim))
    assert target.has_gradient
    assert target.gradient(x) == approx(plain.gradient(x), rel=1e-4, abs=1e-5)
    by_differences = differences(target.gradient, x, 1e-5).transpose(1, 3, 0, 2)
    assert Counted(target).hessian(x) == approx(by_differences, rel=1e-3, abs=1e-3)


def test_the_banana_with_one_cross_term():
    """Its covariance is that of an ellipse in Figure 2 of Elvira et al. (2023)."""
    x = np.array([[[1.43], [-2.96], [0.5]]])
    covariance = np.linalg.inv(-TARGETS["banana"](dim=3, cross_terms=1).hessian(x)[0, 0])
    expected = [[0.0131, -0.0564, 0], [-0.0564, 1, 0], [0, 0, 1]]
    assert covariance == pytest.approx(np.array(expected), rel=0.03, abs=1e-12)


def test_the_means_that_the_papers_state():
    peaks = TARGETS["generalized_gaussian_mixture"](fifth_mean=[14, -4])
    assert peaks.truth()[0] == pytest.approx([1.6, 3.4])
    assert TARGETS["toy5"]().truth()[0] == approx([1.6, 1.4])
    assert TARGETS["apis_mixture"]().truth()[0] * 3 == approx([2, 3, 4, 5, 6, 6, 5, 4, 3, 2])
    assert TARGETS["apis_mixture"](dim=30).truth()[0] == approx([4 / 3] * 30)


def test_bimodal_constant_against_a_one_dimensional_integral():
    def marginal(a):  # given one coordinate, the other is Gaussian
        return (2 * np.pi / (1 + a * a)) ** 0.5 * np.exp(72 * a * a / (1 + a * a) - a * a / 2)

    expected = 2 * integrate.quad(marginal, 0, 30, points=[3])[0]
    assert np.exp(TARGETS["bimodal"]().truth()[1]) == approx(expected, rel=1e-9)


def test_logistic_density():
    target, x = TARGETS["logistic"](), points(3, 40)
    expected = special.log_expit(target.signed @ x).sum(axis=1) + stats.norm.logpdf(x, 0, 10).sum(
        axis=1
    )
    assert target.log_density(x) == approx(expected, rel=1e-12)


def test_sensor_densities():
    three, six = TARGETS["three_sensors"](), TARGETS["six_sensors"]()
    x = np.array([2.0, 4, -19, 4.5])
    distance = np.hypot(*(x[:2] - [(-10, 2), (8, 8), (-20, -18)]).T)[:, None]
    expected = stats.norm.logpdf(three.readings.values, x[2] * np.log(distance / 0.3), x[3]).sum()
    expected += stats.norm.logpdf(x[:3], 0, 5).sum() + stats.halfnorm.logpdf(x[3], 0, 5)
    both = np.stack([x, x * [1, 1, 1, -1]], axis=1)[None]
    assert three.log_density(both)[0] == approx([expected, -np.inf])
    squares = ((x[:2] - six.readings.sensors) ** 2).sum(axis=1, keepdims=True)
    expected = stats.norm.logpdf(six.readings.values, -20 * np.log(squares), 5).sum()
    assert six.log_density(both[:, :2].copy())[0, 0] == approx(
        expected + stats.norm.logpdf(x[:2], 0, 10).sum()
    )
    assert (three.readings.values.shape, six.readings.values.shape) == ((1, 3, 10), (1, 6, 60))


@pytest.mark.parametrize(
    ("name", "nodes"), [("three_sensors", 128), ("six_sensors", 333), ("logistic", 80)]
)
def test_a_finer_grid_leaves_the_truth_unchanged(name, nodes):
    target = TARGETS[name]()
    assert np.hstack(target.truth()) == approx(np.hstack(target.truth(nodes)), abs=1e-6)


def test_three_sensor_truth_against_a_plain_grid_in_four_dimensions():
    target = TARGETS["three_sensors"]()
    plain = average(*mass_grid(target.log_density, [-5, -5, -24, 2], [12, 24, -15, 11], 44))
    assert np.hstack(target.truth()) == approx(np.hstack(plain), abs=1e-3)


def test_autoregression_density():
    target = TARGETS["ar4"]()
    x = np.array(autoregression.COEFFICIENTS)[:, None] + points(4) * np.geomspace(1e-3, 1, 19)
    u = target.rows[:, :1] - target.rows[:, 1:] @ x + 1
    z = 2 * np.hypot(1, u)
    noise = stats.genhyperbolic(0.5, 2, 1, loc=-1)
    log_pdf = u + np.log(special.k0e(z)) - z + noise.logpdf(-1) - np.log(special.k0(2))
    assert log_pdf[0, :, 0] == approx(noise.logpdf(u[0, :, 0] - 1))
    assert target.log_density(x) == approx(log_pdf.sum(axis=1), abs=1e-6)
    assert target.rows.shape == (200, 5)
    assert np.array_equal(target.rows[1:, 1:], target.rows[:-1, :-1])
    assert stats.kstest(u[0, :, 0] - 1, noise.cdf).pvalue > 1e-3


def test_mixture_means_density_and_fresh_data():
    target = TARGETS["mixture_means"]().for_trials(seeds(2), seeds(2))
    x, y = points(2, 20), target.data[:, :, None]
    terms = [np.log(w) + stats.norm.logpdf(y, x[:, None, d]) for d, w in enumerate([0.2, 0.8])]
    expected = np.logaddexp(*terms).sum(axis=1) + stats.norm.logpdf(x, 1, 10**0.5).sum(axis=1)
    assert target.log_density(x) == approx(expected, rel=1e-12)
    assert not np.array_equal(*target.data)
    assert abs(target.data.mean() - 1.6) < 4 * (1.64 / 2000) ** 0.5


def test_the_quadrature_row_integrates_a_mixture():
    results = trials("quadrature", TARGETS["toy5"](), points=200, init={"uniform": [-50, 50]})
    assert [*results["mean"][0], *results["log_z"]] == approx([1.6, 1.4, 0], abs=1e-9)
