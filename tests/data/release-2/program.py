"""A program written against release 2, which uses all that its manual adds to release 1.

Run it in a copy of this folder. Never edit it to suit a later release: it must keep working.
"""

import contextlib
import csv
import io
import json
import os
import subprocess
import sys
import warnings
from importlib.metadata import entry_points
from pathlib import Path

import model
import numpy as np
from click.testing import CliRunner
from distributed import Client, LocalCluster
from matplotlib.figure import Figure
from scipy import stats

import aisbench

[COMMAND] = entry_points(group="console_scripts", name="aisbench")
LOCAL = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}


def command(line, status=0):
    words = line.split() if isinstance(line, str) else line
    result = CliRunner().invoke(COMMAND.load(), words, catch_exceptions=False)
    assert result.exit_code == status, f"aisbench {line}\n{result.output}"
    return result.stdout


def rows(line, status=0):
    return list(csv.DictReader(io.StringIO(command(line, status))))


def raised(kind, function, *args, **kwargs):
    try:
        function(*args, **kwargs)
    except kind as error:
        return error
    raise AssertionError(f"no {kind.__name__}")


def is_right(result, mean, log_z):
    return np.allclose(result.mean, mean, atol=0.1) and abs(result.log_z - log_z) < 0.1


def same(one, other):
    return np.array_equal(one.samples, other.samples) and one.log_z == other.log_z


def models():
    result = aisbench.sample(
        log_likelihood=model.log_likelihood,
        prior=model.prior,
        gradient=model.gradient,
        hessian=model.hessian,
        args=(model.OBSERVED,),
        kwargs={"scale": 1},
        max_batch=500,
        budget=5000,
    )
    assert is_right(result, model.MEAN, model.LOG_Z) and result.names == ["centre", "spare"]
    for prior in (list(model.prior.values()), stats.multivariate_normal([0, 0], [4, 1])):
        other = aisbench.sample(log_likelihood="model.py:log_likelihood", prior=prior, budget=5000)
        assert is_right(other, model.MEAN, model.LOG_Z) and other.names == ["x0", "x1"]

    half = [(2 / np.pi) ** 0.5, 0], np.log(np.pi)
    own = {"names": ["a", "b"], "vectorized": False, "budget": 8000}
    assert is_right(aisbench.sample(model.fragile, bounds=[(0, None), (-np.inf, 9)], **own), *half)
    rejecting = aisbench.sample(model.fragile, on_error="reject", **own)
    assert is_right(rejecting, *half) and rejecting.rejected and rejecting.warnings
    assert raised(ArithmeticError, aisbench.sample, model.fragile, **own).__notes__
    assert "vectorized" in str(raised(aisbench.InputError, aisbench.sample, np.sum, 2))

    def masked(x):
        return np.ma.masked_where(x[:, 0] < 0, model.bell.log_density(x))

    def floored(x):
        return np.where(x[:, 0] < 0, -1e300, model.bell.log_density(x))[:, None].tolist()

    assert all(is_right(aisbench.sample(f, 2, budget=8000), *half) for f in (masked, floored))
    early = aisbench.sample("model.py:bell.log_density", 2, tolerance=0.02)
    assert early.evaluations < 100_000 and early.log_z_se <= 0.02
    return result


def results(result):
    [mode] = result.modes
    assert np.allclose(mode.location, model.MEAN, atol=0.2) and mode.mass > 0.99 and mode.starts
    assert (result.warnings, result.rejected) == ([], 0) and "centre" in str(result)
    summary = result.summary()
    assert list(summary.columns[:6]) == ["mean", "sd", "se", "2.5%", "50%", "97.5%"]
    assert abs(summary.loc["spare", "97.5%"] - 1.96) < 0.2
    assert list(result.to_dataframe()) == ["centre", "spare", "log_weight"]
    assert isinstance(result.plot(), Figure)
    draws = result.to_arviz(seed=1).posterior["centre"]
    assert draws.size <= 4000 and abs(float(draws.mean()) - model.MEAN[0]) < 0.1
    result.save("saved.npz")
    loaded = aisbench.Result.load(path="saved.npz")
    assert same(loaded, result) and loaded.summary().equals(summary)


def slow_models(client, address):
    own = {"log_density": "model.py:counted", "dim": 2, "args": [1], "budget": 2000}
    os.environ["COUNT"] = str(count := Path("count").resolve())
    first = aisbench.sample(**own, checkpoint="log")
    spent = count.stat().st_size
    assert same(first, aisbench.sample(**own, checkpoint=Path("log")))
    assert count.stat().st_size < 1.1 * spent
    before = Path("log").read_bytes()
    raised(aisbench.InputError, aisbench.sample, **own | {"args": [2]}, checkpoint="log")
    assert Path("log").read_bytes() == before
    assert same(first, aisbench.sample(**own, jobs=2, progress=False))
    with contextlib.redirect_stderr(io.StringIO()) as bar:
        assert same(first, aisbench.sample(**own, client=client, progress=True))
    assert bar.getvalue()

    likelihood = "sample model.py:log_likelihood --likelihood --budget 3000 --seed 2"
    derivatives = "--gradient model.py:gradient --hessian model.py:hessian"
    outputs = "--out shell.npz --plot shell.png --checkpoint shell.log"
    printed = command(f"{likelihood} --prior model.py:prior {derivatives} {outputs} --jobs 1")
    assert "centre" in printed and Path("shell.png").stat().st_size
    assert is_right(aisbench.Result.load("shell.npz"), model.MEAN, model.LOG_Z)
    written = ["--prior", "{m: {norm: [0, 2]}, s: {uniform: [2, 10]}}", "--out", "shell.npz"]
    command([*likelihood.split(), *written, "--scheduler", address, "--max-batch", "100"])
    assert abs(aisbench.Result.load("shell.npz").mean[1] - 7) < 0.3  # SciPy's 2 to 12
    fragile = "sample model.py:fragile --no-vectorized --on-error reject --names a,b --dim 2"
    command([*fragile.split(), "--bounds", "[-9, 9]", "--algorithm", "pis", "--set", "T=3"])
    command("sample toy5 --budget 5000 --set tolerance=0.1")
    command("sample model.py:nothing --dim 2", 2)


def experiments(address):
    command(f"run own.yaml targets.yaml tables.yaml sets.yaml row.yaml --scheduler {address}")
    own = rows("export results/own")
    assert len(own) == 4 * 3 and {"mean_0", "mean_1"} <= own[0].keys()
    assert len({row["target"] for row in rows("export results/targets")}) == 5
    assert len(rows("export results/sets")) == 4
    assert {row["label"] for row in rows("export results/row")} >= {"Mine"}
    borrowed = json.loads(command("table results/row --format json"))
    assert {each["reference"] for each in borrowed} == {True, False}

    command(f"run samplers.yaml --scheduler {address}")
    assert len(rows("export results/samplers")) == 5 * 2 + 1
    folder = aisbench.run("samplers.yaml", trials="reference", client=address)
    assert len(aisbench.load(folder)) == 5 * 3 + 4
    command("run samplers.yaml --trials reference --dry-run")

    ranked = rows("table results --table Ranked --format csv")
    assert {"unreliable", "reference"} <= ranked[0].keys()
    ranks = [float(row["value"]) for row in ranked if row["metric"] == "rank"]
    assert ranks == sorted(ranks) and sum(ranks) == 3
    assert {row["metric"] for row in ranked} == {"rank", "mse", "failed"}

    target = {"log_likelihood": model.log_likelihood, "prior": model.prior}
    config = {"target": target, "algorithm": "pis", "T": 2}
    assert len(aisbench.load(aisbench.run(config, "live", trials=2, client=address))) == 2


def reference_results():
    assert all(name in command("list") for name in ("gramis", "suite"))
    picked = [command(f"table toy5 --table {n} --format csv") for n in ("III", "apis-table-3", 1)]
    assert len(set(picked)) == 1 and len(picked[0].splitlines()) == 1 + 178
    assert len(rows("table reference --format csv")) > len(rows("table suite --format csv")) > 100
    judged = json.loads(command("compare apis-sensors --all --format json", 1))
    assert {"rank_correlation", "winner", "data_sets"} <= judged[0].keys()
    assert "plausible" in {each["verdict"] for each in judged}
    differing = rows("compare toy5 --table III --verdict differs --format csv", 1)
    assert {row["verdict"] for row in differing} == {"differs"}
    assert all(Path(name).exists() for name in command("plot gramis").splitlines())
    assert "GRAMIS" in Path(command("report gramis").strip()).read_text("utf-8")


def plugins():
    """A package's records, as an installer leaves them."""
    (records := Path("mine-1.0.dist-info")).mkdir()
    (records / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1.0\n")
    (records / "entry_points.txt").write_text("[aisbench.targets]\nmy_target = model:make_target\n")
    line = "-m aisbench sample my_target --algorithm gramis --set T=4 --out plugin.npz"
    subprocess.run([sys.executable, *line.split()], check=True, capture_output=True)
    result = aisbench.Result.load("plugin.npz")
    assert result.names == ["left", "right"] and result.gradient_evaluations


warnings.simplefilter("ignore", aisbench.UnreliableWeightsWarning)
results(models())
with LocalCluster(n_workers=1, processes=False, **LOCAL) as cluster, Client(cluster) as connected:
    slow_models(connected, cluster.scheduler_address)
    experiments(cluster.scheduler_address)
reference_results()
plugins()
print("all of release 2 works")
