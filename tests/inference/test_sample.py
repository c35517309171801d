"""The Python interface."""

import io
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import SMALL, cli, float_or_nan, write

import aisbench
from aisbench.toolkit.steps import diagnostics
from aisbench.usercode.liveobject import LiveObject

approx = pytest.approx
GAUSSIAN = stats.multivariate_normal([1, -2], [[2, 0.6], [0.6, 1]])
pytestmark = pytest.mark.filterwarnings("error::aisbench.UnreliableWeightsWarning")


def test_the_public_names():
    assert all(getattr(aisbench, name) for name in dir(aisbench))
    assert {"sample", "run", "load", "Result"} < set(dir(aisbench))


def test_sample_needs_only_a_density():
    result = aisbench.sample(GAUSSIAN.logpdf, dim=2, budget=30_000)
    assert (np.abs(result.mean - GAUSSIAN.mean) < 5 * result.mean_se).all()
    assert abs(result.log_z) < 5 * result.log_z_se < 0.01
    assert result.covariance == approx(GAUSSIAN.cov, abs=0.02)
    assert result.expectation(lambda x: x[:, 0] > 1) == approx(0.5, abs=0.01)
    assert result.expectation(lambda x: x[:, :, None] * x[:, None]).shape == (2, 2)
    assert (
        result.ess <= len(result.samples) == len(result.log_weights) <= result.evaluations <= 30_000
    )
    draws = result.resample(2000, seed=1)
    assert stats.kstest(draws[:, 1], stats.norm(-2, 1).cdf).pvalue > 1e-3
    assert np.array_equal(draws, result.resample(2000, seed=1))


@pytest.mark.parametrize("estimator", ["pooled", "cloud", "last"])
@pytest.mark.parametrize("algorithm", ["apis", "lr_pmc", "amis", "npmc"])
def test_the_samples_give_the_mean(algorithm, estimator):
    with warnings.catch_warnings(action="ignore", category=aisbench.UnreliableWeightsWarning):
        result = aisbench.sample(GAUSSIAN.logpdf, 2, algorithm=algorithm, T=7, estimator=estimator)
    assert result.expectation(lambda x: x) == approx(result.mean)


def test_sample_is_seeded_like_trial_zero_of_a_run(here):
    settings = {"algorithm": "apis", "T": 400, "sigma": 10}
    folder = aisbench.run({"target": "toy5", **settings}, trials=1, seed=4, jobs=1)
    means = [aisbench.sample("toy5", seed=seed, **settings).mean[0] for seed in (4, 5)]
    assert aisbench.load(folder)["mean_0"][0] == means[0] != means[1]


@pytest.mark.parametrize("algorithm", ["auto", "apis", "amis"])
def test_a_half_normal_gives_no_warning(algorithm):
    result = aisbench.sample(lambda x: stats.halfnorm.logpdf(x[:, 0]), 1, algorithm=algorithm)
    assert result.mean == approx([0.798], abs=0.015)
    assert result.expectation(lambda x: np.log(x[:, 0])) == approx(-0.635, abs=0.03)


def test_untrustworthy_weights_bring_a_warning():
    narrow = {"algorithm": "mis", "sigma": 0.3, "init": {"normal": [0, 0]}}
    with pytest.warns(aisbench.UnreliableWeightsWarning, match="Pareto k"):
        aisbench.sample(lambda x: stats.norm.logpdf(x[:, 0]), 1, **narrow)
    with pytest.warns(aisbench.UnreliableWeightsWarning, match="effective sample size"):
        aisbench.sample(lambda x: stats.norm.logpdf(x[:, 0], 50), 1, **narrow)
    with pytest.warns(aisbench.UnreliableWeightsWarning, match="no sample has a finite weight"):
        result = aisbench.sample(lambda x: stats.expon.logpdf(x[:, 0], 50), 1, **narrow)
    assert (result.status, result.ess, result.perplexity) == ("degenerate", 0, 0)
    with pytest.raises(ValueError, match="degenerate"):
        result.resample(5)


@pytest.mark.parametrize("size", [100, 5000])
@pytest.mark.parametrize("power", [-0.3, 0.1, 0.4, 1.0])
def test_pareto_k_equals_arviz(size, power):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz

        log_w = power * np.random.default_rng(size).normal(size=size) ** 2
        if arviz.__version__.startswith("0."):
            expected, tolerance = float(arviz.psislw(log_w.copy(), reff=1.0)[1]), 1e-8
        else:  # which takes the negatives of the log weights, and may fit to one weight fewer
            from arviz_stats.base import array_stats

            expected, tolerance = float(array_stats.psislw(-log_w, r_eff=1.0, axis=-1)[1]), 0.01
    assert diagnostics.pareto_k(np.exp(log_w - log_w.max())) == approx(expected, abs=tolerance)


def test_sample_calls_the_target_only_as_often_as_it_says():
    calls = []
    result = aisbench.sample(lambda x: calls.append(len(x)) or -(x[:, 0] ** 2), 1, budget=3000)
    assert sum(calls) == result.evaluations <= 3000


def test_perplexity():
    assert diagnostics.perplexity(np.array([0.5, 0.25, 0.25, 0])) == approx(2**1.5 / 4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "dim"),
        ({"dim": 2, "algorithm": "apsi"}, "did you mean apis"),
        ({"dim": 2, "sigma": 1}, "unknown setting of auto"),
        ({"dim": 2, "algorithm": "apis", "sigma": [1, 2]}, "sigma"),
        ({"dim": 2, "budget": 0}, "budget"),
        ({"dim": 2, "algorithm": "pis", "budget": 1e11}, "limit of 16 GB"),
        ({"dim": 2, "vectorized": False}, "set vectorized to true"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(aisbench.InputError, match=message):
        aisbench.sample(lambda x: -(x[:, 0] ** 2), **arguments)


def test_sample_takes_a_users_sampler():
    def fixed(target, rng, n):
        x = rng.normal(0, 3, (n, target.dim))
        return x, target.log_density(x) - stats.norm.logpdf(x, 0, 3).sum(axis=1)

    result = aisbench.sample(GAUSSIAN.logpdf, 2, algorithm=fixed, n=20_000)
    assert result.evaluations == 20_000
    assert abs(result.log_z) < 4 / result.ess**0.5


def test_load_gives_the_export_exactly(here):
    folder = aisbench.run(write("c.yaml", SMALL), out="mine", trials=2, jobs=1)
    exact = dict.fromkeys(aisbench.load(folder).select_dtypes(float), float_or_nan)
    exported = pd.read_csv(io.StringIO(cli("export", "mine").stdout), converters=exact)
    pd.testing.assert_frame_equal(
        aisbench.load(folder), exported, check_exact=True, check_dtype=False
    )
    assert len(aisbench.load("mine")) == 12


SCRIPT = """
    import sys
    import numpy as np
    import aisbench

    SCALE = np.array([1.0, 2.0])

    def make(centre):
        return lambda x: -0.5 * (((x - centre) / SCALE) ** 2).sum(axis=1)

    target = {"python": make(float(sys.argv[1])), "dim": 2}
    config = {"target": target, "algorithm": "apis", "T": 100, "sigma": np.array([2, 3])}
    trials = aisbench.load(aisbench.run(config, "out", trials=int(sys.argv[2]), jobs=2))
    print(len(trials), round(trials["mean_0"].mean()))
"""


def test_a_closure_in_an_unguarded_script_runs_on_two_workers_and_resumes(here):
    def run(*args):
        return subprocess.check_output([sys.executable, "script.py", *args], text=True).split()

    write("script.py", SCRIPT)
    assert run("1", "3") == ["6", "1"]
    assert run("2", "1") == ["2", "2"]  # another closure: nothing is reused
    assert run("1", "1") == ["6", "1"]  # the first again, in a new session


def digest(source):
    space = {"__name__": "__main__"}
    exec(source, space)
    return LiveObject(space["f"]).digest


NOTEBOOK = """
import functools, numpy as np
from scipy import stats
DATA, unused = np.arange(3.0), 1
class Model:
    prior = stats.norm(0, 7)
    _shift = 11
    @staticmethod
    def _twice(x): return 2 * x
    def __init__(self, k): self.k = k
    def __call__(self, x, n): return self.k * helper(x, n) + self.prior.logpdf(x)
def helper(x, n): return DATA.sum() * x if n == 0 else helper(x, n - 1)
f = functools.update_wrapper(functools.partial(Model(5), n=2), helper)
"""


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("(3.0)", "(4.0)"),
        ("Model(5)", "Model(6)"),
        ("n=2", "n=3"),
        ("sum()", "max()"),
        ("0, 7", "0, 8"),
        ("11", "12"),
        ("2 * x", "3 * x"),
        ("k * h", "k + h"),
    ],
)
def test_a_live_function_is_known_by_all_that_it_reaches(old, new):
    assert digest(NOTEBOOK) != digest(NOTEBOOK.replace(old, new))
    np.random.rand()
    assert digest(NOTEBOOK) == digest("\n\n" + NOTEBOOK.replace("), 1", "), 2"))


def test_a_live_function_is_known_by_the_modules_that_it_reaches(here, monkeypatch):
    write("nested/model.py", "from .util import centre\ndef logp(x): return x - centre()")
    write("nested/util.py", "def centre(): return 1")
    monkeypatch.syspath_prepend(here)
    source = "import nested.model\nf = lambda x: nested.model.logp(x)"
    before = digest(source)
    sys.modules["nested.model"].centre = lambda: 2
    assert digest(source) != before


def test_run_raises_after_keeping_the_other_cells(here):
    target = {"python": lambda x: np.where(x[:, 0] > 500, np.nan, -(x[:, 0] ** 2)), "dim": 1}
    with pytest.raises(aisbench.RunError, match="nan at x"):
        aisbench.run(
            {"target": target, "algorithm": "pis", "T": 5, "sigma": [1, 999]}, "out", trials=2
        )
    assert aisbench.load("out")["sigma"].tolist() == [1, 1]
