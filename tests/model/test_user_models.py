"""Models as people write them get the right answer, or are told what is wrong."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import OURS, cli, frame, normal, target_of, write

import aisbench
from aisbench.model.results import without_sentinels
from aisbench.samplers import SAMPLERS
from aisbench.toolkit.steps.counted import Counted

approx = pytest.approx
pytestmark = pytest.mark.filterwarnings("error::aisbench.UnreliableWeightsWarning")
GENERAL = sorted(OURS - {"exact", "quadrature"})


def half_normal(x):
    return np.where(x[:, 0] > 0, normal(x), -np.inf)


def refusing(x):
    if (x <= 0).any():
        raise ValueError("must be positive")
    return normal(x)


class Tensor:
    """Like PyTorch's when it tracks gradients: NumPy cannot read it as it is."""

    def __init__(self, values):
        self.detach = self.cpu = lambda: self
        self.double = lambda: values

    def __array__(self, *args, **kwargs):
        raise RuntimeError("it requires grad")


SPELLINGS = {
    "masked": (lambda x: np.ma.masked_where(x[:, 0] <= 0, normal(x)), {}),
    "masked, by point": (
        lambda p: -0.5 * (p[0] * p[0]) if p[0] > 0 else np.ma.masked,
        {"vectorized": False},
    ),
    "-1e30": (lambda x: np.where(x[:, 0] > 0, normal(x), -1e30), {}),
    "-1e300": (lambda x: np.where(x[:, 0] > 0, normal(x), -1e300), {}),
    "column": (lambda x: half_normal(x)[:, None], {}),
    "row": (lambda x: half_normal(x)[None], {}),
    "scalar for one point": (lambda x: half_normal(x).squeeze(), {"max_batch": 1}),
    "series": (lambda x: pd.Series(half_normal(x), dtype="Float64"), {}),
    "frame": (lambda x: pd.DataFrame({"lp": half_normal(x)}), {}),
    "list": (lambda x: half_normal(x).tolist(), {}),
    "tensor": (lambda x: Tensor(half_normal(x)), {}),
    "raises": (refusing, {"on_error": "reject"}),
    "NaN": (lambda x: np.where(x[:, 0] > 0, normal(x), np.nan), {"on_error": "reject"}),
    "bounds": (refusing, {"bounds": (0, None)}),
}


def quietly(*args, **kwargs):
    with warnings.catch_warnings(action="ignore", category=aisbench.UnreliableWeightsWarning):
        return aisbench.sample(*args, **kwargs)


@pytest.mark.parametrize("algorithm", GENERAL)
def test_every_spelling_of_a_half_normal_gives_the_same_bits(algorithm):
    sizes = {"N": 4, "K": 20, "budget": 500, "init": {"uniform": [0, 3]}}
    own = {k: v for k, v in sizes.items() if SAMPLERS[algorithm].setting(k)}
    plain = quietly(half_normal, 1, algorithm=algorithm, **own)
    for name, (function, more) in SPELLINGS.items():
        if name != "bounds" or not SAMPLERS[algorithm].prefers_free:  # which makes use of them
            result = quietly(function, 1, algorithm=algorithm, **own, **more)
            assert (result.mean[0], result.log_z) == (plain.mean[0], plain.log_z), name


def test_every_spelling_gives_the_same_trials_in_a_run(here):
    def mapping(function, more, label):
        return {"python": function, "dim": 1, "label": label, **more}

    targets = [mapping(*SPELLINGS[name], name) for name in SPELLINGS]
    config = {"target": targets, "algorithm": "pis", "N": 10, "T": 100, "sigma": 1, "trials": 4}
    trials = aisbench.load(aisbench.run(config | {"init": {"uniform": [0, 1]}}, jobs=1))
    means = trials.groupby("target")[["mean_0", "log_z"]].mean()
    assert len(means) == len(SPELLINGS)
    assert means.to_numpy() == approx(np.tile([0.798, 0.226], (len(means), 1)), abs=0.06)


def test_only_round_or_extreme_constants_count_as_impossible():
    floors = [-1e10, -1e30, -9.99e99, -1e300, float(np.float32(-1e30)), -np.finfo(float).max]
    assert (without_sentinels(np.array(floors)) == -np.inf).all()
    kept = [-1e8, -1e10 - 0.3, -1.23456789e30, -3.0, 1e30]
    assert without_sentinels(np.array(kept)).tolist() == kept


def test_an_exception_keeps_its_type_and_gains_the_point_and_the_remedies():
    with pytest.raises(ValueError, match="must be positive") as caught:
        aisbench.sample(refusing, 1)
    [note] = caught.value.__notes__
    assert "at x = [-" in note and "bounds" in note and "on_error" in note


def test_rejected_points_are_counted_and_the_first_is_shown():
    seen = []
    function = lambda p: seen.append(p[0] <= 0) or refusing(p[None])[0]  # noqa: E731
    with pytest.warns(
        aisbench.UnreliableWeightsWarning, match=r"first at x = \[-.*must be positive"
    ):
        result = aisbench.sample(function, 1, vectorized=False, on_error="reject", budget=3000)
    assert result.rejected == sum(seen) > 0
    assert result.mean == approx([0.798], abs=0.02)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: -0.5 * ((x[:, 0].astype("f4") - np.float32(2459000.37)) / np.float32(0.01)) ** 2,
        lambda x: -0.5 * ((x[:, 0].astype("f4").astype(float) - 2459000.37) / 0.3) ** 2,
        lambda x: (-3e7 - 0.5 * (x[:, 0] - 2459000.37) ** 2).astype("f4"),
    ],
    ids=["all in float32", "only the point", "only the value"],
)
def test_float32_that_is_too_coarse_is_named(function):
    result = quietly(function, 1, init={"uniform": [2459000, 2459001]}, budget=4000)
    assert any("float32" in text for text in result.warnings)


def test_an_ordinary_float32_model_gets_no_warning():
    result = aisbench.sample(lambda x: normal(x.astype("f4") - 3), 2, budget=20_000)
    assert result.mean == approx([3, 3], abs=0.01)


def test_a_prior_far_from_the_origin_is_the_default_start():
    def far(x):
        return np.where((np.abs(x - 5.5e4) < 5e3).all(axis=1), normal((x - 5.5e4) / 10), -np.inf)

    result = aisbench.sample(far, prior=[stats.uniform(5e4, 1e4)] * 2, budget=10_000)
    assert [*result.mean, result.log_z] == approx([5.5e4, 5.5e4, np.log(200 * np.pi)], abs=0.05)


def poisson(x, counts, *, hours):
    assert (x > 0).all(), "called where the prior is zero"
    return stats.poisson.logpmf(counts, x * hours).sum(axis=1)


@pytest.mark.parametrize(
    "prior",
    [
        {"rate": stats.expon(scale=3)},
        {"rate": {"expon": {"scale": 3}}},
        {"rate": 3 * stats.make_distribution(stats.expon)()},
    ],
    ids=["frozen", "written out", "new generation"],
)
def test_a_likelihood_with_a_prior_gives_the_evidence(prior):
    """The posterior is Gamma(8, 4 + 1/3)."""
    model = {"log_likelihood": poisson, "prior": prior, "args": ([3, 4],), "kwargs": {"hours": 2}}
    result = aisbench.sample(**model, budget=5000)
    evidence = 2**7 / (6 * 24) / 3 * 5040 / (13 / 3) ** 8
    assert result.names == ["rate"]
    assert [*result.mean, result.log_z] == approx([24 / 13, np.log(evidence)], abs=0.01)


def test_a_likelihoods_derivatives_gain_the_priors():
    target = target_of(
        log_likelihood=lambda x, k: -k * x[:, 0] ** 2,
        gradient=lambda x, k: -2 * k * x,
        hessian=lambda x, k: np.full(len(x), -2.0 * k),
        prior=stats.Normal(mu=1, sigma=2),
        args=(3,),
    )
    counted, x = Counted(target), np.array([[[2.0]]])
    assert (counted.gradient(x).item(), counted.hessian(x).item()) == approx((-12.25, -6.25), 1e-5)
    assert (counted.evaluations, counted.gradient_evaluations) == (0, 2)


@pytest.mark.parametrize("prior", [None, [stats.norm()] * 2])
def test_bounds_keep_the_function_and_the_start_inside(prior):
    sizes = []

    def inside(x):
        sizes.append(len(x))
        assert (x[:, 0] > 100).all() and (x[:, 0] < 101).all() and (x[:, 1] < -50).all()
        return x[:, 1] + 50

    bounds = [(100, 101), (None, -50)]
    result = aisbench.sample(inside, bounds=bounds, prior=prior, max_batch=70, budget=20_000)
    assert [*result.mean, result.log_z] == approx([100.5, -51, 0], abs=0.03)
    assert max(sizes) == 70


def test_init_takes_a_pair_for_each_coordinate():
    for init in {"uniform": [[9, 11], [-21, -19]]}, {"normal": [[10, 1], [-20, 1]]}:
        result = aisbench.sample(
            lambda x: normal(x - [10, -20]), 2, algorithm="pis", init=init, T=50
        )
        assert result.mean == approx([10, -20], abs=0.2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"log_likelihood": normal, "dim": 1}, "needs a prior"),
        ({"log_density": normal, "log_likelihood": normal, "prior": stats.norm()}, "not both"),
        ({}, "give log_density"),
        ({"log_density": normal, "dim": 2, "names": ["a"]}, "names has 1"),
        ({"log_density": normal, "names": ["a", "a"]}, "must differ"),
        ({"log_density": normal, "dim": 1, "bounds": (1, 0)}, "low under high"),
        ({"log_density": normal, "dim": 1, "bounds": (0, np.nan)}, "bounds"),
        ({"log_density": normal, "dim": 1, "bounds": [0]}, "bounds"),
        ({"log_density": normal, "dim": 3, "bounds": [(0, 1)] * 2}, "bounds has 2"),
        ({"log_density": normal, "dim": 1, "args": 3}, "args: expected a list"),
        ({"log_density": normal, "dim": 1, "on_error": "skip"}, "raise or reject"),
        ({"log_density": normal, "prior": {"a": {"nrom": [0, 1]}}}, "did you mean norm"),
        ({"log_density": normal, "prior": {"a": {"norm": [0, -1]}}}, "prior"),
        ({"log_density": normal, "dim": 3, "init": {"uniform": [[0, 1]] * 2}}, "each of 3"),
        ({"log_density": "toy5", "bounds": (0, 1)}, "a model of your own"),
        ({"log_density": lambda p: -p[0] * p[1, 0], "dim": 2, "on_error": "reject"}, "shape"),
    ],
)
def test_bad_models_are_refused(arguments, message):
    with pytest.raises(aisbench.InputError, match=message):
        aisbench.sample(**arguments)


MODEL = """
    import numpy as np
    class Model:
        def log_prob(self, x, scale):
            return -0.5 * ((x[:, 0] - np.loadtxt("data.csv")) / scale) ** 2
    model = Model()
"""
CONFIG = """
    target:
      log_likelihood: "model.py:model.log_prob"
      prior: {centre: {norm: [0, 1]}}
      args: [1.0]
      mean: [1]
      %s
    algorithm: [auto, {name: mis, N: 1, sigma: 0.001}]
    budget: 2000
    trials: 3
    tables: {components: [0]}
"""


@pytest.fixture
def model(here):
    write("own/model.py", MODEL)
    write("own/data.csv", "2")
    write("data.csv", "-8")


def test_a_model_in_yaml_reads_the_file_beside_it(model):
    result = cli("run", write("own/c.yaml", CONFIG % ""), "--jobs", 1)
    assert not result.stderr
    assert frame("results").query("algorithm == 'auto'")["mean_0"].to_numpy() == approx(1, abs=0.02)
    assert "MSE of the mean, centre" in result.stdout


def test_a_table_flags_what_sample_warns_of(here):
    """The last proposal is too narrow: its ESS is high, but its weights have a heavy tail."""
    target = {"python": normal, "dim": 1, "mean": [0]}
    starts = [
        {"init": {"normal": [centre, 0]}, "sigma": s} for centre, s in ((0, 2), (9, 1), (0, 0.3))
    ]
    config = {"target": target, "algorithm": "mis", "T": 200, "cases": starts, "trials": 6}
    folder = aisbench.run(config | {"tables": {"rows": "sigma", "columns": "label"}}, jobs=1)
    lines = (folder / "tables.txt").read_text("utf-8").splitlines()
    assert ["!" in line for line in lines if line.startswith("sigma=")] == [False, True, True]
    assert aisbench.load(folder).query("sigma == 0.3")["ess"].median() > 20


def test_a_file_that_is_only_in_the_launch_folder_is_still_found(model, here):
    (here / "own/data.csv").unlink()
    result = aisbench.sample("own/model.py:model.log_prob", 1, args=[1], budget=3000)
    assert result.mean == approx([-8], abs=0.01)


def test_the_command_prints_a_summary_and_any_warning(model, here):
    arguments = ["sample", "own/model.py:model.log_prob", "--set", "args=[1]", "--budget", "3e3"]
    prior = ["--likelihood", "--prior", "{centre: {norm: [0, 1]}}"]
    result = cli(*arguments, *prior, "--out", "r.npz", "--plot", "r.png")
    assert result.stdout.strip() == str(aisbench.Result.load("r.npz")).strip()
    assert "centre" in result.stdout and not result.stderr
    assert (here / "r.png").read_bytes().startswith(b"\x89PNG")
    poor = ["--dim", 1, "--algorithm", "mis", "--set", "init={normal: [50, 1]}", "--set", "sigma=1"]
    assert "Warning: the effective sample size" in cli(*arguments, *poor).stderr
    assert "dim is missing" in cli(*arguments, status=2).stderr
    assert "does it exist" in cli(*arguments, "--out", "no/r.npz", status=2).stderr
    assert "TypeError" in cli(*arguments[:2], "--dim", 1, status=1).stderr


def test_a_short_run_is_held_to_a_lower_pareto_k():
    from aisbench.toolkit.steps.diagnostics import distrust

    assert "over 0.57" in distrust(30, 0.6, 200, 200)
    assert distrust(30, 0.55, 200, 200) is None
    assert distrust(300, 0.65, 10_000, 10_000) is None
