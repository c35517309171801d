"""A user's own target and sampler: in a config, as a plugin, and in the worked examples."""

import json
import os
import pickle
import shutil
import subprocess
import sys

import numpy as np
import pytest
from support import OURS, ROOT, cli, export, frame, process, write, z_score

import aisbench
from aisbench.bench.config.experiment import load_config
from aisbench.runtime.recipes import cargo_of
from aisbench.usercode.ownership import is_users

MODEL = """
    from pathlib import Path
    import numpy as np
    from scipy import stats
    import helper

    Path("ran").touch()
    CENTRE = float(Path("centre.txt").read_text())
    prior = stats.multivariate_normal([0, 0], 9)

    def f(x):
        from package.inner import SHIFT
        return helper.normal(x - CENTRE - SHIFT)

    unfrozen = stats.gamma

    def gradient(x):
        return CENTRE - x

    def one(point):
        return f(point[None])[0]

    def total(point):
        return -(point**2).sum()

    def unpacking(point):
        a, b = point
        return -a * a - b * b
"""
TARGET = "{python: 'model.py:f', dim: 2, data: [centre.txt], prior: 'model.py:prior'}"


@pytest.fixture
def model(here):
    write("own/model.py", MODEL)
    write("own/helper.py", "def normal(x): return -0.5 * (x**2).sum(axis=1)")
    write("own/package/inner.py", "SHIFT = 0")
    write("own/centre.txt", "1")
    return here / "own"


def config(target=TARGET, algorithm="apis", rest="budget: 4000\ntrials: 4"):
    return write("own/c.yaml", f"target: {target}\nalgorithm: {algorithm}\n{rest}\n")


USE_GRADIENTS = {"auto", "gapis", "gramis", "o_pmc"}


def test_every_sampler_runs_a_users_target(model):
    names = sorted(OURS - {"exact", "quadrature", "mixture_pmc"})
    algorithms = f"[{', '.join(names)}, {{name: mixture_pmc, K: 1000}}]"
    target = TARGET.replace("}", ", gradient: 'model.py:gradient'}")
    path = config(target, algorithms, "budget: 1e4\ntrials: 2\nsigma: 2\ninit: prior")
    printed = cli("run", path, "--jobs", 2).stdout
    trials = frame("results")
    assert "not an MSE" in printed
    assert trials["algorithm"].nunique() == 21
    assert trials["mean_0"].to_numpy() == pytest.approx(np.ones(42), abs=0.3)
    assert set(trials.query("gradient_evaluations > 0")["algorithm"]) == USE_GRADIENTS
    entry = json.loads(cli("table", "results", "--format", "json").stdout)[0]
    assert entry["metric"] == "variance"
    assert entry["value"] == pytest.approx(trials[["mean_0", "mean_1"]][:2].var().mean())


def test_reading_results_never_runs_the_users_code(model):
    cli("run", config(TARGET.replace("}", ", mean: [1, 1]}")), "--jobs", 1)
    (model / "ran").unlink()
    for command in ("table", "compare", "export", "plot", "report"):
        process(command, "results")
    assert not (model / "ran").exists()


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("model.py", "x - CENTRE", "x + CENTRE"),
        ("helper.py", "-0.5", "-0.9"),
        ("package/inner.py", "0", "1"),
        ("centre.txt", "1", "2"),
    ],
)
def test_an_edit_neither_mixes_in_nor_deletes_old_trials(model, file, old, new):
    cli("run", config(), "--jobs", 1)
    before, text = frame("results"), (model / file).read_text()
    (model / file).write_text(text.replace(old, new))
    cli("run", "own/c.yaml", "--jobs", 1, "--trials", 2)
    after = frame("results")
    assert len(after) == 2
    assert set(after["mean_0"]).isdisjoint(before["mean_0"])
    (model / file).write_text(text)
    write("own/unrelated.py", "")
    assert " 0 trials to run" in cli("run", "own/c.yaml", "--dry-run").stdout
    cli("run", "own/c.yaml")
    assert frame("results").equals(before)


def test_a_data_file_edited_during_a_run_stops_it(model):
    meddling = """
        import pathlib
        DATA = pathlib.Path("centre.txt").resolve()
        def f(x):
            DATA.write_text("2")
            return -x[:, 0] ** 2
    """
    write("own/model.py", meddling)
    result = cli("run", config("{python: 'model.py:f', dim: 2, data: centre.txt}"), status=1)
    assert "centre.txt changed during the run" in result.stderr
    assert frame("results").empty


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("python: 'model.py:total', dim: 2", "set vectorized to false"),
        ("python: 'model.py:unpacking', dim: 2", "set vectorized to false"),
        ("python: 'model.py:f', dim: 2, vectorized: no", "set vectorized to true"),
        ("python: 'model.py:gradeint', dim: 2", "did you mean gradient?"),
        ("python: 'model.py:CENTRE', dim: 2", "must be a function"),
        ("python: model.py, dim: 2", "expected file.py:name"),
        ("python: 'model.py:f'", "dim is missing"),
        ("python: 'model.py:f', dim: 1, prior: 'model.py:unfrozen'", "must be a frozen"),
        ("python: 'model.py:f', dim: 2, mean: [1]", "mean has 1 entries"),
        ("python: 'model.py:f', dim: 3, prior: 'model.py:prior'", "prior has 2 coordinates"),
        (
            "python: 'broken.py:f', dim: 2",
            "ZeroDivisionError: division by zero (broken.py, line 1)",
        ),
    ],
)
def test_a_faulty_model_is_refused_before_the_run(model, target, message):
    write("own/broken.py", "1 / 0")
    assert message in cli("run", "npmc-degeneracy", config(f"{{{target}}}"), status=2).stderr
    assert not (model.parent / "results").exists()


def test_a_target_of_one_point(model):
    cli("run", config("{python: 'model.py:one', dim: 2, vectorized: false}"), "--jobs", 2)
    assert frame("results")["mean_0"].to_numpy() == pytest.approx(np.ones(4), abs=0.3)


def test_degenerate_trials_are_stored_counted_and_hinted_at(model):
    write("own/far.py", "import numpy as np\nf = lambda x: np.where(x[:, 0] > 1e4, 0, -np.inf)")
    printed = cli("run", config("{python: 'far.py:f', dim: 1, mean: [1]}"), "--jobs", 1).stdout
    assert "[4 degenerate]" in printed
    assert "Hint: move init" in printed
    assert set(frame("results")["status"]) == {"degenerate"}
    cli("report", "results")


SAMPLER = """
    from scipy import stats

    def plain(target, rng, **settings):
        x = rng.normal(0, settings["width"], (settings["K"], target.dim))
        target.log_density(x[:7])
        return x, target.log_density(x) - stats.norm.logpdf(x, 0, settings["width"]).sum(axis=1)

    def swapped(target, rng, **settings):
        return plain(target, rng, **settings)[::-1]

    def from_prior(target, rng, K, **settings):
        x = target.sample_prior(K)
        return x, target.log_density(x) - target.log_prior(x)

    def from_half(target, rng, K, **settings):
        return from_prior(target, rng, K / 2)
"""


def test_a_users_sampler_has_axes_seeds_and_counted_evaluations(here):
    write("own/mine.py", SAMPLER)
    path = config(
        "toy5", "{python: 'mine.py:plain', K: [100, 1e3]}", "width: [10, 20.5]\ntrials: 3"
    )
    assert "width=20.5 K=1000" in cli("run", path, "--jobs", 2).stdout
    cli("run", path, "--jobs", 1, "--out", "again")
    trials = frame("results")
    assert export("again") == export("results")
    assert trials["mean_0"].nunique() == 12
    assert (trials["evaluations"] == trials["K"] + 7).all()


@pytest.mark.parametrize(
    ("target", "log_z"),
    [
        ("forty_gaussians", -2 * np.log(100)),
        # A fixed coordinate puts every sampler in free coordinates.
        ("{log_likelihood: 'mine.py:bump', prior: [{norm: {}}, 2]}", -np.log(2) / 2),
    ],
)
def test_a_users_sampler_can_start_from_the_prior(here, target, log_z):
    write("own/mine.py", SAMPLER + "\n    def bump(x): return -x[:, 0] ** 2 / 2")
    path = config(target, "'mine.py:from_prior'", "K: 5000\ntrials: 8")
    cli("run", path, "--jobs", 1)
    cli("run", path, "--jobs", 2, "--out", "again")
    trials = frame("results")
    assert export("again") == export("results") and set(trials["evaluations"]) == {5000}
    assert abs(z_score(trials["log_z"], log_z)) < 4 and trials["log_z"].std() < 0.1


@pytest.mark.parametrize(
    ("entry", "status", "message"),
    [
        ("python: 'mine.py:from_prior'", 1, "the target has no prior"),
        ("python: 'mine.py:from_half'", 1, "a whole number, 1 or more, not 5.0"),
        ("python: 'mine.py:swapped'", 1, "(n, 2) samples and (n,) log weights"),
        ("python: 'mine.py:plain', budget: 10", 1, "17 evaluations, over its budget of 10"),
        ("python: 'mine.py:plain', adapt: no", 2, "adapt: no is not valid"),
        ("python: 'mine.py:stats'", 2, "must be a function(target, rng"),
    ],
)
def test_a_faulty_sampler_is_reported(here, entry, status, message):
    write("own/mine.py", SAMPLER)
    path = config("toy5", f"{{{entry}}}", "K: 10\nwidth: 1\ntrials: 1")
    assert message in cli("run", path, status=status).stderr


def test_shared_keys_reach_a_users_sampler_by_their_proper_names(here):
    write("own/mine.py", SAMPLER + "\n    def small(target, rng, k=3, t=1): pass")
    algorithms = "[amis, 'mine.py:small', 'mine.py:plain']"
    cells = load_config(config("toy5", algorithms, "K: 50\nk: 4\nT: 2\nSigma: 3")).cells
    assert [cell.job.chosen for cell in cells] == [
        {"K": 50, "T": 2, "sigma": 3},
        {"k": 4},
        {"K": 50, "k": 4, "T": 2, "sigma": 3},
    ]
    for slip, meant in (("sigam", "sigma"), ("trails", "trials")):
        refused = cli("run", config("toy5", algorithms, f"T: 2\n{slip}: 2"), status=2)
        assert f"did you mean {meant}?" in refused.stderr


def test_two_models_keep_their_own_helpers(here):
    for name, centre in (("a", -2), ("b", 3)):
        write(f"own/{name}/helper.py", f"MU = {centre}")
        write(f"own/{name}/m.py", "def f(x):\n import helper\n return -(x[:, 0] - helper.MU) ** 2")
    targets = "[{python: 'a/m.py:f', dim: 1}, {python: 'b/m.py:f', dim: 1}]"
    cli("run", config(targets), "--jobs", 1)
    assert frame("results")["mean_0"].round().tolist() == [-2] * 4 + [3] * 4


def test_an_extension_may_narrow_the_bundled_grid(here):
    path = write("c.yaml", "{extends: toy5, sigma: 5, init: {uniform: [-4, 4]}}")
    assert [table["published"] for table in load_config(path).tables] == ["apis-table-3"]


def test_packages_register_samplers_and_targets(here):
    factory = """
    def bowl(dim=1):
        return {"log_density": lambda x: -(x**2).sum(axis=1), "dim": dim, "mean": [0] * dim}
    """
    write("site/extra.py", SAMPLER + factory)
    write("site/extra-1.0.dist-info/METADATA", "Name: extra\nVersion: 1.0\n")
    points = "[aisbench.samplers]\nplain = extra:plain\n[aisbench.targets]\nbowl = extra:bowl\n"
    write("site/extra-1.0.dist-info/entry_points.txt", points)
    env = os.environ | {"PYTHONPATH": str(here / "site")}
    assert "from extra:bowl" in process("list", env=env).stdout
    path = config(
        "{name: bowl, dim: 3}", "[{name: plain, K: 500, width: 1}, {name: pis, T: 9}]", "trials: 2"
    )
    assert "MSE of the mean" in process("run", path, env=env).stdout
    assert frame("results")["mean_2"].abs().max() < 1
    assert frame("results")["evaluations"].tolist() == [507, 507, 900, 900]


def test_a_built_in_name_wins_over_a_plugin(here):
    write("site/extra.py", SAMPLER + "\n    def bowl(): return {'log_density': abs, 'dim': 7}\n")
    write("site/extra-1.0.dist-info/METADATA", "Name: extra\nVersion: 1.0\n")
    samplers = "[aisbench.samplers]\nemcee = extra:plain\npis = extra:plain\n"
    targets = "[aisbench.targets]\nRosenbrock = extra:bowl\n"
    write("site/extra-1.0.dist-info/entry_points.txt", samplers + targets)
    path = config("rosenbrock", "[{name: emcee, N: 50}, {name: pis, T: 9}]")
    env = os.environ | {"PYTHONPATH": str(here / "site")}
    shown = process("run", path, "--dry-run", env=env).stdout
    assert "emcee on rosenbrock N=50" in shown and "pis on rosenbrock T=9" in shown


def test_the_eight_schools_example(here):
    shutil.copytree(ROOT / "examples/eight_schools", "example")
    cli("run", "example/schools.yaml", "--trials", 10)
    for name in ("auto", "amis"):
        own = frame("results").query(f"algorithm == '{name}'")[["mean_0", "mean_1", "log_z"]]
        assert np.abs(z_score(own, [4.39682, 3.59771, -31.31135])).max() < 5
        assert own.std().max() < 0.1


def test_the_example_sampler_adds_rows_to_table_iii(here):
    example = ROOT / "examples/own_sampler/toy5-mine.yaml"
    cli("run", example, "--trials", 2, "--only", "algorithm=Follower", "--only", "sigma=20")
    entries = json.loads(cli("table", "results", "--format", "json").stdout)
    table = [entry for entry in entries if entry["table"] == "apis-table-3"]
    assert list(dict.fromkeys(entry["row"] for entry in table))[-3:] == [
        "PMC N=2000",
        "Follower K=2000",
        "Follower K=20000",
    ]
    assert len(table) == 178 + 20
    ran = [entry for entry in table if entry["trials"] and not entry["reference"]]
    assert [0 < entry["value"] < 0.5 for entry in ran] == [True, True]


LIBRARY = """
    import threading
    LOCK = threading.Lock()
    def centre():
        with LOCK:
            return 3
"""
SCRIPT = """
    import aisbench, solver, mine
    config = {"target": {"python": mine.f, "dim": 1}, "algorithm": "pis", "T": 50, "trials": 4}
    print(aisbench.load(aisbench.run(config, "out", jobs=2))["mean_0"].mean().round())
"""


def test_a_library_outside_site_packages_works_and_a_model_in_my_packages_is_watched(here):
    write("libs/solver/__init__.py", LIBRARY)
    env = os.environ | {
        "PYTHONPATH": os.pathsep.join(["libs", "my-packages"]),
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    for shift in (0, 2):
        write(
            "my-packages/mine.py",
            f"import solver\ndef f(x): return -(x[:, 0] - solver.centre() + {shift}) ** 2",
        )
        output = subprocess.check_output([sys.executable, write("script.py", SCRIPT)], env=env)
        assert float(output) == 3 - shift


def test_what_an_installer_recorded_is_no_code_of_the_users(here):
    write("libs/solver-1.dist-info/RECORD", "solver/__init__.py,sha256=0,1\nlone.py,,")
    files = ["libs/solver/deep/a.py", "libs/lone.py", "x/site-packages/b.py", "libs/mine.py"]
    assert [is_users(here / name) for name in files] == [False, False, False, True]


def test_a_batch_carries_none_of_the_models_data(here):
    (here / "big.bin").write_bytes(bytes(3_000_000))
    write("model.py", "def f(x): return -x[:, 0] ** 2")
    table = np.ones(500_000)
    targets = [
        {"python": "model.py:f", "data": "big.bin"},
        {"python": lambda x: -(x[:, 0] ** 2) * table[0]},
    ]
    cells = load_config(
        {"target": [t | {"dim": 1} for t in targets], "algorithm": "mis", "T": 1}
    ).cells
    assert max(len(pickle.dumps(cell.job)) for cell in cells) < 3000
    sizes = [
        len(pickle.dumps(cargo_of([c.job.target], far))) // 10**6
        for c in cells
        for far in (False, True)
    ]
    assert sizes == [0, 3, 4, 4]


def test_a_number_of_trials_is_never_taken_for_a_users_setting(here):
    write("mine.py", "def f(target, rng, **settings): pass\ndef g(target, rng, trials): pass")
    config = {"target": "ar4", "data_sets": 3, "trials": 2}
    [cell] = load_config(config | {"algorithm": {"python": "mine.py:f", "trials": 7}}).cells
    assert (cell.settings, cell.trials, cell.job.data_sets) == ({}, 7, 3)
    with pytest.raises(aisbench.InputError, match="rename the sampler's own setting"):
        load_config(config | {"algorithm": {"python": "mine.py:g", "trials": 7}})
