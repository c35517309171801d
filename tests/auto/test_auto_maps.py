"""`auto`'s maps and its tempering, each on a case with a known answer."""

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import solveh_banded
from support import target_of

from aisbench.auto.explore.particles import Particles
from aisbench.auto.explore.temper import BEHIND_A_MAP, STEPS, _chains
from aisbench.auto.maps.learn import Learner
from aisbench.auto.maps.marginals import fit_marginals
from aisbench.auto.maps.quadratic import fit_quadratic
from aisbench.auto.maps.regression import stepwise
from aisbench.auto.maps.rotation import decorrelate, independent_axes
from aisbench.auto.modes.axes import rotated
from aisbench.auto.tuning import Tuning
from aisbench.auto.weighted import WeightedSample
from aisbench.core.bijections import Map
from aisbench.kernels.samplers.curves import solve_banded, through_knots
from aisbench.targets import TARGETS
from aisbench.toolkit.steps.chain_moves import Moves
from aisbench.toolkit.steps.counted import Counted
from aisbench.toolkit.steps.tempering import Points

approx = pytest.approx
COUNT = 4000
TURN = stats.ortho_group.rvs(4, random_state=1)


def normals(dim, seed=0):
    return np.random.default_rng(seed).standard_normal((dim, COUNT))


def sample_of(x, log_pi=0.0):
    return WeightedSample.of(x, np.broadcast_to(log_pi, COUNT), np.zeros(COUNT))


def standardised(x):
    return sample_of(stats.zscore(x, axis=1))


def log_normal(z):
    return stats.norm.logpdf(z).sum(axis=0)


# Each takes standard normals to its own points, and gives their log density.
def banana(z):
    return np.array([z[0], 0.2 * z[1] + z[0] ** 2, z[2], z[3]]), log_normal(z) - np.log(0.2)


def funnel_written_upwards(z):
    return np.vstack([z[:3] * np.exp(z[3]), z[3]]), log_normal(z) - 3 * z[3]


def skewed(z):
    x = stats.gumbel_r.ppf(stats.norm.cdf(z))
    return x, stats.gumbel_r.logpdf(x).sum(axis=0)


def rotated_wells(z):
    x = 0.3 * z + np.random.default_rng(z.view(np.uint64)[0, 0]).choice([-1, 1], z.shape)
    halves = np.logaddexp(stats.norm.logpdf(x, -1, 0.3), stats.norm.logpdf(x, 1, 0.3))
    return TURN @ x, (halves - np.log(2)).sum(axis=0)


@pytest.mark.parametrize("shape", [banana, funnel_written_upwards, skewed, rotated_wells])
def test_a_learned_map_is_a_density_near_the_target_where_a_gaussian_is_not(shape):
    map_ = Learner([Map()], Tuning()).learn(sample_of(*shape(normals(4))))
    x, log_density = shape(normals(4, seed=1))
    y, log_det = map_.forward(x)
    gaussian = stats.multivariate_normal(x.mean(axis=1), np.cov(x))
    divergence = np.mean(log_density - log_normal(y) - log_det)
    assert -0.01 < divergence < np.mean(log_density - gaussian.logpdf(x.T)) / 5
    assert map_.backward(y) == approx(x, abs=1e-6)

    point, step = x[:, [0]], 1e-7
    slopes = (map_.forward(point + step * np.eye(4))[0] - y[:, [0]]) / step
    assert np.linalg.slogdet(slopes)[1] == approx(log_det[0], abs=1e-3)


def test_normal_points_earn_no_layer():
    sample = standardised(normals(6))
    assert fit_marginals(sample) is None
    assert (
        Learner([Map()], Tuning()).learn(sample_of(normals(6), log_normal(normals(6)))).parameters
        < 3
    )


def test_decorrelating_whitens():
    sample = standardised(np.cumsum(normals(4), axis=0))
    assert np.cov(decorrelate(sample).forward(sample.x)[0]) == approx(np.eye(4), abs=0.01)


def test_independent_axes_undo_a_turn():
    x, _ = rotated_wells(normals(4))
    found = independent_axes(standardised(x), np.eye(4)).matrix @ TURN
    assert np.sort(np.abs(found), axis=1)[:, -2].max() < 0.05


def test_the_heights_give_a_gaussian_far_better_than_the_points_do():
    z, mean, deviations = normals(3), np.array([[0.3], [0], [-0.2]]), np.array([[1.2], [0.8], [1]])
    standard = (z - mean) / deviations
    layer = fit_quadratic(sample_of(z, log_normal(standard)))
    assert layer.forward(z)[0] == approx(standard, abs=1e-4)


def test_stepwise_takes_only_the_features_that_matter():
    table = normals(30)
    response = 2 * table[4] - table[17] + normals(1, seed=1)[0]
    joint = np.cov(table, response)
    features = joint[:30, :30]
    chosen, coefficients = stepwise(
        features.__getitem__, features.diagonal(), joint[30, :30], joint[30, 30], COUNT, np.ones(30)
    )
    assert chosen == [4, 17]
    assert coefficients == approx([2, -1], abs=4 / np.sqrt(COUNT))


@pytest.mark.parametrize("axes", [TURN, np.eye(4)], ids=["turned", "straight"])
def test_curvatures_show_the_axes_of_a_product(axes):
    def log_density(x):
        return stats.gumbel_r.logpdf(x @ axes).sum(axis=1)

    target = Counted(target_of(log_density, 4))
    base_map = rotated(target, np.random.default_rng(0), np.zeros(4), np.eye(4), None)
    if axes is TURN:
        assert np.sort(np.abs(base_map.forward(TURN)[0]), axis=1)[:, -2].max() < 0.05
    else:
        assert base_map is None


def test_a_funnel_has_no_such_axes():
    funnel = TARGETS["funnel"](dim=10)
    neck, root = np.r_[-40.5, np.zeros(9)], np.diag(np.r_[3, np.full(9, np.exp(-40.5 / 2))])
    for seed in range(40):
        rng = np.random.default_rng(seed)
        assert rotated(Counted(funnel), rng, neck, root, None) is None


def from_normal_to_gumbel(x):
    return Points(x, log_normal(x / 3) - len(x) * np.log(3), stats.gumbel_r.logpdf(x).sum(axis=0))


def test_moves_keep_their_target_under_a_wrong_map():
    x, _ = skewed(normals(2))
    wrong = Learner([Map()], Tuning()).learn(sample_of(np.exp(normals(2) / 2) - 2))
    moves = Moves(from_normal_to_gumbel, np.random.default_rng(1), BEHIND_A_MAP)
    points, stays, ess = _chains(moves, from_normal_to_gumbel(x), 1.0, wrong)
    assert stays.sum() == STEPS * COUNT and len(stays) > 2 * COUNT and 0 < ess < 1
    error = np.average(points.x, axis=1, weights=stays) - np.euler_gamma
    assert np.abs(error).max() < 4 * stats.gumbel_r.std() / np.sqrt(COUNT)


def test_the_particles_of_all_stages_give_z_and_the_mean():
    particles = Particles(from_normal_to_gumbel(3 * normals(2)))
    before = particles.count(1.0)
    particles.add(1.0, from_normal_to_gumbel(skewed(normals(2, seed=1))[0]), np.ones(COUNT), 1.0)
    sample = particles.sample(1.0, 10 * COUNT)
    assert sample.ess > before + 0.8 * COUNT
    assert np.logaddexp.reduce(particles.weights(1.0).log[0]) == approx(0, abs=4 / np.sqrt(before))
    assert sample.x @ sample.w == approx([np.euler_gamma] * 2, abs=5 / np.sqrt(sample.ess))


def test_the_kernels_of_curves_agree_with_scipy():
    rng = np.random.default_rng(0)
    old, new = rng.random((2, 37)).cumsum(axis=1)
    values, log_slopes = rng.uniform(old[0], old[-1], 700), np.zeros(700)
    assert through_knots(values, old, new, log_slopes) == approx(np.interp(values, old, new))
    assert np.exp(log_slopes) == approx((np.diff(new) / np.diff(old))[old.searchsorted(values) - 1])
    bands, diagonal, right = rng.random((4, 30)), 9 + rng.random((30, 2)), rng.random((30, 2))
    expected = solveh_banded(bands + np.eye(4, 1) * diagonal[:, 1], right[:, 1], lower=True)
    assert solve_banded(bands, diagonal, right)[:, 1] == approx(expected)
