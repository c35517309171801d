"""Any prior that people write gives the right evidence and the right posterior."""

import itertools
import warnings

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import special, stats
from scipy.stats._distr_params import distcont, distdiscrete
from support import target_of

import aisbench
from aisbench.core.differences import differences
from aisbench.toolkit.steps.counted import Counted

approx, N = pytest.approx, stats.norm
pytestmark = pytest.mark.filterwarnings("error::aisbench.UnreliableWeightsWarning")


def flat(x):
    return np.zeros(len(x))


def check(log_z, mean, log_likelihood, prior, budget=10_000, slack=0.0, **more):
    """To five standard errors, which must themselves be small. `mean` is of the first columns."""
    model = aisbench.Model(log_likelihood=log_likelihood, prior=prior, **more)
    result, count = aisbench.sample(model, budget=budget), len(mean)
    assert result.log_z_se < 0.03
    assert result.log_z == approx(log_z, abs=5 * result.log_z_se + 1e-6)
    errors = np.abs(result.mean[:count] - mean)
    assert (errors <= 5 * result.mean_se[:count] + 1e-9 * np.abs(mean) + slack).all(), result
    return result


def by_quadrature(log_density, grid):
    """The log of the integral over the grid, and the weights."""
    heights = log_density(grid)
    return special.logsumexp(heights) + np.log(grid[1] - grid[0]), special.softmax(heights)


@pytest.mark.parametrize("decades", [20, 200])
def test_a_weak_signal_under_a_prior_of_many_decades(decades):
    def log_likelihood(x):
        return -0.5 * (x[:, 0] - 3.5) ** 2

    end = decades / 2 * np.log(10)
    logs = np.linspace(-end, end, 200_001)
    log_z, w = by_quadrature(lambda u: log_likelihood(np.exp(u)[:, None]), logs)
    prior = stats.loguniform(np.exp(-end), np.exp(end))
    result = check(log_z - np.log(2 * end), [w @ np.exp(logs)], log_likelihood, prior, 30_000)
    assert result.expectation(lambda x: x[:, 0] < 1e-3) == approx(w[logs < -6.9].sum(), abs=0.005)


@pytest.mark.parametrize("shape", [0.1, 0.001])
@pytest.mark.parametrize("count", [0, 7])
def test_a_gamma_with_a_pole(shape, count):
    after, rate = shape + count, shape + 5
    log_z = special.gammaln(after) - special.gammaln(shape) + shape * np.log(shape)
    check(
        log_z - after * np.log(rate),
        [after / rate],
        lambda x: count * np.log(x[:, 0]) - 5 * x[:, 0],
        stats.gamma(shape, scale=1 / shape),
        budget=30_000,
    )


def test_the_textbook_inverse_gamma_on_a_variance():
    a, y = 0.001, np.random.default_rng(0).normal(0, 2, 20)
    after, scale = a + 10, a + (y**2).sum() / 2
    log_z = a * np.log(a) - special.gammaln(a) + special.gammaln(after) - after * np.log(scale)
    check(
        log_z - 10 * np.log(2 * np.pi),
        [scale / (after - 1)],
        lambda x: N.logpdf(y, 0, np.sqrt(x)).sum(axis=1),
        stats.invgamma(a, scale=a),
    )


@pytest.mark.parametrize("a", [0.5, 0.02])
def test_a_beta_with_poles_that_floats_cannot_resolve(a):
    log_z = special.betaln(a + 3, a) - special.betaln(a, a)
    prior = stats.beta(a, a, loc=2, scale=3)
    check(log_z, [2 + 3 * (a + 3) / (2 * a + 3)], lambda x: 3 * np.log((x[:, 0] - 2) / 3), prior)


@pytest.mark.parametrize(
    ("prior", "centre"),
    [(N(), 60), (stats.halfnorm(), 60), (stats.expon(), 3000), (stats.logistic(), -900)],
)
def test_a_posterior_far_out_in_its_prior(prior, centre):
    grid = np.linspace(centre - 2, centre + 2, 40_001)
    log_z, w = by_quadrature(lambda x: prior.logpdf(x) + N.logpdf(x, centre, 0.1), grid)
    check(log_z, [w @ grid], lambda x: N.logpdf(x[:, 0], centre, 0.1), prior)


def test_a_thin_ridge_is_not_bent_by_its_priors():
    ridge = stats.multivariate_normal([60, 3], [[25, 4.995], [4.995, 1]])
    prior = [stats.uniform(0, 100), stats.uniform(-5, 30)]
    result = check(-np.log(3000), [60, 3], ridge.logpdf, prior)
    assert result.ess > 0.9 * len(result.samples)


@pytest.mark.parametrize("centre", [1, 0.5 + np.pi])
@pytest.mark.parametrize("bounds", [None, (0, 2 * np.pi)])
def test_a_von_mises_prior_is_periodic_by_itself(centre, bounds):
    pull = 2 * np.exp(0.5j) + 10 * np.exp(1j * (centre - 0.1))
    model = {"log_likelihood": lambda x: 10 * np.cos(x[:, 0] - centre + 0.1), "bounds": bounds}
    log_z, prior = np.log(special.i0(abs(pull)) / special.i0(2)), stats.vonmises(2, loc=0.5)
    assert check(log_z, [np.angle(pull) % (2 * np.pi)], **model, prior=prior).modes[0].mass > 0.999
    classic = aisbench.sample(**model, prior=prior, algorithm="pis", sigma=3, budget=40_000)
    assert [*classic.mean, classic.log_z] == approx([np.angle(pull) % (2 * np.pi), log_z], abs=0.05)


@pytest.mark.parametrize(("low", "width"), [(0, 2 * np.pi), (-180, 360)])
def test_mass_at_both_ends_of_a_turn_is_told_or_is_averaged_on_the_circle(low, width):
    def phases(x):
        return 50 * (np.cos(2 * np.pi * (x - low) / width - 0.03) - 1).sum(axis=1)

    prior, unit = [stats.uniform(low, width)], width / (2 * np.pi)
    for algorithm in "auto", "pis":
        with pytest.warns(aisbench.UnreliableWeightsWarning, match="x0 has mass.*periodic"):
            aisbench.sample(log_likelihood=phases, prior=prior, algorithm=algorithm, budget=10_000)
    aisbench.sample(log_likelihood=flat, prior=prior, budget=2000)
    log_z, mean = 4 * np.log(special.i0e(50)), [low + 0.03 * unit] * 4
    result = check(log_z, mean, phases, prior * 4, 20_000, periodic=range(4))
    deviation = unit * np.sqrt(-2 * np.log(special.i1e(50) / special.i0e(50)))
    assert result.summary()["sd"].to_numpy() == approx(deviation, rel=0.02)
    assert (
        len(result.modes) == 1 and low <= result.samples.min() < result.samples.max() <= low + width
    )


@pytest.mark.parametrize("alpha", [[1, 1, 1], [0.05, 0.05, 2, 0.05], [300, 200]])
def test_a_dirichlet(alpha):
    counts = np.array([3, 0, 5, 2])[: len(alpha)]
    after = alpha + counts

    def log_beta(a):
        return special.gammaln(a).sum() - special.gammaln(np.sum(a))

    prior = {"shares": stats.dirichlet(alpha)}
    log_z = log_beta(after) - log_beta(alpha)
    result = check(log_z, after / after.sum(), lambda x: np.log(x) @ counts, prior, 30_000)
    assert result.names[:2] == ["shares[0]", "shares[1]"]
    assert result.samples.sum(axis=1) == approx(1, abs=1e-12)


def test_an_unknown_number_of_trials():
    successes, n = np.array([7, 9, 6, 11, 8]), np.arange(11, 41)
    terms = special.comb(n[:, None], successes).prod(axis=1) * special.beta(42, 5 * n - 40)

    def log_likelihood(x):
        assert (x[:, 0] == np.rint(x[:, 0])).all()
        return stats.binom.logpmf(successes, x[:, :1], x[:, 1:]).sum(axis=1)

    prior = {"n": stats.randint(1, 41), "p": stats.uniform()}
    check(np.log(terms.sum() / 40), [n @ terms / terms.sum()], log_likelihood, prior, 20_000)


@pytest.mark.parametrize(
    ("prior", "centre", "width"),
    [
        (stats.poisson(3), 200, 2),
        (stats.randint(1, 10**7), 654_321, 50),
        (stats.randint(0, 20), 7, 0.01),
        (stats.zipf(1.5), 3000, 100),
        (stats.rv_discrete(values=([1, 5, 70], [0.2, 0.5, 0.3])), 3, 40),
    ],
)
def test_a_discrete_prior_is_summed_over(prior, centre, width):
    values = np.arange(max(centre - 1000, 0), centre + 1000)
    terms = prior.logpmf(values) + N.logpdf(values, centre, width)
    mean = special.softmax(terms) @ values
    check(special.logsumexp(terms), [mean], lambda x: N.logpdf(x[:, 0], centre, width), prior)


def test_indicators_choose_among_regressions():
    rng = np.random.default_rng(1)
    design = rng.normal(size=(30, 3))
    y = design @ [1, 0, 0.4] + rng.normal(size=30)
    choices = np.array(list(itertools.product([0, 1], repeat=3)))
    covariances = (np.eye(30) + (design * each) @ design.T for each in choices)
    terms = [stats.multivariate_normal(cov=each).logpdf(y) for each in covariances]
    check(
        special.logsumexp(terms) - np.log(8),
        special.softmax(terms) @ choices,
        lambda x: N.logpdf(y, (x[:, :3] * x[:, 3:]) @ design.T).sum(axis=1),
        {"used": stats.bernoulli([0.5] * 3), "slope": [N()] * 3},
        budget=40_000,
        slack=1e-6,  # the first regressor is left out with a chance that no 40,000 samples resolve
    )


def observed_once(x):
    return N.logpdf(1, x).sum(axis=1)


@pytest.mark.parametrize(
    "fixing",
    [
        {"prior": {"a": N(), "b": 2.0}},
        {"prior": {"a": {"norm": [0, 1]}, "b": 2}},
        {"prior": [N(), stats.expon()], "bounds": [(None, None), (2, 2)]},
    ],
)
def test_a_fixed_coordinate_keeps_its_column(fixing):
    result = check(N.logpdf(1, 0, 2**0.5) + N.logpdf(1, 2), [0.5, 2], observed_once, **fixing)
    assert (result.samples[:, 1] == 2).all()
    assert result.summary().iloc[1].tolist() == [2, 0, 0, 2, 2, 2]


def test_equal_bounds_fix_a_coordinate_of_a_density():
    result = aisbench.sample(observed_once, bounds=[(3, 3), (None, None)], budget=5000)
    assert [*result.mean, result.log_z] == approx([3, 1, N.logpdf(2)], abs=0.01)


@pytest.mark.parametrize(
    "prior",
    [
        N([0, 5], [1, 1]),
        stats.Normal(mu=[0, 5], sigma=1),
        stats.multivariate_normal([0, 5]),
        stats.make_distribution(N)() + np.array([0, 5]),
        [N(), N(5)],
    ],
)
def test_a_vector_prior(prior):
    log_z = N.logpdf(1, [0, 5], 2**0.5).sum()
    assert check(log_z, [0.5, 3], observed_once, {"v": prior}).names == ["v[0]", "v[1]"]
    classic = aisbench.sample(log_likelihood=observed_once, prior={"v": prior}, algorithm="amis")
    assert [*classic.mean, classic.log_z] == approx([0.5, 3, log_z], abs=0.03)


def test_a_kernel_density():
    kde = stats.gaussian_kde(np.random.default_rng(0).normal(size=(2, 50)))
    check(np.log(kde.integrate_gaussian([1, 1], np.eye(2))), [], observed_once, kde)


@pytest.mark.parametrize(
    ("prior", "recipe"),
    [
        (stats.wishart(3, np.eye(2)), "Bartlett"),
        (stats.vonmises_fisher([0, 0, 1], 2), "normalise"),
        (stats.multinomial(3, [0.5, 0.5]), "independent parts"),
        (stats.multivariate_normal(cov=np.ones((2, 2)), allow_singular=True), "independent parts"),
    ],
)
def test_a_prior_without_a_density_is_refused_with_a_recipe(prior, recipe):
    with pytest.raises(aisbench.InputError, match=f"{recipe}.*prior_transform"):
        aisbench.sample(log_likelihood=flat, prior={"x": prior})


# Their densities take milliseconds a point, or SciPy's own quantiles take minutes.
TOO_SLOW = {"studentized_range", "levy_stable", "kstwo", "ksone", "vonmises"}
FAMILIES = [
    (name, tuple(shapes))
    for name, shapes in distcont + distdiscrete
    if isinstance(name, str) and name not in TOO_SLOW
]


def check_flat(prior):
    result = aisbench.sample(log_likelihood=flat, prior=[prior], budget=3000)
    assert result.log_z == approx(0, abs=5 * result.log_z_se + 1e-6) and result.log_z_se < 0.01
    for level in 0.025, 0.5, 0.975:
        cut = prior.ppf(level)
        share = result.expectation(lambda x, cut=cut: x[:, 0] <= cut)
        assert share == approx(prior.cdf(cut), abs=0.015), level


@settings(max_examples=150)
@given(
    st.sampled_from(FAMILIES), st.sampled_from([1, 0.3, 3]), st.integers(-3, 3), st.integers(-6, 6)
)
def test_a_flat_likelihood_gives_back_any_prior(family, factor, shift, decades):
    distribution, scale = getattr(stats, family[0]), 10.0**decades
    if isinstance(distribution, stats.rv_discrete):
        check_flat(distribution(*family[1], loc=shift))
    else:
        shapes = [each * factor if isinstance(each, float) else each for each in family[1]]
        prior = distribution(*shapes, loc=shift * scale, scale=scale)
        assume(not np.isnan(prior.support()).any())
        check_flat(prior)


@pytest.mark.parametrize("budget", [1, 9, 40, 150, 333, 700])
def test_a_small_budget_is_kept_with_every_kind_of_coordinate(budget):
    calls = []

    def log_likelihood(x):
        calls.append(len(x))
        return 30 * np.cos(x[:, 0]) + N.logpdf(x[:, 1:], 3, 0.3).sum(axis=1)

    prior = [stats.vonmises(0.1, np.pi), stats.poisson(3), stats.loguniform(1e-9, 1e9)]
    with warnings.catch_warnings(action="ignore", category=aisbench.UnreliableWeightsWarning):
        result = aisbench.sample(log_likelihood=log_likelihood, prior=prior, budget=budget)
    assert result.evaluations <= budget and (budget < 40 or sum(calls) == result.evaluations)


def test_the_gradient_in_free_coordinates_is_that_of_the_density():
    parts = [N(1, 2), stats.uniform(0, 7), stats.t(3), 2.0, stats.poisson(3), stats.vonmises(1)]
    target = target_of(
        log_likelihood=lambda x: np.sin(x).sum(axis=1),
        gradient=np.cos,
        prior=[*parts, stats.dirichlet([1, 2, 3]), stats.multivariate_t([0, 1])],
    ).free()
    y = np.random.default_rng(0).normal(size=(1, target.dim, 5))
    for turn in 0, 0.3:
        target.geometry.turn(np.array([turn]))
        expected = differences(target.log_density, y, 1e-6).transpose(1, 0, 2)
        assert Counted(target).gradient(y) == approx(expected, abs=1e-4)


def test_alike_priors_cost_one_call_of_scipy(monkeypatch):
    calls = []
    prior = [N(i, 2) for i in range(30)] + [stats.t(3, i, i + 1) for i in range(30)]
    target = target_of(
        log_likelihood=flat,
        prior=prior,
    ).free()
    monkeypatch.setattr(
        type(stats.t), "_logpdf", lambda self, x, df: calls.append(x.size) or -x * x
    )
    monkeypatch.setattr(type(N), "_logpdf", None)
    target.log_density(np.zeros((1, 60, 4)))
    assert calls == [120]


def test_equal_priors_share_a_call_in_the_models_own_coordinates_too(monkeypatch):
    prior = [stats.t(3), N(1, 2), stats.t(3), stats.t(4), N(1, 3), stats.t(3), stats.Normal()]
    x, calls = np.random.default_rng(0).normal(size=(2, 7, 4)), []
    expected = sum(each.logpdf(x[:, column]) for column, each in enumerate(prior))
    target = target_of(
        log_likelihood=flat,
        prior=prior,
    )
    assert (target.log_density(x) == expected).all()
    monkeypatch.setattr(type(stats.t), "_logpdf", lambda self, x, df: calls.append(x.size) or -x)
    target.log_density(x[:1])
    assert calls == [12, 4]


def test_a_prior_over_nearly_all_floats():
    check(0, [], flat, stats.loguniform(1e-200, 1e200))


@pytest.mark.parametrize("loc", [0.5, -7.25])
def test_a_discrete_prior_between_the_integers(loc):
    check(0, [3 + loc], flat, stats.poisson(3, loc=loc))


def test_a_pole_inside_the_range():
    check(0, [2], flat, stats.dgamma(0.05, loc=2))
    prior = stats.dweibull(0.3, loc=1)
    right = np.log(prior.cdf(0.5) + prior.sf(3))
    check(right, [], lambda x: np.where((x[:, 0] - 0.5) * (x[:, 0] - 3) > 0, 0, -np.inf), prior)


def peak_at_359(x):
    return 20 * np.cos(np.radians(x - 359)).sum(axis=1)


def test_a_vector_is_periodic_by_its_name():
    prior = {"phi": stats.uniform([0, 0], 360)}
    check(2 * np.log(special.i0(20)), [359, 359], peak_at_359, prior, periodic=["phi"])


def test_a_classic_sampler_tells_of_a_peak_at_the_seam():
    def by_amis(low):
        prior = stats.uniform(low, 360)
        model = aisbench.Model(log_likelihood=peak_at_359, prior=prior, periodic=[0])
        return aisbench.sample(model, algorithm="amis", budget=20_000)

    assert by_amis(180).mean == approx([359], abs=0.5)
    with pytest.warns(aisbench.UnreliableWeightsWarning, match="ends of its range meet"):
        by_amis(0)
