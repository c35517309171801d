"""Each compiled kernel against a plain NumPy or SciPy twin."""

import numba
import numpy as np
import pytest
from scipy import special, stats
from support import seeds, streams

from aisbench.kernels.samplers import ellipsoids, moments, population, resampling, weights
from aisbench.kernels.samplers.mixture import Mixture
from aisbench.kernels.samplers.placing import place
from aisbench.kernels.samplers.products import by_products
from aisbench.kernels.vector import elementary
from aisbench.kernels.vector.simd import LANES, load, store
from aisbench.kernels.vector.streams import Streams
from aisbench.toolkit.steps.proposals import DiagonalPopulation

close = np.testing.assert_allclose


def lanewise(function, x):
    @numba.njit
    def apply(x, out):
        for i in range(0, len(x), LANES):
            store(out, i, function(load(x, i, 1.0)))

    out = np.full(len(x) + LANES, 7.0)
    apply(x, out[: len(x)])
    assert (out[len(x) :] == 7).all(), "wrote past the end"
    return out[: len(x)]


def test_exp_and_log():
    x = np.linspace(-699, 699, 10_001)
    close(lanewise(elementary.exp, x), np.exp(x), rtol=1e-15)
    y = np.r_[np.exp(x), np.linspace(0.5, 2, 1001)]
    close(lanewise(elementary.log, y), np.log(y), rtol=1e-15, atol=1e-16)
    assert lanewise(elementary.exp, np.array([-np.inf, -800, np.nan, 0])).tolist() == [0, 0, 0, 1]
    assert lanewise(elementary.log, np.array([0, np.inf, 1])).tolist() == [-np.inf, np.inf, 0]


def numpy_bits(rng, count):
    """The next `(count, 16)` raw outputs of trial 0's lanes, from NumPy's own SFC64."""
    lanes = []
    for words in rng.state[0].T:
        generator = np.random.SFC64()
        generator.state = generator.state | {"state": {"state": words.copy()}}
        lanes.append(generator.random_raw(count))
    return np.array(lanes).T


def unit(bits):
    return ((bits >> np.uint64(12)) + 0.5) / 2**52


def test_uniforms_are_numpys_sfc64():
    rng = streams()
    expected = unit(numpy_bits(rng, 7)).ravel()
    assert np.array_equal(rng.uniform(100)[0], expected[:100])


def test_normals_are_box_muller():
    rng = streams()
    first, second = numpy_bits(rng, 200).reshape(100, 2, LANES).transpose(1, 0, 2)
    radius, angle = np.sqrt(-2 * np.log(unit(first))), (unit(second) - 0.5) * np.pi / 2
    sine, cosine = np.sin(angle), np.cos(angle) * np.where(second & np.uint64(1), -1, 1)
    swap = second & np.uint64(2) == 0
    pairs = np.stack([np.where(swap, sine, cosine), np.where(swap, cosine, sine)], axis=1)
    close(rng.normal(3190)[0], (radius[:, None] * pairs).ravel()[:3190], rtol=1e-14)


def test_single_normals_are_box_muller_to_float32s_rounding():
    rng = Streams(seeds(1), single=True)
    bits = numpy_bits(rng, 5000)
    radius = np.sqrt(-2 * np.log(((bits >> np.uint64(24)) + 0.5) / 2**40))
    angle = ((((bits >> np.uint64(2)) & np.uint64(2**22 - 1)) + 0.5) / 2**22 - 0.5) * np.pi / 2
    sine, cosine = np.sin(angle), np.cos(angle) * np.where(bits & np.uint64(1), -1, 1)
    swap = bits & np.uint64(2) == 0
    pairs = np.stack([np.where(swap, sine, cosine), np.where(swap, cosine, sine)], axis=1)
    actual, expected = rng.normal(160_000)[0], (radius[:, None] * pairs).ravel()
    close(actual**2, expected**2, rtol=2e-6, atol=2e-7)
    assert np.array_equal(np.sign(actual), np.sign(expected))


@pytest.mark.parametrize("single", [False, True])
def test_normals_are_normal_and_independent(single):
    z = Streams(seeds(1), single).normal(20_000, 2, LANES)[0]
    assert stats.kstest(z.ravel(), "norm").pvalue > 1e-3
    angle = np.arctan2(z[:, 0], z[:, 1]).ravel()
    assert stats.kstest(angle, stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 1e-3
    correlations = np.corrcoef(z.reshape(20_000, -1).T) - np.eye(2 * LANES)
    assert np.abs(correlations).max() < 4.5 / 20_000**0.5


def test_a_stream_does_not_depend_on_its_batch():
    assert np.array_equal(streams(3).normal(37)[2], Streams(seeds(1, first=2)).normal(37)[0])


def population_twin(x, means, sigma):
    terms = stats.norm.logpdf(x[:, :, :, None], means[:, :, None], sigma[:, :, None]).sum(axis=1)
    return special.logsumexp(terms, axis=2) - np.log(means.shape[2])


@pytest.mark.parametrize(
    ("dim", "size"), [(1, 1), (2, 100), (3, 7), (10, 301), (30, 50), (64, 5), (101, 43)]
)
@pytest.mark.parametrize("alike", [True, False])
@pytest.mark.parametrize(
    ("offset", "reach", "scale"),
    [(0, 4, 5), (0, 20, 0.5), (1e6, 10, 1), (0, 1e6, 1), (0, 1e-35, 1e-35), (0, 1e40, 1e40)],
)
def test_population_density_is_within_1e_4(dim, size, alike, offset, reach, scale):
    rng = np.random.default_rng(dim)
    means = offset + rng.uniform(-reach, reach, (2, dim, size))
    sigma = scale * (np.ones_like(means) if alike else rng.uniform(1, 10, means.shape))
    own = rng.integers(size, size=203)
    widths = np.repeat([1, 2, 4, 7, 12, 40, 1000], 29)  # out into the far tails
    x = means[:, :, own] + sigma[:, :, own] * widths * rng.normal(size=(2, dim, 203))
    actual = DiagonalPopulation(means, sigma).log_density(np.ascontiguousarray(x))
    close(actual, population_twin(x, means, sigma), rtol=1e-12, atol=1e-4)


def random_mixture(dim, df=np.inf, offset=0.0):
    rng = np.random.default_rng(dim)
    roots = rng.normal(size=(2, 4, dim, dim + 2))
    shares = np.array([[0.1, 0.2, 0.3, 0.4], [0.5, 0, 0.25, 0.25]])
    covariances = roots @ roots.swapaxes(2, 3)
    means = offset + rng.normal(0, 3, (2, 4, dim))
    return Mixture.full(shares, means, covariances, df), covariances


def terms_twin(q, covariances, x, b):
    family = (
        stats.multivariate_normal
        if q.df == np.inf
        else lambda mean, shape: stats.multivariate_t(mean, shape, q.df)
    )
    logs = [family(m, c).logpdf(x[b].T) for m, c in zip(q.means[b], covariances[b], strict=True)]
    with np.errstate(divide="ignore"):
        return np.log(q.weights[b])[:, None] + logs


@pytest.mark.parametrize("dim", [1, 2, 3, 10, 13])
@pytest.mark.parametrize(("df", "offset"), [(np.inf, 0), (np.inf, 1e6), (3.0, 0)])
def test_mixture_density(dim, df, offset):
    q, covariances = random_mixture(dim, df, offset)
    x = offset + streams(2).normal(dim, 50) * np.geomspace(1, 1e4, 50)
    expected = [special.logsumexp(terms_twin(q, covariances, x, b), axis=0) for b in range(2)]
    close(q.log_density(x), expected, rtol=1e-10)


def test_student_population_density_and_draws():
    q = DiagonalPopulation(
        np.array([[[0.0, 3.0], [1.0, -2.0]]]), np.array([[[1.0, 2.0], [0.5, 3.0]]]), 4.0
    )
    x, log_own = q.draw(streams(), 4000)
    parts = [
        stats.multivariate_t(q.means[0, :, n], np.diag(q.sigma[0, :, n] ** 2), 4) for n in (0, 1)
    ]
    logs = np.array([part.logpdf(x[0].T) for part in parts])
    close(q.log_density(x)[0], special.logsumexp(logs, axis=0) - np.log(2), rtol=1e-10)
    close(log_own[0, 1::2], logs[1, 1::2], rtol=1e-10)
    assert stats.kstest(x[0, 1, 1::2], stats.t(4, -2, 3).cdf).pvalue > 1e-3


@pytest.mark.parametrize("dim", [5, 11])
def test_factorize_and_place(dim):
    q, covariances = random_mixture(dim)
    close(q.cholesky, np.linalg.cholesky(covariances), atol=1e-12)
    close(q.whiten, np.linalg.inv(q.cholesky), atol=1e-12)
    close(2 * q.log_det, np.linalg.slogdet(covariances)[1])
    z, labels = streams(2).normal(dim, 90), np.arange(180).reshape(2, 90) % 7 % 4
    for own, chosen in (q, labels), (q.take([0]), 0 * labels):
        x = place(z.copy(), chosen, own.means, own.cholesky)
        close(x[1].T, q.means[1, chosen[1]] + np.vecdot(q.cholesky[1, chosen[1]], z[1].T[:, None]))


@pytest.mark.parametrize(("dim", "size", "count"), [(3, 2, 37), (9, 5, 1500), (40, 1, 50)])
@pytest.mark.parametrize("is_full", [False, True])
def test_place_takes_each_sample_by_its_label(dim, size, count, is_full):
    """The first trial's labels are in order, and the second's are but for the last."""
    rng = np.random.default_rng(0)
    lower, means = np.tril(rng.normal(size=(1, size, dim, dim))), rng.normal(size=(1, size, dim))
    factors, lower = (lower, lower) if is_full else (lower[..., :1], lower[..., :1] * np.eye(dim))
    z, labels = rng.normal(size=(3, dim, count)), rng.integers(size, size=(3, count))
    labels[:2].sort()
    labels[1, -1] = 0
    expected = means[0, labels] + np.vecdot(lower[0, labels], z.mT[:, :, None])
    close(place(z, labels, means, factors.copy()).mT, expected, atol=1e-12)


def test_only_the_trials_with_one_scale_and_no_far_sample_go_by_the_matrix_product():
    rng = np.random.default_rng(0)
    means, sigma = rng.normal(size=(3, 80, 9)), np.ones((3, 80, 9))
    x, out = np.tile(means, 3) + rng.normal(size=(3, 80, 27)), np.empty((3, 27))
    sigma[1, 5, 8], x[2, 0, 26] = 2, 1e9
    assert by_products(x, means, sigma, np.zeros((3, 9)), out).tolist() == [False, True, True]
    actual = DiagonalPopulation(means, sigma).log_density(x)
    close(actual, population_twin(x, means, sigma), rtol=1e-12, atol=1e-4)


@pytest.mark.parametrize("size", [3, 6])
def test_a_population_in_many_dimensions_goes_between_its_precisions(size):
    """Float32 is futile for its own draws, and serves for the points near its means."""
    rng = np.random.default_rng(0)
    q = DiagonalPopulation(rng.normal(size=(1, 200, size)), rng.uniform(1, 1.1, (1, 200, size)))
    far, near = q.draw(streams(), 40)[0], np.tile(q.means, 25) + 0.01
    x = np.concatenate([far, near, far[..., :37]], axis=2)
    terms = stats.norm.logpdf(x[0].T[..., None], q.means[0], q.sigma[0]).sum(axis=1)
    close(q.log_density(x)[0], special.logsumexp(terms, axis=1) - np.log(size), atol=1e-4, rtol=0)


@pytest.mark.parametrize(
    "matrix", [[[1, 2], [2, 1]], [[1, 1], [1, 1]], [[0, 0], [0, 0]], [[1, 0], [0, np.nan]]]
)
def test_factorize_flags_what_is_not_positive_definite(matrix):
    assert np.isnan(ellipsoids.factorize(np.array([[matrix]], float), np.ones((1, 1, 2)))[2])


def assert_moments(actual, x, shares, b):
    for c, w in enumerate(shares):
        close(actual[0][b, c], w.sum(), atol=1e-199)
        if w.sum() > 1e-20:
            close(actual[1][b, c], np.average(x[b], axis=1, weights=w))
            close(actual[2][b, c], np.cov(x[b], aweights=w, ddof=0), atol=1e-8)


@pytest.mark.parametrize("dim", [1, 2, 5, 19])
@pytest.mark.parametrize("offset", [0, 1e6])
def test_moments(dim, offset):
    q, covariances = random_mixture(dim, offset=offset)
    rng = streams(2)
    labels = q.choose(rng, 733)
    x, w = q.draw_from(rng, labels), rng.uniform(733)
    assert_moments(moments.weighted_moments(x, w), x, w[1:], 1)
    by_label = moments.labelled_moments(x, w, labels, 4, True)
    assert_moments(by_label, x, w[1] * (labels[1] == np.arange(4)[:, None]), 1)
    shares = w[1] * special.softmax(terms_twin(q, covariances, x, 1), axis=0)
    assert_moments(q.shared_moments(x, w, q.log_density(x), True), x, shares, 1)


@pytest.mark.parametrize("w", [[1, 0, 2, 1e-9, 3], [0, 0, 5], [4, 1, 0, 0], [1e-250, 2e-250]])
def test_sorted_picks_are_those_of_the_inverse_cdf(w):
    w, u = np.array([w, w[::-1]], float), streams(2).uniform(1001)
    u[:, :2] = 2.0**-53, 1 - 2.0**-53
    assert (resampling.sorted_picks(w, u) == np.sort(resampling.inverse_cdf(w, u))).all()


def test_local_weights_means_and_picks():
    rng = streams(2)
    x, log_w, means = rng.normal(3, 6, 21), 400 * rng.normal(6, 21), rng.normal(3, 21)
    log_w[:, :, :10] /= 400
    expected = special.softmax(log_w, axis=1)
    log_w[0, :, 4], expected[0, :, 4] = -np.inf, 0
    w = population.local_weights(log_w)
    close(w, expected, atol=1e-15)
    average = (x * expected[:, None]).sum(axis=2)
    u = rng.uniform(21)
    index = np.minimum((expected.cumsum(axis=1) < u[:, None]).sum(axis=1), 5)
    picks = np.take_along_axis(x, index[:, None, None], axis=2)[:, :, 0]
    average[0, :, 4] = picks[0, :, 4] = means[0, :, 4]
    close(population.local_means(x, w, means), average, atol=1e-14)
    index = 21 * index + np.arange(21)
    index[0, 4] = -1
    points, numbers = population.local_picks(x.reshape(2, 3, -1), w, u, means)
    assert np.array_equal(points, picks)
    assert np.array_equal(numbers, index)


@pytest.mark.parametrize("power", [2, 3, 10])
def test_repulsion(power):
    means = streams(2).normal(3, 19)
    means[:, :, 1] = means[:, :, 0]
    gaps = means[..., None] - means[:, :, None]
    lengths = np.linalg.norm(gaps, axis=1, keepdims=True)
    expected = (gaps / np.where(lengths > 0, lengths, 1) ** power).sum(axis=3)
    close(population.repulsion(means, power), expected)


@pytest.mark.parametrize(("offset", "shift"), [(0, 0), (1e6, -1500)])
def test_running_sums(offset, shift):
    rng = streams(1)
    x, log_w = offset + rng.normal(2, 90), shift + 3 * rng.normal(90)
    log_w[:, :30] = -np.inf
    sums = np.array([[-np.inf] * 3 + [0.0] * 4])
    for part in np.split(np.arange(90), 3):
        weights.accumulate(sums, x[:, :, part].copy(), *weights.scale(log_w[:, part].copy()))
    w = special.softmax(log_w[0])
    mean = x[0] @ w
    logs = special.logsumexp(log_w), special.logsumexp(2 * log_w), log_w.max()
    close(sums[0], [*logs, *mean, *((x[0].T - mean).T ** 2 @ w)], rtol=1e-9)


def test_ratio():
    log_pi, log_q = np.array([[-np.inf, -1000, -691, -690, 0, 2000]]), np.full((1, 6), 0.25)
    floored = weights.ratio(log_pi, log_q, -np.inf, -690.5)
    close(floored, np.logaddexp(log_pi - log_q, -690.5), atol=1e-13, rtol=0)
    assert np.isinf(weights.ratio(log_pi, log_q, -691, -np.inf)).tolist() == [[1, 1, 1, 0, 0, 0]]


def test_inverse_cdf():
    rng = streams(4)
    w, u = np.exp(8 * rng.normal(500)) * (rng.uniform(500) < 0.7), rng.uniform(3000)
    total = w.cumsum(axis=1)
    expected = [np.searchsorted(c, own * c[-1], "right") for c, own in zip(total, u, strict=True)]
    assert np.array_equal(resampling.inverse_cdf(w, u), expected)
    x = rng.normal(3, 500)
    picked = resampling.pick(x, w, u, np.array([0, 0, -np.inf, 0]), np.ones((4, 3, 3000)))
    assert np.array_equal(picked[1], x[1][:, expected[1]]) and (picked[2] == 1).all()


@pytest.mark.parametrize("size", [1e-60, 1, 1e60])
def test_inverse_cdf_is_exact_where_float32_cannot_tell_the_sums_apart(size):
    w = size * np.r_[1, np.full(100, 2.0**-40), 1][None]
    u = (1 + 2.0**-40 * (np.arange(100) + 0.5))[None] / (2 + 100 * 2.0**-40)
    assert resampling.inverse_cdf(w, u)[0].tolist() == list(range(1, 101))
