"""Runs over several data sets, and the verdicts on values whose data were not published."""

import json
import shutil

import numpy as np
import pytest
from support import ROOT, cli, exports_as, frame, write

from aisbench.bench.report.judge.fresh_data import fresh_range
from aisbench.runtime.job import data_seeds
from aisbench.targets import TARGETS

CONFIG = """
    target: six_sensors
    algorithm: {name: pis, T: 20, sigma: 0.1, init: {uniform: [3.3, 3.7]}}
    trials: 36
    %s
    tables:
      published: improving-pmc-table-6
      rows: [{label: PMC}]
      columns: [{label: N=100 sigma=1}]
"""


def verdict(status=0):
    [found] = json.loads(cli("compare", "results", "--format", "json", status=status).stdout)
    return found


def test_each_trial_is_scored_against_its_own_data_sets_truth(here):
    cli("run", write("c.yaml", CONFIG % ""), "--jobs", 1)
    assert verdict()["verdict"] == "indicative"
    assert (
        "over 12 data sets"
        in cli("run", write("c.yaml", CONFIG % "data_sets: 12"), "--jobs", 1).stdout
    )
    target = TARGETS["six_sensors"]()
    truths = np.array([target.with_data([seed]).truth()[0] for seed in data_seeds(1, range(12))])
    errors = (frame("results")[["mean_0", "mean_1"]].to_numpy().reshape(3, 12, 2) - truths) ** 2
    by_set, found = errors.mean(axis=(0, 2)), verdict(status=1)
    assert (found["value"], found["se"]) == pytest.approx(
        (by_set.mean(), by_set.std(ddof=1) / 12**0.5)
    )
    assert found["value"] < 0.01 * truths.var(axis=0).mean()
    assert (found["verdict"], found["data_sets"]) == ("differs", 12)


@pytest.mark.parametrize("name", ["three_sensors", "six_sensors", "ar4", "logistic"])
def test_a_batch_of_data_sets_equals_each_alone(name):
    target, seeds = TARGETS[name](), data_seeds(1, range(3))
    x = np.full((3, target.dim, 2), 0.3)
    together = target.with_data(seeds).log_density(x)
    alone = [target.with_data([seed]).log_density(x[:1])[0] for seed in seeds]
    assert np.array_equal(together, alone) and len(set(together[:, 0])) == 3
    assert np.array_equal(target.log_density(x), TARGETS[name]().log_density(x))


def test_a_target_without_simulated_data_is_refused(here):
    config = write("c.yaml", "{target: toy5, algorithm: mis, T: 2, data_sets: 5}")
    assert "simulates its data" in cli("run", config, status=2).stderr


@pytest.mark.parametrize("draw", ["lognormal", "normal", "gamma"])
def test_a_fresh_data_set_rarely_falls_outside_the_range_and_a_wrong_size_does(draw):
    rng = np.random.default_rng(0)
    shape = {"lognormal": (0, 0.4), "normal": (-1, 0.1), "gamma": (8,)}[draw]
    values = getattr(rng, draw)(*shape, size=(1500, 21))
    low, high = np.array([fresh_range(own[1:]) for own in values]).T

    def outside(factor):
        return np.mean((factor * values[:, 0] < low) | (factor * values[:, 0] > high))

    assert outside(1) < 0.01 and min(outside(10), outside(0.1)) > 0.9


def test_a_store_and_a_summary_of_format_2_open_whole(here):
    shutil.copytree(ROOT / "tests/data/format-2", "old")
    assert exports_as("old/store", "old/export.csv")
    expected = json.loads((here / "old/tables.json").read_text("utf-8"))
    for folder in ("old/store", "old/summary"):
        found = json.loads(cli("table", folder, "--format", "json").stdout)
        for entry, old in zip(found, expected, strict=True):
            assert {key: entry[key] for key in old} == {
                key: pytest.approx(value, rel=1e-6) if isinstance(value, float) else value
                for key, value in (old | {"experiment": entry["experiment"]}).items()
            }
