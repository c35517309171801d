"""What is easily got wrong in a model draws a message that names it, and nothing else does."""

import numpy as np
import pytest
from scipy import stats
from support import OURS, cli, normal, stored, write

import aisbench
from aisbench.samplers import SAMPLERS

approx = pytest.approx
pytestmark = pytest.mark.filterwarnings("ignore::aisbench.UnreliableWeightsWarning")
GENERAL = sorted(OURS - {"exact"})


def flat(x):
    return np.zeros(len(x))


def said(word, *args, budget=3000, **kwargs):
    result = aisbench.sample(*args, budget=budget, **kwargs)
    return [text for text in result.warnings if word in text]


@pytest.mark.parametrize(
    ("written", "mean"), [([0, 10], 5), ({"low": 2, "high": 10}, 6), ({"loc": 2, "scale": 10}, 7)]
)
def test_a_written_out_uniform(written, mean):
    result = aisbench.sample(log_likelihood=flat, prior={"a": {"uniform": written}}, budget=3000)
    assert result.mean == approx([mean], abs=0.1) and not result.warnings


@pytest.mark.parametrize("pair", [[-1, 1], (3, 4), [[0, 1], 5]])
def test_a_uniform_that_could_mean_two_ranges_is_refused_with_both(pair):
    with pytest.raises(aisbench.InputError, match=r"low: .*, high: .*loc: .*, scale: "):
        aisbench.sample(log_likelihood=flat, prior=[{"uniform": pair}])


@pytest.mark.parametrize("ends", [{"low": 3, "high": 2}, {"low": 1}, {"low": 1, "scale": 2}])
def test_unclear_ends_are_refused(ends):
    with pytest.raises(aisbench.InputError, match="low under high"):
        aisbench.sample(log_likelihood=flat, prior={"a": {"uniform": ends}})


def test_a_run_gives_each_warning_once(here):
    write("model.py", "import numpy\ndef f(x): return numpy.log(x[:, 0]) - x[:, 0] ** 2")
    target = "python: 'model.py:f', dim: 1, on_error: reject"
    write("c.yaml", f"{{target: {{{target}}}, algorithm: [pis, pmc], T: 2, trials: 2}}")
    [warning] = cli("run", "c.yaml", "--jobs", 1).stderr.splitlines()
    assert "points were rejected" in warning


N = stats.norm
CUT = {  # a prior, its bounds, and the mean of the first coordinate within them
    "half": ({"prior": [N()]}, (0, None), (2 / np.pi) ** 0.5),
    "far out": ({"prior": [N()]}, (9, 10), stats.truncnorm.mean(9, 10)),
    "new kind": ({"prior": [stats.Normal(), stats.expon()]}, [(None, 0), (1, 2)], -0.7979),
    "a vector": ({"prior": stats.Normal(mu=[0, 1])}, (0, None), 0.7979),
    "uniform": ({"prior": [stats.uniform(0, 8)]}, (1, 2), 1.5),
    "counts": ({"prior": [stats.poisson(1)]}, (1, 2.5), 4 / 3),
    "an angle": ({"prior": [stats.vonmises(1e-9)]}, (0, 1), 0.5),
    "joint": ({"prior": stats.multivariate_normal([0, 0])}, (0, None), 0.7979),
    "shares": ({"prior": stats.dirichlet([1, 1])}, [(0.5, 1), (0, 1)], 0.75),
    "a cube": ({"prior_transform": lambda u: 8 * u, "dim": 2}, (1, 3), 2),
}


@pytest.mark.parametrize("name", CUT)
def test_bounds_truncate_a_prior(name):
    """So without data, Z is 1."""
    prior, bounds, mean = CUT[name]
    model = aisbench.Model(log_likelihood=flat, bounds=bounds, **prior)
    result = aisbench.sample(model, budget=20_000)
    assert abs(result.log_z) < min(4 * result.log_z_se + 1e-6, 0.02)
    assert result.mean[0] == approx(mean, abs=0.02)


def test_every_kind_of_sampler_has_the_truncated_prior():
    model = {"log_likelihood": flat, "prior": [N()], "bounds": (1, None), "budget": 20_000}
    assert aisbench.sample(**model, algorithm="pis", sigma=1).log_z == approx(0, abs=0.03)
    assert aisbench.sample(**model, algorithm="tempered_smc").log_z == approx(0, abs=0.03)
    beside_a_density = aisbench.sample(normal, prior=[N()], bounds=(0, None), budget=5000)
    assert beside_a_density.log_z == approx(0.5 * np.log(np.pi / 2), abs=0.01)


def test_a_mass_that_cannot_be_told_is_refused():
    with pytest.raises(aisbench.InputError, match="too little of the prior's mass"):
        aisbench.sample(log_likelihood=flat, prior=stats.multivariate_normal([0, 0]), bounds=(4, 9))


LEAKS = {
    "sum": lambda x: normal(x - 2) + np.sum(-0.5 * x**2),
    "mean": lambda x: normal(x - 0.1 * x.mean()),
    "maximum": lambda x: normal(x) - normal(x).max(),
    "a row for a column": lambda x: -0.5 * x[:, 0] ** 2 - 0.5 * (x[:, 1] - x[0][0]) ** 2,
    "any": lambda x: flat(x) - np.inf if (x[:, 0] > 3).any() else normal(x),
}


@pytest.mark.parametrize("leak", LEAKS)
@pytest.mark.parametrize("options", [{}, {"jobs": 1}, {"max_batch": 50}], ids=str)
def test_a_batch_that_leaks_into_a_point(leak, options):
    with pytest.raises(aisbench.InputError, match="depends on the rest of its batch"):
        aisbench.sample(LEAKS[leak], 2, budget=3000, **options)


@pytest.mark.parametrize(("leak", "status"), [("np.sum(x)", 2), ("np.log(x.max() < 9)", 1)])
def test_a_run_stores_no_trial_of_a_leak(here, leak, status):
    """The second shows only once the trials go far enough out."""
    write("model.py", f"import numpy as np\ndef f(x): return -(x**2).sum(axis=1) + {leak}")
    config = "{target: {python: 'model.py:f', dim: 2}, algorithm: [pis, mis], T: 9, sigma: 3}"
    [line] = cli("run", write("c.yaml", config), "--jobs", 1, status=status).stderr.splitlines()[:1]
    assert "rest of its batch" in line and stored("results") == 0


@pytest.mark.parametrize("algorithm", GENERAL)
def test_every_sampler_tells_a_leak(algorithm):
    sizes = {"N": 4, "K": 20, "budget": 1000, "points": 8}
    own = {name: size for name, size in sizes.items() if SAMPLERS[algorithm].setting(name)}
    with pytest.raises(aisbench.InputError, match="rest of its batch"):
        aisbench.sample(LEAKS["sum"], 2, algorithm=algorithm, **own)


def test_noise_hides_no_leak():
    rng = np.random.default_rng(1)
    with pytest.raises(aisbench.InputError, match="rest of its batch"):
        aisbench.sample(lambda x: LEAKS["sum"](x) + rng.normal(size=len(x)), 2, budget=3000)


def test_rounding_and_noise_are_no_leak():
    rng = np.random.default_rng(1)
    matrix = rng.normal(size=(2, 500))
    for function in (
        lambda x: normal(x @ matrix) - 1.2345e8,
        lambda x: normal((x + 9).astype("f4") @ matrix.astype("f4") - 9) - np.float32(1e5),
        lambda x: normal(x) + rng.normal(size=len(x)),
        lambda x: normal(x) * (1 + 1e-5 * np.log(len(x))),  # a solver that steps all together
    ):
        assert aisbench.sample(function, 2, budget=3000).status == "ok"


@pytest.mark.parametrize("accepted", [0.1, 0.5, 0.9])
def test_a_likelihood_that_accepts_at_random_is_no_leak(accepted):
    rng = np.random.default_rng(1)

    def simulated(x):
        return np.where(rng.random(len(x)) < accepted, normal(x), -np.inf)

    found = [aisbench.sample(simulated, 2, algorithm="pis", T=5, seed=s).ess for s in range(60)]
    assert min(found) > 0


@pytest.mark.parametrize(
    ("function", "vectorized"),
    [
        (lambda x: (normal(x), x.sum(axis=1)), True),
        (lambda x: [normal(x), x.sum(axis=1)], True),
        (lambda x: (normal(x), x), True),
        (lambda x: {"log_p": normal(x), "sum": x.sum(axis=1)}, True),
        (lambda p: (-p @ p, p.sum()), False),
        (lambda p: (-p @ p, {"sum": p.sum()}), False),
        (lambda p: (-p @ p, p.sum()), True),
        (lambda x: (normal(x), x.sum(axis=1)), False),
    ],
)
def test_derived_values_are_sent_to_expectation(function, vectorized):
    with pytest.raises(aisbench.InputError, match="several things.*Result.expectation") as caught:
        aisbench.sample(function, 2, vectorized=vectorized)
    assert "vectorized" not in str(caught.value)


DATE = 2459000.37
NEAR_THE_DATE = {"uniform": [DATE - 1, DATE + 1]}


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (lambda x: -normal(x), {}),
        (lambda x: normal(x) + 1e17, {}),
        (lambda x: np.rint(normal(x)) - 2**23, {}),
        (lambda x: np.rint(4 * normal(x)) / 4 - 1e6, {}),
        (lambda x: np.rint(normal((x - DATE) / 0.1)), {"init": NEAR_THE_DATE}),
        (flat, {"bounds": (DATE, DATE + 0.1)}),
    ],
    ids=["no integral", "huge", "whole", "quarters", "steps at a date", "flat at a date"],
)
def test_float64_is_not_taken_for_float32(function, options):
    assert not said("float32", function, 2, budget=10_000, **options)


def test_float32_is_seen_in_a_function_of_one_point():
    def single(p):
        return float(np.float32(-3e7 - 0.5 * (p @ p)))

    def rounded(p):
        return -0.5 * ((float(np.float32(p[0])) - DATE) / 0.3) ** 2

    assert said("float32", single, 1, vectorized=False)
    assert said("float32", rounded, 1, vectorized=False, init=NEAR_THE_DATE)
