"""`aisbench.Model`, wherever a function can stand, and what its kinds of parameter give."""

import io
import json
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from distributed import Client
from scipy import special, stats
from support import OURS, ROOT, cli, exports_as, frame, write

import aisbench
from aisbench import Model
from aisbench.samplers import SAMPLERS

approx, N = pytest.approx, stats.norm
pytestmark = pytest.mark.filterwarnings("error::aisbench.UnreliableWeightsWarning")

SOURCE = """
    import numpy as np
    from scipy import stats
    import aisbench

    def log_likelihood(x, seen):
        rate, count, offset, *shares, phase = x.T
        own = seen * np.log(rate) - offset * rate - 0.5 * (count - 7) ** 2
        return own + np.log(shares).T @ np.loadtxt("counts.txt") + 20 * np.cos(phase)

    model = aisbench.Model(
        log_likelihood=log_likelihood,
        prior={
            "rate": stats.loguniform(1e-10, 1e10),
            "count": stats.randint(1, 41),
            "offset": 2.0,
            "shares": stats.dirichlet([1, 1, 1]),
            "phase": stats.uniform(0, 2 * np.pi),
        },
        periodic=["phase"],
        args=(8,),
    )
"""
NAMES = ["rate", "count", "offset", "shares[0]", "shares[1]", "shares[2]", "phase"]
MEAN = [4, 7, 2, 4 / 13, 6 / 13, 3 / 13, 0]
LOG_Z = sum(
    [
        special.gammaln(8) - 8 * np.log(2) - np.log(np.log(1e20)),
        np.log(np.exp(-0.5 * (np.arange(1, 41) - 7) ** 2).mean()),
        np.log(2) + special.gammaln([4, 6, 3]).sum() - special.gammaln(13),
        np.log(special.i0(20)),
    ]
)


@pytest.fixture
def model(here):
    for folder in ".", "own":
        write(f"{folder}/counts.txt", "3 5 2")
    exec((here / write("own/model.py", SOURCE)).read_text(), space := {"__name__": "mine"})
    return space["model"]


def assert_right(mean, log_z, tolerance):
    errors = np.subtract(mean, MEAN)
    errors[-1] = np.angle(np.exp(1j * errors[-1]))
    assert [*errors / [4, 4, 1e-9, 1, 1, 1, 1], log_z - LOG_Z] == approx([0] * 8, abs=tolerance)


def test_every_kind_of_parameter_in_a_summary_a_plot_and_a_file(model):
    result = aisbench.sample(model, budget=20_000)
    assert_right(result.mean, result.log_z, 0.02)
    summary = result.summary()
    assert list(summary.index) == NAMES == list(result.to_dataframe())[:-1]
    assert summary.loc["count", ["2.5%", "50%", "97.5%"]].tolist() == [5, 7, 9]
    phase = summary.loc["phase"]
    assert [phase["sd"], result.covariance[6, 6] ** 0.5] == approx([0.2265] * 2, abs=0.01)
    assert (phase[["2.5%", "97.5%"]] - phase["mean"]).tolist() == approx([-0.44, 0.44], abs=0.03)
    assert 0 < phase["se"] < 0.005 and result.modes[0].location[1:3].tolist() == [7, 2]

    posterior = result.to_arviz().posterior
    assert posterior["shares"].shape[2:] == (3,) and posterior["count"].dtype.kind == "i"
    figure = result.plot()
    figure.savefig(io.BytesIO(), format="png")
    bottom = {ax.get_xlabel(): ax for ax in figure.axes if ax.get_xlabel()}
    assert list(bottom) == [name for name in NAMES if name != "offset"]
    assert np.ptp(bottom["phase"].get_xlim()) < 2
    assert set(figure.axes[7].patches[0].get_xy()[:, 0] % 1) == {0.5}

    result.save("result")
    loaded = aisbench.Result.load("result")
    assert loaded.summary().equals(summary) and loaded.to_arviz().posterior.equals(posterior)


def test_a_result_of_format_2_opens_whole():
    old = aisbench.Result.load(ROOT / "tests/data/result-2/result.npz")
    assert old.names == NAMES and old.summary().loc["phase", "sd"] == approx(0.23, abs=0.05)
    assert old.to_arviz().posterior["shares"].shape[2:] == (3,) and len(old.plot().axes) == 6**2


@pytest.mark.parametrize("algorithm", sorted(OURS - {"exact"}))
def test_every_sampler_reports_on_the_models_own_scale(algorithm):
    prior = {"held": 2.0, "shares": stats.dirichlet([2, 3]), "count": stats.poisson(4)}
    sizes = {"sigma": 1.5, "budget": 20_000, "rate": 0.1, "estimator": "pooled", "points": 200}
    own = {name: size for name, size in sizes.items() if SAMPLERS[algorithm].setting(name)}
    own |= {"N": 2, "K": 50} if algorithm == "gapis" else {}  # more would repel each other
    model = Model(log_likelihood=lambda x: np.log(x[:, 1]), prior=prior)
    result = aisbench.sample(model, algorithm=algorithm, **own)
    assert [*result.mean, result.log_z] == approx([2, 0.5, 0.5, 4, np.log(0.4)], rel=0.12)
    assert result.weights @ result.samples == approx(result.mean)


def test_workers_a_cluster_and_a_checkpoint_give_the_same_bits(model, here):
    def bits(model, **options):
        result = aisbench.sample(model, budget=8000, max_batch=64, **options)
        return result.samples.tobytes(), result.log_weights.tobytes()

    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=1, processes=False, **local) as client:
        first = bits(model, client=client)
    assert first == bits(model, jobs=2) == bits("own/model.py:model", jobs=1, checkpoint="log")
    assert first == bits("own/model.py:model", checkpoint="log")
    write("own/counts.txt", "3 5 3")
    with pytest.raises(aisbench.InputError, match="another value"):
        bits("own/model.py:model", checkpoint="log")


def test_the_command_takes_one(model, here):
    (here / "counts.txt").unlink()
    printed = cli("sample", "own/model.py:model", "--budget", "2e4", "--out", "r.npz").stdout
    result = aisbench.Result.load("r.npz")
    assert_right(result.mean, result.log_z, 0.02)
    assert "shares[2]" in printed
    refused = cli("sample", "own/model.py:model", "--prior", "{a: {norm: [0, 1]}}", status=2)
    assert "prior: it is given by the Model already" in refused.stderr


@pytest.mark.parametrize("truth", ["", f", mean: {MEAN}"])
def test_a_config_takes_one_and_its_table_measures_an_angle_on_the_circle(model, truth):
    target = f"{{python: 'model.py:model', data: counts.txt{truth}}}"
    rest = "algorithm: auto, budget: 5000, trials: 8, tables: {components: [6]}"
    assert not cli("run", write("own/c.yaml", f"{{target: {target}, {rest}}}"), "--jobs", 1).stderr
    trials = frame("results")
    assert trials["mean_6"].min() < 0.1 and trials["mean_6"].max() > 6
    [entry] = json.loads(cli("table", "results", "--format", "json").stdout)
    assert 0 < entry["value"] < 1e-3


def test_a_store_of_format_3_opens_whole(here):
    shutil.copytree(ROOT / "tests/data/format-3", "old")
    with closing(sqlite3.connect("old/trials.sqlite")) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (3,)
    assert exports_as("old", "old/export.csv")
    [then] = json.loads((here / "old/tables.json").read_text("utf-8"))
    [now] = json.loads(cli("table", "old", "--format", "json").stdout)
    assert now["value"] == approx(then["value"])


def test_an_experiment_from_python_follows_a_models_data(here):
    centre = np.array([1.0])
    model = Model(lambda x, centre: -0.5 * (x[:, 0] - centre) ** 2, 1, args=[centre])
    config = {"target": model, "algorithm": "pis", "T": 20, "trials": 2}
    for value in 1, -2:
        centre[0] = value
        trials = aisbench.load(aisbench.run(config, "out", jobs=1))
        assert trials["mean_0"].to_numpy() == approx([value] * 2, abs=0.3)


def test_the_new_keys_work_in_yaml(here):
    source = """
        import numpy as np
        def f(x): return 20 * np.cos(x[:, 0]) + np.log(x[:, 1])
        def cube(u): return u * [2 * np.pi, 1]
    """
    config = """
        target:
          - {log_likelihood: "model.py:f", prior_transform: "model.py:cube", dim: 2, periodic: [0]}
          - log_likelihood: "model.py:f"
            prior:
              phase: {uniform: {low: 0, high: 6.283185307}}
              shares: {dirichlet: [1, 1]}
              count: {randint: [1, 5]}
              held: 3
            periodic: phase
        algorithm: auto
        budget: 5000
        trials: 1
    """
    write("model.py", source)
    assert not cli("run", write("c.yaml", config), "--jobs", 1).stderr
    trials = frame("results")
    assert trials["log_z"].to_numpy() == approx([np.log(special.i0(20) / 2)] * 2, abs=0.03)
    assert np.cos(trials["mean_0"]).min() > 0.999
    assert trials[["mean_1", "mean_3", "mean_4"]].iloc[1].tolist() == approx(
        [2 / 3, 2.5, 3], abs=0.05
    )


def observed(x):
    return N.logpdf(1, x).sum(axis=-1)


def hierarchy(u):
    """For one point, as nested samplers have it. It edits its argument."""
    u[0] = N.ppf(u[0])
    u[1] = N.ppf(u[1], u[0])
    return u


@pytest.mark.parametrize(
    "model",
    [
        Model(log_likelihood=observed, prior_transform=hierarchy, dim=2, vectorized=False),
        Model(
            log_likelihood=observed,
            gradient=lambda x: 1 - x,
            prior_transform=lambda u: N.ppf(u).cumsum(axis=1),
            names=["a", "b"],
        ),
    ],
    ids=["by point", "vectorized"],
)
def test_a_prior_transform(model):
    result = aisbench.sample(model, budget=2000)
    log_z = stats.multivariate_normal(cov=[[2, 1], [1, 3]]).logpdf([1, 1])
    assert [*result.mean, result.log_z] == approx([0.6, 0.8, log_z], abs=0.02)


def test_a_posterior_beyond_the_unit_cube_is_told():
    model = Model(log_likelihood=lambda x: observed(x - 40), prior_transform=N.ppf, dim=1)
    with pytest.warns(aisbench.UnreliableWeightsWarning) as caught:
        aisbench.sample(model, budget=3000)
    assert any("face of the unit cube" in str(each.message) for each in caught)


def test_autos_init_is_on_the_models_own_scale():
    def needle(x):
        return np.logaddexp(N.logpdf(x[:, 1], 20, 5), N.logpdf(x[:, 1], 81.37, 1e-3))

    model = Model(log_likelihood=needle, prior=[1.0, stats.uniform(0, 100)])
    result = aisbench.sample(model, init={"points": [[1, 81.37], [1, 20]]}, budget=20_000)
    assert result.mean == approx([1, 50.685], abs=0.1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "give log_density"),
        ({"log_density": observed, "dim": 1, "periodic": [0]}, "x0 has no period"),
        ({"log_density": observed, "dim": 1, "periodic": [1]}, "no position 1"),
        ({"log_density": observed, "dim": 1, "periodic": [True]}, "names or positions"),
        ({"log_density": observed, "names": ["phase"], "periodic": ["phse"]}, "did you mean phase"),
        ({"log_density": observed, "prior": stats.poisson(3)}, "log_likelihood"),
        ({"log_density": observed, "dim": 1, "prior_transform": N.ppf}, "with log_likelihood"),
        ({"log_likelihood": observed, "prior_transform": N.ppf}, "dim is missing"),
        (
            {"log_likelihood": observed, "prior_transform": hierarchy, "dim": 2},
            "vectorized to false",
        ),
        ({"log_likelihood": observed, "prior_transform": np.sum, "dim": 2}, "as many parameters"),
        ({"log_likelihood": observed, "prior": [1, 2]}, "nothing to sample"),
        ({"log_likelihood": observed, "prior": [N(), "2"]}, "distribution or a number"),
        ({"log_likelihood": observed, "prior": [N(), np.nan]}, "distribution or a number"),
        ({"log_likelihood": observed, "prior": stats.poisson(-1)}, "valid parameters"),
        ({"log_likelihood": observed, "prior": stats.poisson(3), "periodic": [0]}, "periodic"),
        ({"log_likelihood": observed, "prior": [N(), 5], "bounds": (0, 1)}, "x1 lies outside"),
    ],
)
def test_a_bad_model_is_refused_when_it_is_made(arguments, message):
    with pytest.raises(aisbench.InputError, match=message):
        Model(**arguments)


def test_sample_takes_a_models_arguments_and_gives_the_same_bits():
    arguments = {"bounds": [(0, 1)], "periodic": [0], "max_batch": 99}
    direct = aisbench.sample(observed, **arguments, budget=2000)
    whole = aisbench.sample(Model(observed, **arguments), budget=2000)
    assert np.array_equal(direct.samples, whole.samples) and direct._layout.periods


def test_a_samplers_setting_is_never_taken_for_an_argument_of_the_model():
    def sampler(target, rng, mean, bounds=None):
        x = rng.normal(mean, 1, (50, target.dim))
        return x, target.log_density(x) - observed(x)

    assert aisbench.sample(observed, 1, algorithm=sampler, mean=1).ess > 49
    with pytest.raises(aisbench.InputError, match="bounds is an argument of sample"):
        aisbench.sample(observed, 1, algorithm=sampler, mean=1, bounds=(0, 1))
