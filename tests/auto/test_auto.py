"""The `auto` sampler: its promises on whole runs, and each of its steps on a worked example."""

import numpy as np
import pytest
from scipy import stats
from support import target_of

from aisbench.auto.explore.random_walk import thin
from aisbench.auto.integrate import standard_errors
from aisbench.auto.modes.laplace import laplace
from aisbench.auto.proposal.draw import Proposal
from aisbench.auto.proposal.fit import Fit, Part
from aisbench.auto.proposal.mixtures import covariances, em, grow
from aisbench.auto.weighted import WeightedSample
from aisbench.kernels.samplers.mixture import Mixture
from aisbench.samplers import SAMPLERS
from aisbench.targets import TARGETS
from aisbench.toolkit.harness.trials import run_trials
from aisbench.toolkit.steps.counted import Counted

AUTO = SAMPLERS["auto"]
LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)


def run(target, seed=0, trace=False, **given):
    seeds = [np.random.SeedSequence(seed)]
    _, results = run_trials(AUTO, target, AUTO.complete(given, target), seeds, seeds, trace=trace)
    return {name: value[0] for name, value in results.items()}


def normal(mean, std=1.0, shift=0.0, **more):
    mean, std = np.broadcast_arrays(np.array(mean, float), std)

    def log_density(x):
        return (-0.5 * ((x - mean) / std) ** 2 - np.log(std) - LOG_ROOT_2PI).sum(axis=1) + shift

    return target_of(log_density, len(mean), mean=list(mean), log_z=shift, **more)


def half_normal():
    def log_density(x):
        return np.where(x[:, 0] > 0, -0.5 * x[:, 0] ** 2 - LOG_ROOT_2PI, -np.inf)

    return target_of(log_density, 1, mean=[np.sqrt(2 / np.pi)], log_z=np.log(0.5))


def banana():
    def log_density(x):
        return -0.5 * ((x[:, 0] / 10) ** 2 + (x[:, 1] + 0.03 * (x[:, 0] ** 2 - 100)) ** 2)

    return target_of(log_density, 2, mean=[0, 0], log_z=np.log(20 * np.pi))


def gaussians(weights, means, variances):
    shaped = (np.array(each, float).reshape(1, -1, 1) for each in (means, np.sqrt(variances)))
    return Mixture.diagonal(np.array([weights], float), *shaped)


def equally_weighted(x, log_pi=0.0):
    return WeightedSample.of(x[None], 0 * x + log_pi, 0 * x)


def scores(result, target):
    """The errors of the mean and of log Z, in the result's own standard errors."""
    mean, log_z = target.truth()
    errors = np.r_[result["mean"] - mean, result["log_z"] - log_z]
    return errors / np.r_[result["mean_se"], result["log_z_se"]]


def assert_accurate(result, target):
    """Right within its standard errors, which are at most twice those of exact draws."""
    assert np.abs(scores(result, target)).max() < 5
    assert np.all(result["mean_se"] < 2 * np.sqrt(result["variance"] / result["evaluations"]))


@pytest.mark.parametrize("bound", [4, 20])
def test_toy5_is_far_more_accurate_than_exact_draws(bound):
    target = TARGETS["toy5"]()
    init = {"uniform": [-bound, bound]}
    errors = [run(target, seed, budget=200_000, init=init)["mean"][0] - 1.6 for seed in range(5)]
    assert np.mean(np.square(errors)) < 5e-6


@pytest.mark.parametrize(
    ("name", "own", "given"),
    [
        ("apis_mixture", {"dim": 10}, {"init": {"uniform": [-10, 10]}}),
        ("apis_mixture", {"dim": 30}, {"init": {"uniform": [-6, 6]}, "budget": 400_000}),
        ("three_sensors", {}, {"init": {"normal": [0, 30]}}),
        ("six_sensors", {}, {"init": "prior"}),
        ("narrow_mixture", {}, {}),
        ("bimodal", {}, {}),
        ("logistic", {}, {}),
    ],
)
def test_built_in_targets(name, own, given):
    target = TARGETS[name](**own)
    assert_accurate(run(target, **given), target)


@pytest.mark.parametrize(
    ("target", "init"),
    [
        pytest.param(half_normal(), {"uniform": [-4, 4]}, id="bounded"),
        pytest.param(half_normal(), {"points": [[-3]]}, id="started outside the support"),
        pytest.param(banana(), {"uniform": [-4, 4]}, id="banana"),
        pytest.param(normal([1, 2, 3], [1e-5, 1, 1e4]), {"uniform": [-4, 4]}, id="scales"),
        pytest.param(normal([1e6, -1e6]), {"uniform": [-4, 4]}, id="far from the start"),
        pytest.param(normal([1e6, 1e6], 0.01), {"normal": [1e6, 1]}, id="far from zero"),
        pytest.param(normal([1, 2]), {"normal": [0, 0]}, id="no spread"),
        pytest.param(normal([1, 2]), {"points": [[0, 0], [0, 5], [0, 9]]}, id="three points"),
        pytest.param(normal([1], prior=stats.cauchy()), "prior", id="heavy-tailed prior"),
    ],
)
def test_awkward_targets_and_starts(target, init):
    assert_accurate(run(target, budget=40_000, init=init), target)


def test_a_start_at_a_narrow_mode_keeps_it():
    target = TARGETS["gaussian_mixture"](
        weights=[1, 1], means=[[0] * 5, [2] * 5], covariances=[4, 4e-4]
    )
    assert_accurate(run(target, init={"points": [[0] * 5, [2] * 5]}), target)


@pytest.mark.parametrize("target", [TARGETS["toy5"](), half_normal()], ids=["toy5", "bounded"])
def test_two_standard_errors_cover_the_truth(target):
    trials = 60
    z = np.array([scores(run(target, seed, budget=20_000), target) for seed in range(trials)])
    assert (np.abs(z) < 2).mean() > 0.95 - 3 * np.sqrt(0.95 * 0.05 / trials)
    assert abs(z.std() - 1) < 4 / np.sqrt(2 * trials)  # nor are they too wide


@pytest.mark.parametrize("dim", [1, 3, 12])
def test_any_budget_is_kept_and_nearly_used(dim):
    target = normal(np.ones(dim))
    for budget in [*range(1, 8), *np.geomspace(8, 5000, 25).astype(int).tolist()]:
        result = run(target, budget, budget=budget)
        assert budget - 32 - target.audit_cost < result["evaluations"] <= budget
        assert np.isfinite(result["mean"]).all()


def test_the_seed_decides_every_bit_and_tracing_none():
    target = TARGETS["toy5"]()
    first, traced = run(target, budget=10_000), run(target, trace=True, budget=10_000)
    assert all(np.array_equal(first[name], traced[name]) for name in first)
    assert not np.array_equal(first["mean"], run(target, 1, budget=10_000)["mean"])


@pytest.mark.parametrize("shift", [-1500, 1500])
@pytest.mark.parametrize("target", [TARGETS["toy5"](), half_normal(), banana()])
def test_a_shifted_log_target_gives_the_same_mean(target, shift):
    def shifted(by):
        return target_of(lambda x: target.log_density(x.T.copy()[None])[0] + by, target.dim)

    gaps = []
    for trial in range(3):  # now and then, the rounding of the shift turns an ascent another way
        plain, moved = (run(shifted(by), trial, budget=20_000) for by in (0, shift))
        gaps.append(np.r_[moved["mean"] - plain["mean"], moved["log_z"] - shift - plain["log_z"]])
    assert np.median(np.abs(gaps).max(axis=1)) < 1e-6


def test_a_support_that_is_never_found_gives_a_degenerate_trial():
    result = run(target_of(lambda x: np.full(len(x), -np.inf), 2), budget=5000)
    assert (result["log_z"], result["ess"]) == (-np.inf, 0)
    assert np.isnan([*result["mean"], *result["mean_se"], result["log_z_se"]]).all()
    assert result["evaluations"] <= 5000


@pytest.mark.parametrize(
    "log_density",
    [
        pytest.param(lambda x: np.zeros(len(x)), id="flat"),
        pytest.param(lambda x: x[:, 0], id="unbounded"),
        pytest.param(lambda x: -((x[:, 0] - x[:, 1]) ** 2), id="flat ridge"),
        pytest.param(lambda x: np.where((x == 0).all(axis=1), 0, -np.inf), id="one point"),
        pytest.param(lambda x: np.where(x[:, 0] > 0, -(x * x).sum(axis=1), -1e308), id="floor"),
    ],
)
def test_ill_posed_targets_raise_nothing(log_density):
    result = run(target_of(log_density, 2), budget=20_000, init={"points": [[0, 0]]})
    assert result["evaluations"] <= 20_000


def test_a_run_outlives_a_failure_of_numpys_eigensolver(monkeypatch):
    def failing(matrix):
        raise np.linalg.LinAlgError("Eigenvalues did not converge")

    monkeypatch.setattr(np.linalg, "eigh", failing)
    assert np.abs(scores(run(banana(), budget=10_000), banana())).max() < 5


def test_thinning_keeps_a_lone_low_point():
    x = np.array([[0.0, 0.1, 0.2, 0.3, 9.0]])
    assert thin(x, -x[0], 2).tolist() == [0, 4]


def test_laplace_is_exact_on_a_gaussian_and_absent_on_a_slope():
    covariance = [[1, 0.999], [0.999, 1]]
    target = TARGETS["gaussian_mixture"](weights=[1], means=[[3, -2]], covariances=[covariance])
    for target.has_gradient in (False, True):
        found = laplace(Counted(target), np.zeros(2), np.eye(2), 1000)
        assert found.measured and found.x == pytest.approx([3, -2], abs=1e-4)
        assert found.basis @ found.basis.T == pytest.approx(np.array(covariance), rel=1e-4)
    slope = Counted(target_of(lambda x: x[:, 0], 1))
    assert laplace(slope, np.zeros(1), np.eye(1), 1000) is None


def test_em_counts_the_start_as_d_plus_two_samples():
    """Three samples with mean 2 and variance 2/3, and three from N(0, 1): 1 and 5/6 + 1."""
    q, _ = em(gaussians([1], [0], [1]), equally_weighted(np.array([1.0, 2, 3])))
    assert (q.means.item(), covariances(q).item()) == pytest.approx((1, 11 / 6))


@pytest.mark.parametrize(("gap", "grows"), [(0, False), (6, True)])
def test_components_are_added_only_if_they_pay(gap, grows):
    rng = np.random.default_rng(0)
    x = rng.normal(size=2000) + gap * (np.arange(2000) % 2)
    q = grow(gaussians([1], [0], [1]), equally_weighted(x, log_pi=99), rng, np.inf)
    assert (q.weights.size > 1) == grows


def test_a_fit_that_is_far_from_every_sample_has_a_large_divergence():
    x = np.random.default_rng(0).normal(size=500)
    sample = equally_weighted(x, stats.norm.logpdf(x))
    fits = (Fit.of(Part(gaussians([1], [at], [1]))) for at in (0.5, 50))
    near, far = (fit.measured(sample).divergence for fit in fits)
    assert near == pytest.approx(0.125, rel=0.2) and far > 10


def test_capping_levels_the_heaviest_samples_and_no_others():
    log_w = np.r_[np.linspace(-1, 0, 97), 1, 2, 30]
    capped = WeightedSample.of(np.zeros((1, 100)), 0 * log_w, log_w).capped(10).log_w
    assert capped[:90].tolist() == log_w[:90].tolist()
    assert set(capped[90:]) == {log_w[90]}


def test_a_light_component_gets_a_point():
    fit = Fit.of(Part(gaussians([0.9999, 0.0001], [0, 1000], [1, 1])))
    x = Proposal(fit, 100, 0.01).draw(np.random.default_rng(0))
    assert np.count_nonzero(x > 990) == 1


def test_the_defensive_parts_keep_a_poor_proposal_unbiased():
    """The Gaussians are too narrow and miss the target's left side; ten draws fall unevenly."""
    fit = Fit.of(Part(gaussians([0.7, 0.3], [1, 2], [0.3, 0.3])))
    proposal, rng = Proposal(fit, 10, 0.5), np.random.default_rng(0)
    draws = [proposal.draw(rng) for _ in range(1500)]
    z = [
        np.exp(-0.5 * x[0] ** 2 - LOG_ROOT_2PI - proposal.log_denominator(x)).mean() for x in draws
    ]
    assert abs(np.mean(z) - 1) < 4 * stats.sem(z) < 0.2


def test_standard_errors_of_equally_weighted_scramblings_are_the_usual_ones():
    means = np.array([[1.0], [2], [4], [9]])
    mean_se, log_z_se = standard_errors(np.full(4, 1500.0), means)
    assert (mean_se[0], log_z_se) == pytest.approx((stats.sem(means[:, 0]), 0))
