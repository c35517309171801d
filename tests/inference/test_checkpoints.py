"""A checkpoint lets a run go on, and is good only for the data that it was written with."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import Client
from scipy import stats
from support import COMMAND, ROOT, cli, process, wait_for, write

import aisbench
from aisbench.inference.checkpoint import Piece
from aisbench.inference.checkpoint.records import RecordFile
from aisbench.samplers import SAMPLERS

pytestmark = [
    pytest.mark.filterwarnings("ignore::aisbench.UnreliableWeightsWarning"),
    pytest.mark.usefixtures("here"),
]
MATRIX = np.random.default_rng(0).normal(size=(3, 40))
PMC = {"dim": 1, "algorithm": "pmc", "T": 8, "sigma": 1}
RETRIED = 0.06  # the most of a run's points at which its model is tried again


def density(x, centre=1.0):
    """A matrix product, whose rounding can depend on the number of points."""
    return -0.5 * (((x - centre) @ MATRIX) ** 2).sum(axis=1)


def bits(result):
    return result.samples.tobytes(), result.log_weights.tobytes()


def refused(message, *args, checkpoint="log", **kwargs):
    before = Path(checkpoint).read_bytes()
    with pytest.raises(aisbench.InputError, match=message):
        aisbench.sample(*args, checkpoint=checkpoint, **kwargs)
    assert Path(checkpoint).read_bytes() == before


SLOW = """
    import os, time
    def f(p):
        with open(os.environ["CALLS"], "ab") as log:
            log.write(b".")
        time.sleep(float(os.environ["PAUSE"]))
        return -0.5 * p @ p
"""


def test_a_killed_run_goes_on_and_repeats_little_but_what_was_in_flight(here, monkeypatch):
    calls = here / "calls"
    monkeypatch.setenv("CALLS", str(calls))
    monkeypatch.setenv("PAUSE", "0.06")
    arguments = "--dim 2 --no-vectorized --budget 600 --jobs 2 --checkpoint log"
    write("model.py", SLOW)
    with subprocess.Popen([*COMMAND, "sample", "model.py:f", *arguments.split()]) as run:
        wait_for(lambda: calls.exists() and calls.stat().st_size > 45)
        run.kill()
    monkeypatch.setenv("PAUSE", "0")
    with (here / "log").open("ab") as log:
        log.write(b"\x30\0\0\0 half a record")
    own = {"log_density": "model.py:f", "dim": 2, "vectorized": False, "budget": 600}
    resumed = aisbench.sample(**own, checkpoint="log")
    total = calls.stat().st_size
    assert 0 < total - resumed.evaluations <= 30  # with the checks, until the workers notice
    assert bits(aisbench.sample(**own, checkpoint="log")) == bits(resumed)
    assert 0 < calls.stat().st_size - total < RETRIED * total
    assert bits(aisbench.sample(**own)) == bits(resumed)


@pytest.mark.parametrize("through", ["a closure", "args"])
def test_a_model_that_counts_its_calls_can_go_on(through):
    class Tally:
        def __init__(self):
            self.calls = []

    def counting(x, tally):
        tally.calls.append(len(x))
        if len(tally.calls) == 5:
            raise KeyboardInterrupt
        return -(x[:, 0] ** 2)

    tally = Tally()
    model = {"log_density": counting, "args": [tally]}
    model = model if through == "args" else {"log_density": lambda x: counting(x, tally)}
    with pytest.raises(KeyboardInterrupt):
        aisbench.sample(**model, **PMC, checkpoint="log")
    resumed = aisbench.sample(**model, **PMC, checkpoint="log")
    assert tally.calls[-6:] == [100] * 4 + [1, 1] and 0 < sum(tally.calls[5:-6]) < RETRIED * 400
    assert bits(aisbench.sample(**model, **PMC, checkpoint="log")) == bits(resumed)
    assert bits(aisbench.sample(**model, **PMC)) == bits(resumed)


def test_another_runs_checkpoint_is_refused_untouched(here):
    own = {"log_density": density, "dim": 3, "algorithm": "pmc", "T": 3, "sigma": 1, "args": [1.0]}
    aisbench.sample(**own, checkpoint="log")
    for changes, message in [
        ({"seed": 2}, "another seed"),
        ({"T": 4}, "another choice of settings"),
        ({"algorithm": "dm_pmc"}, "another algorithm"),
        ({"log_density": lambda x, c: density(x, c) + 1}, "another model"),
        ({"args": [2.0]}, "another model"),
        ({"bounds": (-9, 9), "init": {"uniform": [-4, 4]}}, "another model"),
    ]:
        refused(message, **own | changes)
    refused("not an aisbench checkpoint", **own, checkpoint=write("notes", "my notes"))
    with pytest.raises(aisbench.InputError, match="does it exist"):
        aisbench.sample(**own, checkpoint="no/log")
    assert sorted(path.name for path in here.iterdir()) == ["log", "notes"]


READERS = {  # what the file holds first, and the centre of its density
    "at import": ("y = np.loadtxt(PATH)", "y"),
    "in each call": ("", "np.loadtxt(PATH)"),
    "in the first call": ("y = functools.cache(lambda: np.loadtxt(PATH))", "y()"),
    "by pandas": ("import pandas; y = pandas.read_csv(PATH, header=None)[0][0]", "y"),
}


def write_model(reader, data):
    first, centre = READERS[reader]
    model = f"""
        import functools
        import numpy as np
        PATH = {str(data)!r}
        {first}
        def f(x):
            return -0.5 * (x[:, 0] - {centre}) ** 2
    """
    write("model.py", model)


@pytest.mark.parametrize("options", [{}, {"on_error": "reject"}], ids=["plain", "rejecting"])
@pytest.mark.parametrize("reader", READERS)
def test_an_edited_file_is_refused(reader, options):
    write_model(reader, data := write("y.txt", "1"))
    first = aisbench.sample("model.py:f", **PMC, **options, checkpoint="log")
    write(data, "3")
    refused("another model or other data", "model.py:f", **PMC, **options)
    assert aisbench.sample("model.py:f", **PMC).mean == pytest.approx([3], abs=0.5)
    write(data, "1")
    assert bits(aisbench.sample("model.py:f", **PMC, **options, checkpoint="log")) == bits(first)


def test_the_command_refuses_in_one_line_what_a_worker_read():
    write_model("in the first call", write("y.txt", "1"))
    line = "sample model.py:f --dim 1 --budget 500 --jobs 1 --checkpoint log"
    cli(*line.split())
    write("y.txt", "3")
    [refusal] = process(*line.split(), status=2).stderr.splitlines()
    assert "another value" in refusal and "delete it" in refusal


def test_a_clusters_worker_reads_the_data_anew(here):
    write_model("in the first call", write(here / "y.txt", "1"))
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=1, processes=False, **local) as client:
        aisbench.sample("model.py:f", **PMC, client=client)
        write("y.txt", "3")
        mean = aisbench.sample("model.py:f", **PMC, client=client).mean
    assert mean == pytest.approx([3], abs=0.5)


@pytest.mark.parametrize("algorithm", ["auto", "apis", "pis", "amis"])
def test_data_that_come_unseen_show_in_the_values(monkeypatch, algorithm):
    """As through a compiled library. Only the values near the lighter of two modes change."""

    def unseen(x):
        near = float(os.environ["HEIGHT"]) * (np.abs(x[:, 0] + 2) < 0.3)
        return near - 50 * (np.abs(x[:, 0]) - 2) ** 2

    own = {"dim": 1, "algorithm": algorithm, "budget": 6000}
    monkeypatch.setenv("HEIGHT", "-1")
    aisbench.sample(unseen, **own, checkpoint="log")
    monkeypatch.setenv("HEIGHT", "-3")
    refused("gives another value", unseen, **own)


def test_a_log_of_one_call_is_tried_too(monkeypatch):
    def unseen(x):
        return -((x[:, 0] - float(os.environ["CENTRE"])) ** 2)

    own = {"dim": 1, "algorithm": "pis", "T": 1, "max_batch": 1}
    monkeypatch.setenv("CENTRE", "1")
    aisbench.sample(unseen, **own, checkpoint="log")
    monkeypatch.setenv("CENTRE", "2")
    refused("gives another value", unseen, **own)


CHANNEL = np.arange(200.0)
CLEAN = 5 * np.exp(-0.5 * ((CHANNEL - 60) / 2) ** 2)
SPIKED = CLEAN + 40 * (CHANNEL == 150)


def line(x, counts):
    shape = x[:, 1:] * np.exp(-0.5 * ((CHANNEL - x[:, :1]) / 2) ** 2)
    return shape @ np.asarray(counts) - 0.5 * (shape * shape).sum(axis=1)


class Spectrum:
    def __init__(self, counts):
        self.table = pd.DataFrame({"counts": counts})

    def __call__(self, x):
        return line(x, self.table["counts"])


CARRIERS = {
    "args": lambda counts: {"log_likelihood": line, "args": (counts,)},
    "kwargs": lambda counts: {"log_likelihood": line, "kwargs": {"counts": counts.tolist()}},
    "a closure": lambda counts: {"log_likelihood": lambda x: line(x, counts)},
    "an object": lambda counts: {"log_likelihood": Spectrum(counts)},
}


@pytest.mark.parametrize("carrier", CARRIERS)
@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(("old", "new"), [(SPIKED, CLEAN), (CLEAN, SPIKED)], ids=["less", "more"])
def test_one_changed_value_is_refused_wherever_it_acts(carrier, seed, old, new):
    own = {"prior": [stats.uniform(0, 200), stats.uniform(0, 20)], "budget": 2000, "seed": seed}
    aisbench.sample(**CARRIERS[carrier](old), **own, checkpoint="log")
    refused("another model", **CARRIERS[carrier](new), **own)


def test_a_value_that_does_not_matter_costs_no_checkpoint(monkeypatch):
    def started_at(clock):
        return lambda x: -(x[:, 0] ** 2) if clock else None

    first = aisbench.sample(started_at(1), **PMC, checkpoint="log")
    proven = aisbench.sample(started_at(2), **PMC, checkpoint="log")
    assert bits(first) == bits(proven) and not proven.warnings
    monkeypatch.setattr("aisbench.inference.checkpoint.log._PATIENCE_SECONDS", -1)
    refused("too slow to try at every point", started_at(3), **PMC)


def test_a_file_that_the_model_writes_for_itself_is_no_data():
    def simulator(x):
        np.save("scratch.npy", x)
        return -(np.load("scratch.npy")[:, 0] ** 2)

    first = aisbench.sample(simulator, **PMC, checkpoint="log")
    assert bits(aisbench.sample(simulator, **PMC, checkpoint="log")) == bits(first)


def test_a_folder_can_move_with_its_checkpoint(here, monkeypatch):
    (here / "old").mkdir()
    monkeypatch.chdir("old")
    write_model("at import", write("y.txt", "1"))
    first = aisbench.sample("model.py:f", **PMC, checkpoint="log")
    monkeypatch.chdir(shutil.copytree(here / "old", here / "new"))
    write("../old/y.txt", "2")
    assert bits(aisbench.sample("model.py:f", **PMC, checkpoint="log")) == bits(first)
    write("y.txt", "3")
    refused("another value", "model.py:f", **PMC)


NOISES = {
    "normal": lambda count: np.random.normal(size=count),
    "heavy": lambda count: -np.abs(np.random.standard_cauchy(count)),
    "all or nothing": lambda count: np.where(np.random.random(count) < 0.7, 0, -np.inf),
}


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("seed", range(3))
def test_noise_is_told_from_a_small_change(monkeypatch, seed, noise):
    def noisy(x):
        level, centre, width = map(float, os.environ["SHAPE"].split())
        return level - 0.5 * ((x[:, 0] - centre) / width) ** 2 + NOISES[noise](len(x))

    np.random.seed(seed)
    monkeypatch.setenv("SHAPE", "0 0 1")
    first = aisbench.sample(noisy, **PMC | {"T": 50}, checkpoint="log")
    assert bits(aisbench.sample(noisy, **PMC | {"T": 50}, checkpoint="log")) == bits(first)
    for shape in "0.3 0 1", "0 0.25 1", "0 0 1.25":
        monkeypatch.setenv("SHAPE", shape)
        refused("more than its noise|another value", noisy, **PMC | {"T": 50})


def test_a_changed_gradient_is_refused(monkeypatch):
    def bell(x):
        return -(x[:, 0] ** 2)

    own = {"dim": 1, "algorithm": "gapis", "N": 5, "T": 9}
    own["gradient"] = lambda x: -float(os.environ["SLOPE"]) * x
    monkeypatch.setenv("SLOPE", "1")
    aisbench.sample(bell, **own, checkpoint="log")
    monkeypatch.setenv("SLOPE", "2")
    refused("another value", bell, **own)


@pytest.mark.parametrize("kind", ["f4", "f8"])
def test_rounding_is_no_change(kind):
    def rounded(x):
        return -0.5 * ((x.astype(kind) @ MATRIX.astype(kind)) ** 2).sum(axis=1)

    first = aisbench.sample(rounded, 3, budget=5000, checkpoint="log")
    assert bits(aisbench.sample(rounded, 3, budget=5000, checkpoint="log")) == bits(first)


def test_the_file_holds_each_point_with_its_value():
    result = aisbench.sample(density, 3, algorithm="pis", T=4, checkpoint="log")
    head, *records = RecordFile("log").read()
    pieces = list(map(Piece.of, records))
    points = np.vstack([piece.points for piece in pieces])
    assert head.about["format"] == 2 and np.array_equal(points[:400], result.samples)
    assert np.concatenate([p.answer.values for p in pieces]) == pytest.approx(density(points))


@pytest.fixture
def released_call(here):
    """The call that wrote release 2's `stored/apis.checkpoint`, in format 1."""
    shutil.copytree(ROOT / "tests/data/release-2", here, dirs_exist_ok=True)
    return json.loads(Path("stored/checkpoints.json").read_text())["apis"]["call"]


@pytest.mark.parametrize("old_format", [1, 2])
def test_another_version_of_the_sampler_starts_anew(released_call, monkeypatch, old_format):
    if old_format == 1:
        shutil.copy("stored/apis.checkpoint", "log")
    else:
        aisbench.sample(**released_call, checkpoint="log")
    before = Path("log").read_bytes()
    taken = f"log.version-{1 if old_format == 1 else SAMPLERS['apis'].version}"
    write(taken, "something else")
    monkeypatch.setitem(SAMPLERS, "apis", replace(SAMPLERS["apis"], version=99))
    refused("another seed", **released_call, seed=2)
    with pytest.warns(aisbench.UnreliableWeightsWarning, match=f"kept as {taken}-2"):
        anew = aisbench.sample(**released_call, checkpoint="log")
    assert Path(f"{taken}-2").read_bytes() == before
    assert Path(taken).read_text() == "something else"
    again = aisbench.sample(**released_call, checkpoint="log")
    assert bits(again) == bits(anew) and (len(anew.warnings), again.warnings) == (1, [])


def test_half_a_checkpoint_of_format_1_goes_on_in_format_2(released_call, here, monkeypatch):
    Path("log").write_bytes(Path("stored/apis.checkpoint").read_bytes()[:5000])
    refused("another value", **released_call | {"args": [2]})
    monkeypatch.setenv("COUNT", str(count := here / "count"))
    resumed = aisbench.sample(**released_call, checkpoint="log")
    assert 500 < (spent := count.stat().st_size) < 500 * (1 + RETRIED)
    assert RecordFile("log").read()[0].about["format"] == 2
    assert bits(aisbench.sample(**released_call, checkpoint="log")) == bits(resumed)
    assert count.stat().st_size - spent < RETRIED * 1000
    assert bits(aisbench.sample(**released_call)) == bits(resumed)


GRID = {"dim": 1, "algorithm": "quadrature", "points": 8, "init": {"uniform": [-4, 4]}}


def test_a_checkpoint_of_format_1_replays(monkeypatch):
    """Its points are fixed by `init`. Without that variable, its model fails the check."""
    shutil.copytree(ROOT / "tests/data/checkpoint-1", "old")
    with pytest.raises(AssertionError, match="holds every value"):
        aisbench.sample("old/model.py:f", **GRID, checkpoint="old/checkpoint")
    monkeypatch.setenv("WRITING_THE_FIXTURE", "")
    result = aisbench.sample("old/model.py:f", **GRID, checkpoint="old/checkpoint")
    assert result.log_z == pytest.approx(0.5 * np.log(2 * np.pi), abs=1e-3)


def test_a_checkpoint_of_format_2_replays():
    shutil.copytree(fixture := ROOT / "tests/data/checkpoint-2", "old")
    result = aisbench.sample("old/model.py:f", **GRID, checkpoint="old/checkpoint")
    assert result.log_z == pytest.approx(0.5 * np.log(2 * np.pi), abs=1e-3)
    assert Path("old/checkpoint").read_bytes() == (fixture / "checkpoint").read_bytes()
    write("old/centre.txt", "1")
    refused("another value", "old/model.py:f", **GRID, checkpoint="old/checkpoint")


def test_a_script_that_is_run_again_goes_on():
    script = """
        import time, aisbench, numpy as np
        started, y = time.time(), np.loadtxt("y.txt")
        def f(x):
            return -0.5 * ((x - y) ** 2).sum(axis=1) + 0 * started
        print(aisbench.sample(f, 1, budget=500, checkpoint="log").mean.round().item())
    """
    command = [sys.executable, "-W", "ignore", write("script.py", script)]
    outcomes = []
    for values in "1 2 3", "1 2 3", "1 2 9":
        write("y.txt", values)
        outcomes.append(subprocess.run(command, capture_output=True, text=True))
    assert [each.stdout.strip() for each in outcomes] == ["2.0", "2.0", ""]
    assert "another model or other data" in outcomes[2].stderr
