"""Stored trials are reused only while a user's model and sampler behave as they did."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from distributed import Client
from support import ROOT, cli, export, exports_as, frame, write

import aisbench
from aisbench.bench.store.disk import connect
from aisbench.bench.store.schema import put

pytestmark = pytest.mark.usefixtures("here")
approx = pytest.approx
IN_PROCESS = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
# Nothing tells Python that this reads a file.
READ = """
    import ctypes, os
    import numpy as np

    def read(name):
        libc, text = ctypes.CDLL(None), ctypes.create_string_buffer(64)
        file = libc.open(os.path.join(FOLDER, name).encode(), 0)
        libc.read(file, text, 63), libc.close(file)
        return float(text.value)

    def count(x):
        with open(os.path.join(FOLDER, "count"), "ab") as file:
            file.write(b"." * len(x))
"""
MODEL = """
    def f(x):
        count(x)
        return -0.5 * (x[:, 0] - read("centre")) ** 2 + read("tail") * (x[:, 0] < -0.7)

    def sampler(target, rng, K):
        x = rng.normal(0, 3, (K, target.dim))
        log_q = -0.5 * ((x / 3) ** 2).sum(axis=1) - target.dim * np.log(3 * (2 * np.pi) ** 0.5)
        return x, target.log_density(x) - log_q + read(f"bonus {K}")
"""
TARGET = {"python": "model.py:f", "dim": 1}
CONFIG = {"target": TARGET, "algorithm": "apis", "T": 20, "sigma": [1, 2], "trials": 4}
SAMPLER = {"python": "model.py:sampler", "K": [1000, 2000]}


@pytest.fixture(autouse=True)
def model(here):
    write_model(MODEL)
    for name, value in {"centre": 1, "tail": 0, "bonus 1000": 0, "bonus 2000": 0}.items():
        write(name, str(value))


def write_model(text):
    write("model.py", f"    FOLDER = {str(Path.cwd())!r}{READ}{text}")


def run(config=CONFIG, *arguments, **options):
    path = write("c.yaml", json.dumps(config))
    return cli("run", path, "--jobs", 1, *arguments, **options)


def evaluations():
    """Since this was last asked."""
    size = Path("count").stat().st_size
    Path("count").write_bytes(b"")
    return size


def test_other_data_give_new_trials_and_the_old_return_with_the_old_data():
    assert not run().stderr
    before, spent = export("results"), evaluations()
    assert not run().stderr and export("results") == before
    assert evaluations() < 0.06 * spent

    write("centre", "3")
    assert "8 trials to run" in run(CONFIG, "--dry-run").stdout
    [warning] = run(CONFIG, "--trials", 5).stderr.splitlines()
    assert "model.py:f has changed" in warning
    assert frame("results")["mean_0"].to_numpy() == approx([3] * 10, abs=0.2)

    write("centre", "1")
    assert not run().stderr and export("results") == before


def test_a_change_in_a_tail_shows():
    run()
    write("tail", "-1")
    assert "has changed" in run().stderr


def test_cells_that_ran_apart_are_not_mixed():
    run(CONFIG | {"sigma": 1})
    write("centre", "3")
    run(CONFIG | {"sigma": 2})
    run()
    assert frame("results")["mean_0"].to_numpy() == approx([3] * 8, abs=0.2)


def test_a_needle_in_data_that_are_read_at_import_shows_and_a_clock_does_not():
    needle = """
    import time
    STARTED, PLACE = time.time(), read("centre")
    def f(x):
        return -0.5 * x[:, 0] ** 2 + 3 * (abs(x[:, 0] - PLACE) < 0.005) + 0 * STARTED
    """
    write_model(needle)
    write("centre", "90")
    run(CONFIG | {"trials": 1, "sigma": 1})
    assert " 0 trials to run" in run(CONFIG | {"trials": 1, "sigma": 1}, "--dry-run").stdout
    write("centre", "0.5")
    assert "has changed" in run(CONFIG | {"trials": 1, "sigma": 1}).stderr


def test_a_prior_that_reads_its_width_is_checked():
    prior = """
    import aisbench
    wide = aisbench.Model(log_likelihood=f, prior_transform=lambda u: u * read("width"), dim=1)
    """
    write_model(MODEL + prior)
    config = {"target": "model.py:wide", "algorithm": "pis", "T": 5, "sigma": 1, "trials": 2}
    write("width", "1")
    run(config)
    write("width", "2")
    assert "another prior" in run(config).stderr


def test_data_that_change_during_a_run_store_no_trial_of_the_mixture():
    meddling = """
    def f(x):
        count(x)
        if os.path.getsize(os.path.join(FOLDER, "count")) > 5000:
            open(os.path.join(FOLDER, "centre"), "w").write("3")
        return -0.5 * (x[:, 0] - read("centre")) ** 2
    """
    write_model(meddling)
    assert run(status=1).stderr.count("has changed during the run") == 1
    assert frame("results")["mean_0"].to_numpy() == approx([1, 1], abs=0.2)


@pytest.mark.parametrize("target", [TARGET, "toy5"], ids=["own", "built in"])
def test_a_sampler_that_reads_something_else_gives_new_trials(target):
    config = {"target": target, "algorithm": SAMPLER, "trials": 3}
    run(config)
    before = frame("results")
    assert not run(config).stderr and frame("results").equals(before)
    write("bonus 2000", "1")
    assert "model.py:sampler on" in run(config).stderr
    assert (frame("results")["log_z"] - before["log_z"]).tolist() == approx([0] * 3 + [1] * 3)


def test_a_sampler_is_checked_without_its_model():
    config = {"target": TARGET, "algorithm": SAMPLER | {"K": 2000}, "trials": 2}
    run(config)
    spent = evaluations()
    run(config)
    assert spent < 4100 and evaluations() < 0.06 * spent
    write("bonus 2000", "1")
    assert "model.py:sampler on" in run(config).stderr


@pytest.mark.parametrize("generator", ["np.random", "np.random.default_rng()"])
def test_a_noisy_model_keeps_its_trials_until_it_changes(generator):
    write_model(MODEL.replace("** 2 + read(", f"** 2 + {generator}.normal(size=len(x)) + read("))
    config = CONFIG | {"algorithm": ["apis", SAMPLER]}
    run(config)
    before = export("results")
    assert not run(config).stderr and export("results") == before
    write("centre", "1.3")
    assert "model.py:f has changed" in run(config).stderr


def test_a_live_worker_reads_a_module_from_elsewhere_anew(here):
    model = f"""
    import sys
    sys.path.append({str(here / "far")!r})
    def f(x):
        import far_away
        return -0.5 * (x[:, 0] - far_away.CENTRE) ** 2
    """
    write_model(model)
    with Client(n_workers=1, processes=False, **IN_PROCESS) as client:
        for centre in "1", "3.0":
            write("far/far_away.py", f"CENTRE = {centre}")
            means = aisbench.load(aisbench.run(CONFIG, "out", client=client))["mean_0"]
            assert means.to_numpy() == approx([float(centre)] * 8, abs=0.2)


def as_released(path):
    """The store in format 3, which has no witnesses."""
    with closing(sqlite3.connect(path)) as db:
        db.execute("DROP TABLE witnesses")
        for table in "plan", "runs", "cells", "trials":
            db.execute(f"ALTER TABLE {table} DROP COLUMN checksum")
        db.execute("PRAGMA user_version = 3")


@pytest.mark.parametrize("changed", ["centre", "bonus 1000"])
def test_trials_without_a_witness_are_checked_by_repeating_one(changed):
    config = CONFIG | {"algorithm": ["apis", SAMPLER]}
    run(config)
    before = export("results")
    as_released("results/c/trials.sqlite")
    assert " 0 trials to run" in run(config, "--dry-run").stdout
    shutil.copytree("results/c", "kept")
    assert not run(config, "--out", "kept").stderr and export("kept") == before
    write(changed, "2")
    assert "has changed" in run(config).stderr and export("results") != before


def test_trials_that_unchecked_runs_have_mixed_are_not_reused():
    run(CONFIG | {"trials": 2})
    write("centre", "3")
    run(CONFIG, "--out", "later")
    for folder in "results/c", "later":
        as_released(f"{folder}/trials.sqlite")
    with closing(sqlite3.connect("results/c/trials.sqlite")) as db, db:
        db.execute("ATTACH 'later/trials.sqlite' AS later")
        db.execute("INSERT INTO runs SELECT 2, started, environment FROM later.runs")
        db.execute(
            "INSERT INTO trials SELECT cell, trial, 2, record FROM later.trials WHERE trial > 1"
        )
    write("centre", "1")
    assert "has changed" in run().stderr
    assert frame("results")["mean_0"].to_numpy() == approx([1] * 8, abs=0.2)


def test_a_store_of_format_4_opens_whole_and_is_checked():
    shutil.copytree(ROOT / "tests/data/format-4", "old")
    assert exports_as("old", "old/export.csv")
    left = "run", "old/config.yaml", "--out", "old", "--dry-run", "--jobs", 1
    assert " 0 trials to run" in cli(*left).stdout
    write("old/centre.txt", "1")  # as in its first edition
    assert " 0 trials to run" in cli(*left).stdout
    write("old/centre.txt", "5")
    assert " 4 trials to run" in cli(*left).stdout


def test_a_rivals_trials_are_of_one_version_of_its_package():
    config = {"target": "toy5", "algorithm": "emcee", "N": 8, "budget": 80, "trials": 1}
    run(config)
    with closing(connect("results/c/trials.sqlite")) as db:
        put(db, "runs", [(1, "2020-01-01", json.dumps({"emcee": "2.2.1"}))])
    assert " 0 trials to run" in run(config, "--dry-run").stdout
    assert "emcee 2.2.1" in run(config, "--trials", 2, status=2).stderr
    assert np.array_equal(frame("results")["trial"], [0])
