"""Properties of the pure weighting, transform and resampling functions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats
from support import streams, z_score

from aisbench.toolkit.steps.proposals import DiagonalPopulation
from aisbench.toolkit.steps.resampling import SCHEMES
from aisbench.toolkit.steps.weights import Weights, clip, log_ratio, transformed

log_weights = (
    st.lists(st.floats(-900, 900) | st.floats(-3, 3) | st.just(-np.inf), min_size=1, max_size=40)
    .filter(lambda row: max(row) > -np.inf)
    .map(lambda row: np.array([row]))
)
uniforms = st.lists(st.floats(0, 1, exclude_max=True), min_size=1, max_size=40).map(
    lambda row: np.array([row])
)
transforms = st.sampled_from([{"clip": 1}, {"clip": 4}, {"clip": "sqrt"}, {"temper": 0.3}])


def test_one_weight_far_above_the_rest_has_an_ess_of_one():
    assert Weights(np.array([[0, -800, -np.inf]])).ess == 1
    assert Weights(np.full((1, 3), -np.inf)).ess == 0


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_draw_just_under_one_misses_a_last_weight_of_zero(scheme):
    w = np.array([[0.1] * 10 + [0.0]])
    assert SCHEMES[scheme](w, np.array([[np.nextafter(1, 0)]])) == 9


@given(log_weights, st.floats(-1500, 1500))
def test_ess_is_bounded_and_ignores_a_shift(log_w, shift):
    ess = Weights(log_w).ess
    assert 1 - 1e-12 <= ess <= np.isfinite(log_w).sum() + 1e-9
    assert Weights(log_w + shift).ess == pytest.approx(ess)


@given(log_weights, uniforms, st.sampled_from(sorted(SCHEMES)))
def test_resampling_draws_only_what_has_weight(log_w, u, scheme):
    w = Weights(log_w).scaled
    index = SCHEMES[scheme](w, u)
    assert index.shape == u.shape
    assert (w[0, index[0]] > 0).all()


@given(log_weights, uniforms)
def test_low_variance_schemes_stay_near_the_expected_counts(log_w, u):
    w = Weights(log_w).scaled
    expected = u.size * w[0] / w.sum()
    counts = {name: np.bincount(f(w, u)[0], minlength=w.size) for name, f in SCHEMES.items()}
    assert (counts["residual"] >= np.floor(expected - 1e-9)).all()
    assert (np.abs(counts["systematic"] - expected) <= 1 + 1e-9).all()
    assert (np.abs(counts["stratified"] - expected) <= 2 + 1e-9).all()


@pytest.mark.parametrize("scheme", SCHEMES)
def test_resampling_is_unbiased(scheme):
    w = np.array([0.05, 0.3, 0.12, 0.53])
    index = SCHEMES[scheme](np.tile(w, (5000, 1)), streams().uniform(5000, 7)[0])
    counts = (index[..., None] == np.arange(4)).sum(axis=1)
    assert np.abs(z_score(counts, 7 * w)).max() < 4
    assert np.abs(z_score(counts, 7 * (w + [0.02, 0, 0, -0.02]))).max() > 4


@given(log_weights, transforms)
def test_a_transform_keeps_order_and_support_and_raises_the_ess(log_w, transform):
    before = Weights(log_w)
    after = transformed(before, transform, 0, 10)
    ordered = after.log[0, np.argsort(log_w[0])]
    assert (ordered[1:] >= ordered[:-1]).all()
    assert np.array_equal(np.isfinite(after.log), np.isfinite(log_w))
    assert after.ess >= before.ess - 1e-9


@given(log_weights, st.integers(1, 50))
def test_clipping_flattens_the_largest_and_leaves_the_rest(log_w, count):
    clipped = clip(log_w, count)
    flat = clipped == clipped.max()
    assert flat.sum() >= min(count, np.isfinite(log_w).sum())
    assert (clipped < log_w).sum() < count
    assert np.array_equal(clipped[~flat], log_w[~flat])


@given(log_weights, transforms, st.floats(1, 10))
def test_a_triggered_transform_acts_only_below_its_threshold(log_w, transform, threshold):
    plain = Weights(log_w)
    expected = transformed(plain, transform, 0, 10) if plain.ess < threshold else plain
    actual = transformed(plain, transform | {"below_ess": threshold}, 0, 10)
    assert np.array_equal(actual.log, expected.log)


def test_the_sigmoid_power_is_one_half_in_the_fifth_of_ten_iterations():
    tempered = transformed(Weights(np.array([[2.0, -6.0]])), {"temper": "sigmoid"}, 4, 10)
    assert tempered.log.tolist() == [[1, -3]]


def test_underflow_modes():
    log_pi, log_q = np.array([[-3.0, -740, -750, -np.inf]]), np.zeros((1, 4))
    assert log_ratio(log_pi, log_q, "exact").tolist() == log_pi.tolist()
    assert log_ratio(log_pi, log_q, "stay").tolist() == [[-3, -740, -np.inf, -np.inf]]
    assert log_ratio(log_pi, log_q, "floor") == pytest.approx(np.log(np.exp(log_pi) + 1e-300))


@given(st.sampled_from([1, 2, 3, 6]), st.integers(1, 3), st.integers(1, 3))
def test_partial_dm_is_the_mixture_of_the_samples_own_group(groups, dim, K):
    rng = streams(2)
    q = DiagonalPopulation(rng.normal(dim, 6), 0.5 + rng.uniform(dim, 6))
    x, log_own = q.draw(rng, K)
    logs = stats.norm.logpdf(x[..., None], q.means[:, :, None], q.sigma[:, :, None]).sum(axis=1)
    group = np.arange(6) // (6 // groups)
    share = (np.tile(group, K)[:, None] == group) * groups / 6
    actual = q.log_group(x, groups)
    assert actual == pytest.approx(special.logsumexp(logs, axis=2, b=share), abs=1e-4)
    assert log_own == pytest.approx(logs[:, np.arange(6 * K), np.tile(np.arange(6), K)])
