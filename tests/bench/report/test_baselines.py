"""Reference results in place of runs, settings that are tuned fairly, and the league."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support import ROOT, cli, frame, write

from aisbench.bench.config.experiment import load_config
from aisbench.bench.report.values.tuning import joined, scored
from aisbench.samplers import SAMPLERS

SAMPLER = """
    def mine(target, rng, budget, sigma):
        x = rng.normal(0, 10, (budget, target.dim))
        return x, target.log_density(x) + (x * x).sum(axis=1) / 200 + target.dim * 3.2215
"""
CONFIG = """
    extends: %s
    baselines: reference
    algorithm: {python: "mine.py:mine", label: Mine%s}
    trials: 4
"""


def records(*arguments):
    found = json.loads(cli("table", *arguments, "--format", "json").stdout)
    return {(each["table"], each["row"], each["column"]): each for each in found}


def test_baselines_come_from_the_reference_and_say_so(here):
    write("mine.py", SAMPLER)
    result = cli("run", write("c.yaml", CONFIG % ("toy5", ", budget: 500")), "--jobs", 1)
    assert set(frame("results")["label"]) == {"Mine"}
    assert "MIS †" in result.stdout and "Mine †" not in result.stdout and not result.stderr
    ours, reference = records("results"), records("toy5")
    assert all(
        ours[k] == each | {"experiment": "c", "reference": True} for k, each in reference.items()
    )
    assert not ours["apis-table-3", "Mine", "sigma=2"]["reference"]
    assert "APIS III" in cli("compare", "results", status=1).stdout


@pytest.mark.parametrize(
    ("change", "cells"), [("sigma: [2, 4]", 4 + 32), ("seed: 2", 20 + 392), ("T_a: 20", 20)]
)
def test_only_cells_that_the_reference_lacks_are_run(here, change, cells):
    write("mine.py", SAMPLER.replace("sigma)", "sigma, init)"))
    config = write("c.yaml", CONFIG % ("toy5", ", budget: 500") + f"    {change}")
    result = cli("run", config, "--dry-run")
    assert f"{cells} cells" in result.stdout
    assert ("baseline cell(s)" in result.stderr) == (cells > 20)


def test_baselines_need_a_bundled_config(here):
    config = write("c.yaml", "{target: toy5, algorithm: mis, T: 2, baselines: reference}")
    assert "extends: toy5" in cli("run", config, status=2).stderr


def test_a_users_sampler_joins_the_classics_league(here):
    write("mine.py", SAMPLER)
    cli("run", write("c.yaml", CONFIG % ("suite", ", sigma: 1")), "--jobs", 1)
    assert set(frame("results")["label"]) == {"Mine"}
    league = [e for e in records("results", "--table", "1").values() if e["column"] == "rank"]
    ranks = [each["value"] for each in league]
    assert ranks == sorted(ranks) and np.mean(ranks) == pytest.approx((len(ranks) + 1) / 2)
    assert [each["row"] for each in league if not each["reference"]] == ["Mine"]


def test_a_users_sampler_joins_the_league_without_the_rivals_packages(here, monkeypatch):
    for name in "nautilus", "dynesty", "emcee":
        monkeypatch.setitem(SAMPLERS, name, replace(SAMPLERS[name], package="no_such_package"))
    example = ROOT / "examples/own_sampler/hard-mine.yaml"
    result = cli("run", example, "--trials", 1, "--only", "budget=1e4", "--jobs", 1)
    assert set(frame("results")["label"]) == {"Elite"} and "install" not in result.stderr
    league = [e for e in records("results", "--table", "2").values() if e["column"] == "means"]
    assert [each["row"] for each in league if not each["reference"]] == ["Elite"]
    assert len(league) == 12 and all(each["value"] > 0 for each in league)


def test_an_extension_of_the_classics_league_sets_the_sigma_of_all(here):
    cells = load_config(write("c.yaml", "{extends: suite, sigma: 2}")).cells
    sigmas = {str(cell.settings["sigma"]) for cell in cells if cell.label == "APIS"}
    assert sigmas == {"2"}


def test_the_best_setting_is_scored_on_trials_that_did_not_choose_it():
    """Among 50 equal settings, the least of the averages is too low. The held-out one is not."""
    rng, target, scores, least = np.random.default_rng(0), {"mean": [0.0]}, [], []
    for _ in range(150):
        cells = np.zeros((50, 8), [("trial", int), ("mean", float, (1,))])
        cells["trial"], cells["mean"] = np.arange(8), rng.normal(size=(50, 8, 1))
        scores.append((joined(scored(list(cells), target, "tuned"))["mean"] ** 2).mean())
        least.append((cells["mean"] ** 2).mean(axis=1).min())
    assert np.mean(scores) == pytest.approx(1, abs=0.15) and np.mean(least) < 0.35
    cells["mean"][7] /= 1000
    assert sorted(joined(scored(list(cells), target, "tuned"))["mean"].flat) == sorted(
        cells["mean"][7].flat
    )
