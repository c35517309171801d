"""What must hold for every sampler."""

import numpy as np
import pytest
from scipy import stats
from support import OURS, normal, target_of, trials, z_score

from aisbench import TargetError
from aisbench.samplers import SAMPLERS
from aisbench.targets.gaussian import GaussianMixture, Toy5
from aisbench.toolkit.steps.proposals import DiagonalPopulation

ADAPTIVE = sorted(OURS - {"exact", "quadrature"})
every_sampler = pytest.mark.parametrize("name", ADAPTIVE)
VARIANTS = [(name, {}) for name in ADAPTIVE] + [
    ("apis", {"T_a": 7, "estimator": "cloud", "underflow": "stay"}),
    ("pis", {"estimator": "last", "df": 3}),
    ("gr_pmc", {"weighting": {"groups": 5}, "resampling": "residual", "transform": {"clip": 9}}),
    ("smc", {"scope": "local", "K": 3, "weighting": "dm", "anneal": {"powers": [0.5, 1]}}),
    ("amis", {"underflow": "floor", "df": 5}),
    ("mixture_pmc", {"update": "plain", "transform": {"clip": "sqrt", "below_ess": 50}}),
    ("mixture_pmc", {"covariance": "fixed"}),
    ("mixture_pmc", {"covariance": "fixed", "sigma": {"uniform": [1, 3]}}),
    ("gapis", {"covariance": "hessian"}),
    ("o_pmc", {"global_every": 2}),
    ("gramis", {"ascent": 0.1, "decay_to": 1}),
    ("lais", {"moves_first": False}),
    ("cais", {"flatten": "temper", "threshold": 0.6}),
    ("apis", {"T_a": 7, "estimator": "last_half"}),
]
every_variant = pytest.mark.parametrize(("name", "extra"), VARIANTS, ids=str)
SKEWED = GaussianMixture(
    weights=[1, 2],
    means=[[-1, 0, 1], [1, 0.5, 0]],
    covariances=[1, [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]]],
)


def modest(name, budget=6000, **extra):
    """Settings under which any sampler copes with a target of about unit scale near 0."""
    wanted = {"N": 20, "sigma": 2, "init": {"uniform": [-2, 2]}, "step": 2, "components": 2}
    wanted |= {"budget": budget, "rate": 0.5, "scales": {"variances": [4, 9]}}
    if name in ("amis", "npmc", "mixture_pmc"):
        wanted |= {"K": budget // 6, "transform": "none"}
    if name in ("gramis", "o_pmc", "cais"):
        wanted |= {"N": 4, "K": budget // 40}
    if name in ("tempered_smc", "annealed_is"):
        wanted |= {"N": budget // 10}
    return {k: v for k, v in wanted.items() if SAMPLERS[name].setting(k)} | extra


@every_variant
def test_the_mean_and_z_are_right(name, extra):
    if "estimator" in extra:  # the error of one iteration falls only with N
        extra = extra | {"N": 300}
    results = trials(name, SKEWED, 12 if name == "auto" else 60, **modest(name, **extra))
    slack = 0.02 if name == "amis" or "estimator" in extra else 0  # these are biased
    for values, truth in ((results["mean"], SKEWED.truth()[0]), (np.exp(results["log_z"]), 1)):
        error, se = np.abs(values.mean(axis=0) - truth), values.std(axis=0) / len(values) ** 0.5
        assert (error < 4.5 * se + slack).all()
        assert (se < 0.08).all()


@pytest.mark.parametrize("name", ["mis", "pis", "apis", "mapis", "pmc", "dm_pmc", "lr_pmc", "lais"])
def test_z_is_unbiased_even_with_a_few_samples(name):
    settings = modest(name, N=3, sigma=3, budget=60)
    assert abs(z_score(np.exp(trials(name, SKEWED, 6000, **settings)["log_z"]), 1)) < 4


def test_the_bias_test_catches_a_wrong_denominator(monkeypatch):
    right = DiagonalPopulation.log_density
    monkeypatch.setattr(DiagonalPopulation, "log_density", lambda q, x: right(q, x) + 0.08)
    results = trials("apis", SKEWED, 6000, **modest("apis", N=3, sigma=3, budget=60))
    assert abs(z_score(np.exp(results["log_z"]), 1)) > 4


@every_variant
def test_bits_depend_on_neither_the_batch_nor_tracing(name, extra):
    settings = modest(name, 1500, **extra)
    batch = trials(name, Toy5(), 5, trace=True, **settings)
    alone = trials(name, Toy5(), 1, first=3, **settings)
    traced = trials(name, Toy5(), 1, first=3, trace=True, **settings)
    for single in (alone, traced):
        for key, value in single.items():
            assert batch[key][3].tobytes() == value[0].tobytes(), key
    assert traced["trace_mean"][0, -1] == pytest.approx(alone["mean"][0], rel=1e-6)


@every_variant
def test_every_evaluation_is_counted_and_within_the_budget(name, extra):
    calls = []
    target = target_of(lambda x: calls.append(len(x)) or normal(x), 2)
    settings = modest(name, 5000, **extra)
    counted = trials(name, target, **settings)["evaluations"][0]
    planned = SAMPLERS[name].evaluations(SAMPLERS[name].complete(settings, target), target)
    assert 4000 < sum(calls) == counted <= planned <= 5000
    assert name in ("auto", "gramis", "o_pmc") or counted == planned


def test_gradients_are_counted_apart():
    results = trials("gapis", Toy5(), N=10, K=2, T=7, covariance="hessian")
    assert (results["evaluations"], results["gradient_evaluations"]) == (140, 70 * 3)


def test_t_need_not_be_a_multiple_of_the_epoch():
    assert trials("apis", Toy5(), N=10, T=25, T_a=20)["evaluations"] == 250


def test_apis_with_one_epoch_is_pis():
    static, adaptive = (trials(n, Toy5(), N=10, T=20) for n in ("pis", "apis"))
    assert np.array_equal(static["mean"], adaptive["mean"])


@every_sampler
def test_a_half_normal(name):
    target = target_of(lambda x: np.where(x[:, 0] > 0, normal(x), -np.inf), 1)
    means = trials(name, target, 8, **modest(name))["mean"]
    assert abs(means.mean() - (2 / np.pi) ** 0.5) < max(5 * means.std(ddof=1) / 8**0.5, 1e-3)
    assert means.std() < 0.1


@every_sampler
@pytest.mark.parametrize("shift", [-1500, 1500])
def test_a_shifted_target_changes_only_log_z(name, shift):
    plain = trials(name, target_of(normal, 2), **modest(name, 1200))
    moved = trials(name, target_of(lambda x: normal(x) + shift, 2), **modest(name, 1200))
    rounding = 1e-4 if name in ("gramis", "o_pmc") else 1e-6  # second differences magnify it
    assert moved["mean"] == pytest.approx(plain["mean"], abs=rounding)
    assert moved["log_z"] - shift == pytest.approx(plain["log_z"], abs=rounding)


@every_sampler
def test_means_near_a_million(name):
    target = target_of(lambda x: normal(x - 1e6), 2)
    results = trials(name, target, **modest(name, init={"normal": [1e6, 1]}))
    assert results["mean"] == pytest.approx(np.full((1, 2), 1e6), abs=0.3)
    assert results["variance"] == pytest.approx(np.ones((1, 2)), abs=0.4)


@every_variant
def test_a_support_out_of_reach_gives_a_degenerate_trial(name, extra):
    far = target_of(lambda x: np.where(np.abs(x[:, 0] - 1e15) < 1, 0, -np.inf), 2)
    results = trials(
        name, far, **modest(name, 1500, **extra | {"underflow": "exact"} if extra else {})
    )
    assert np.isnan(results["mean"]).all()
    assert (results["ess"], results["log_z"]) == (0, -np.inf)


@every_sampler
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_nan_or_inf_is_an_error_that_shows_the_point(name, bad):
    target = target_of(lambda x: np.where(x[:, 0] > 1, bad, normal(x)), 1)
    with pytest.raises(TargetError, match=rf"is {bad} at x = \[[1-9]"):
        trials(name, target, **modest(name))


@every_sampler
def test_a_target_may_edit_its_argument_or_take_one_point(name):
    def editing(x):
        x **= 2
        return -0.5 * x.sum(axis=1)

    pure = trials(name, target_of(normal, 2), **modest(name, 600))["mean"]
    for target in (
        target_of(editing, 2),
        target_of(lambda p: normal(p[None])[0], 2, vectorized=False),
    ):
        assert np.array_equal(trials(name, target, **modest(name, 600))["mean"], pure)


@pytest.mark.parametrize("name", ["amis", "npmc", "mixture_pmc"])
def test_five_samples_in_ten_dimensions_fall_back(name):
    results = trials(name, target_of(normal, 10), 4, K=5, T=30, sigma=1)
    assert np.isfinite(results["mean"]).all()
    assert (results["collapses"] > 0).all()


def test_npmc_starts_from_the_prior():
    seen = []
    target = target_of(lambda x: seen.append(x) or normal(x), 2, prior=[stats.uniform(1, 1)] * 2)
    results = trials("npmc", target, K=4000, T=1, transform="none")
    assert ((seen[0] > 1) & (seen[0] < 2)).all()
    mass = (2 * np.pi) * np.diff(stats.norm.cdf([1, 2]))[0] ** 2
    assert abs(np.exp(results["log_z"][0]) / mass - 1) < 4 / results["ess"][0] ** 0.5


def test_student_proposals_tame_a_heavy_tail():
    cauchy = target_of(lambda x: -np.log1p(x[:, 0] ** 2) - np.log(np.pi), 1)
    settings = {"N": 5, "T": 200, "sigma": 1, "init": {"uniform": [-1, 1]}}
    heavy, light = (
        np.exp(trials("pis", cauchy, 100, df=df, **settings)["log_z"]) for df in (1, "none")
    )
    assert abs(z_score(heavy, 1)) < 4
    assert np.median(light) < 0.92


def test_a_trace_is_thinned_and_measures_the_divergence():
    target = GaussianMixture(weights=[1], means=[[0]], covariances=[1])
    results = trials("pmc", target, 50, trace=True, N=1, T=3000, sigma=2, init={"normal": [1, 0]})
    iterations = results["trace_iteration"][0]
    assert iterations[:3].tolist() == [1, 2, 3]
    assert iterations[-1] == 3000
    assert len(iterations) < 150
    assert abs(z_score(results["trace_kl"][:, 0], np.log(2) + 2 / 8 - 0.5)) < 4
