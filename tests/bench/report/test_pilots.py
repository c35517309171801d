"""`reduce: piloted`: which trials choose a setting, which score it, and which are never run."""

import json
import shutil

import numpy as np
import pytest
from scipy import stats
from support import ROOT, cli, export, frame, write

from aisbench.bench.report.values.metrics import entry_values
from aisbench.bench.report.values.statistics import of_share
from aisbench.bench.report.values.tuning import best_pilot, joined, scored
from aisbench.bench.run import runner

# On the mixture, a sigma of 0.1 finds nothing, and on the banana, one of 300.
CONFIG = """
    target: [toy5, banana]
    algorithm:
      - {name: pis, sigma: [0.1, 10, 300]}
      - {name: mis, sigma: 10}
    T: 20
    trials: 8
    tables:
      - {reduce: piloted, metric: log_z_error, columns: target}
"""
PILOTS, SCORING = [0, 5], [1, 2, 3, 4, 6, 7, 8, 9]


def run(*options, text=CONFIG):
    return cli("run", write("c.yaml", text), "--jobs", 1, *options)


def entries(folder="results/c"):
    found = json.loads(cli("table", folder, "--format", "json").stdout)
    return {(each["row"], each["column"]): each for each in found}


def trials_of(algorithm, target):
    table = frame("results/c").query("algorithm == @algorithm and target == @target")
    return {sigma: own["trial"].tolist() for sigma, own in table.groupby("sigma")}


def test_only_the_winner_goes_on_and_only_its_later_trials_score(here):
    run()
    assert trials_of("pis", "toy5") == {0.1: PILOTS, 10: list(range(10)), 300: PILOTS}
    assert trials_of("mis", "toy5") == {10: SCORING}
    winner = frame("results/c").query("algorithm == 'pis' and target == 'toy5' and sigma == 10")
    errors = winner.set_index("trial")["log_z"].abs()[SCORING]
    entry = entries()["pis", "toy5"]
    assert (entry["value"], entry["trials"]) == (pytest.approx(errors.mean()), 8)


def test_a_run_in_parts_ends_as_an_unbroken_one(here):
    run("--out", "whole")
    assert "2 cell(s), such as pis on toy5" in run("--only", "sigma=10").stderr
    assert trials_of("pis", "toy5") == {10: PILOTS}
    assert entries()["pis", "toy5"]["trials"] == 0 < entries()["mis", "toy5"]["trials"]
    run()
    assert export("results/c") == export("whole")


def test_a_winner_keeps_pace_with_the_pilots_that_could_overturn_it(here):
    run("--trials", 4)
    run("--only", "sigma=10")
    assert trials_of("pis", "toy5") == {0.1: [0], 10: [0, 1, 2, 3, 4, 5], 300: [0]}


def test_pilots_get_the_time_that_scoring_leaves(here, monkeypatch):
    """Their first turn is cut short, as if half of the time had passed."""
    turns, until = [], runner._until

    def cutting_the_first(source, deadline):
        turns.append(deadline)
        return until(source, 0 if len(turns) == 1 else deadline)

    monkeypatch.setattr(runner, "_until", cutting_the_first)
    assert "out of time" not in run("--time", "1h").stderr
    assert len(turns) == 4 and {each["trials"] for each in entries().values()} == {8}


def test_the_trials_left_include_those_that_wait_for_pilots(here):
    said = run("--time", "0s").stderr
    assert f"out of time with {44 - len(frame('results/c'))} trials left" in said


def test_a_trial_without_any_weight_does_not_cover():
    records = np.array(
        [(True, -np.inf, np.nan)], [("degenerate", bool), ("log_z", float), ("log_z_se", float)]
    )
    measure = {"metric": "covered", "between": None, "components": None, "scale": 1}
    assert entry_values(measure, records, {"mean": [0.0], "log_z": 0.0}).tolist() == [0]


@pytest.mark.parametrize("count", [4, 12])
def test_a_share_has_an_error_bar_when_all_trials_agree(count):
    for value in 0.0, 100.0:
        share = of_share(np.full(count, value), 100)
        assert share.value == value
        assert share.se == pytest.approx(100 * stats.beta(0.5, count + 0.5).std())
    mixed = np.r_[100.0, np.zeros(count - 1)]
    assert of_share(mixed, 100).se == pytest.approx(stats.sem(mixed))


def test_a_dry_run_counts_the_trials_that_are_then_run(here):
    assert "8 cells, 44 trials to run" in run("--dry-run").stdout
    run()
    assert len(frame("results/c")) == 44
    assert "8 cells, 0 trials to run" in run("--dry-run").stdout


@pytest.mark.parametrize("options", [["--trials", 1], ["--time", "0s"], ["--smoke"]])
def test_the_shortest_runs_fill_the_table(here, options):
    run(*options, "--out", "short")
    assert [each["trials"] for each in entries("short").values()] == [1] * 4


def test_a_cell_that_another_table_shows_gets_all_its_trials(here):
    run(text=CONFIG + "      - {where: {sigma: 300}}")
    assert trials_of("pis", "toy5") == {0.1: PILOTS, 10: list(range(10)), 300: list(range(8))}


def test_the_report_names_the_setting_that_was_chosen(here):
    run()
    cli("report", "results/c")
    page = (here / "results/c/report.html").read_text("utf-8")
    [popup] = [part for part in page.split("<details") if "<b>pis, toy5</b>" in part]
    assert "sigma 10;" in popup


def test_a_target_without_true_deviations_is_refused(here):
    config = write("c.yaml", "{target: ar4, algorithm: mis, T: 2, tables: {reduce: piloted}}")
    assert "piloted needs the true deviations" in cli("run", config, status=2).stderr


@pytest.mark.parametrize(("log_z", "chosen"), [([3, 0], 1), ([np.nan] * 2, 0), ([-np.inf, 3], 1)])
def test_pilots_pass_over_good_means_with_a_bad_z_and_tuning_does_not(log_z, chosen):
    cells = np.zeros((2, 4), [("trial", int), ("mean", float, (1,)), ("log_z", float)])
    cells["trial"], cells["mean"], cells["log_z"] = np.arange(4), [[[0.01]], [[0.05]]], np.c_[log_z]
    target = {"mean": [0.0], "std": [1.0], "log_z": 0.0}
    assert best_pilot(list(cells), target) == chosen
    assert (joined(scored(list(cells), target, "tuned"))["mean"] == 0.01).all()


def test_trials_that_score_have_no_say_in_the_choice():
    cells = np.zeros((2, 10), [("trial", int), ("mean", float, (1,)), ("log_z", float)])
    cells["trial"], cells["mean"] = np.arange(10), 1.0
    cells["mean"][0, SCORING], cells["mean"][1, PILOTS] = 1e-9, 0.9
    target = {"mean": [0.0], "std": [1.0], "log_z": 0.0}
    assert best_pilot(list(cells), target) == 1
    assert best_pilot([cells[0, SCORING], cells[1]], target) is None


@pytest.mark.parametrize("kept", ["store", "summary"])
def test_piloted_results_of_format_3_open_whole(here, kept):
    shutil.copytree(ROOT / "tests/data/summary-3", "old")
    then = json.loads((here / "old/tables.json").read_text("utf-8"))
    now = json.loads(cli("table", f"old/{kept}", "--format", "json").stdout)
    for old, new in zip(then, now, strict=True):
        assert {key: new[key] for key in old} == pytest.approx(old | {"experiment": kept})
    cli("report", f"old/{kept}")
