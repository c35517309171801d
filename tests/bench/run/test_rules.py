"""What a config may lay down for all its samplers: their coordinates, and a limit on CPU time."""

import numpy as np
import pytest
from scipy import stats

import aisbench
from aisbench.bench.config.experiment import load_config
from aisbench.bench.run.worker import run_batch
from aisbench.bench.store import Store


def far_peak(x):
    return stats.norm(5000, 300).logpdf(x[:, 0])


def from_prior(target, rng):
    x = target.sample_prior(4000)
    assert abs(x.mean()) < 0.1 and abs(x.std() - 1) < 0.1
    return x, target.log_density(x) - target.log_prior(x)


def endless(target, rng):
    while True:
        target.log_density(np.zeros((1, 2)))


def endless_steps(target, rng):
    while True:
        x = rng.normal(0, 15, (1000, 2))
        yield x, target.log_density(x) - stats.norm(0, 15).logpdf(x).sum(axis=1)


def records(config):
    [cell] = load_config(config).cells
    outcome = run_batch(cell.job, [0, 1], False)
    assert outcome.error is None
    return outcome.records


@pytest.mark.parametrize("algorithm", [from_prior, {"name": "apis", "sigma": 0.2, "T": 100}])
def test_free_coordinates_suit_any_scale_and_results_keep_the_models_own(algorithm):
    target = {"log_likelihood": far_peak, "prior": [stats.uniform(0, 1e4)]}
    found = records({"target": target, "algorithm": algorithm, "coordinates": "free"})
    assert found["mean"] == pytest.approx(5000, abs=50)
    assert found["log_z"] == pytest.approx(-np.log(1e4), abs=0.2)


def test_only_the_cells_that_free_coordinates_move_are_new():
    config = {"target": ["toy5", "egg_box"], "algorithm": ["apis", "auto"], "budget": 1000}
    own, free = (load_config(config | {"coordinates": each}).cells for each in ("own", "free"))
    moved = [str(a).split()[:3] for a, b in zip(own, free, strict=True) if a.job.key != b.job.key]
    assert moved == [["apis", "on", "egg_box"]]


@pytest.mark.parametrize("algorithm", [endless_steps, "apis"])
def test_a_generator_at_the_cpu_limit_keeps_what_it_has_yielded(algorithm):
    config = {"target": "toy5", "algorithm": algorithm, "budget": 1e13}
    records(config | {"budget": 2000})  # so that no compiling takes its time
    found = records(config | {"cpu_limit": 0.2})
    assert found["out_of_time"].all() and np.isfinite(found["mean"]).all()


def test_a_function_at_the_cpu_limit_gives_a_degenerate_trial(here):
    config = {"target": "toy5", "algorithm": endless, "cpu_limit": "0.05s", "trials": 2}
    assert set(aisbench.load(aisbench.run(config, jobs=1))["status"]) == {"degenerate"}


def sometimes_endless(target, rng):
    x = rng.normal(size=(9, 2))
    while x[0, 0] > 0:
        target.log_density(x)
    return x, target.log_density(x)


def test_trials_that_were_stopped_and_trials_that_ended_share_a_cell(here):
    config = {"target": "toy5", "algorithm": sometimes_endless, "cpu_limit": 0.1, "trials": 10}
    [cell] = load_config(config).cells
    run_batch(cell.job, [0], False)  # so that no compiling takes its time
    stopped = run_batch(cell.job, list(range(10)), False).records["out_of_time"]
    assert 0 < stopped.sum() < 10
    status = aisbench.load(aisbench.run(config, jobs=1))["status"]
    assert (status == "degenerate").tolist() == stopped.tolist()


def sometimes_stuck(target, rng, *, T):
    x = rng.normal(size=(9, 2))
    while x[0, 0] > 0:
        target.log_density(x)
    for _ in range(T):
        yield x, target.log_density(x)


def test_a_stopped_trial_costs_the_others_nothing_whichever_comes_first(here):
    config = {"target": "toy5", "algorithm": sometimes_stuck, "T": 5, "trace": True}
    [cell] = load_config(config | {"cpu_limit": 0.1}).cells
    run_batch(cell.job, [0], False)  # so that no compiling takes its time
    each = [run_batch(cell.job, [number], False).records for number in range(6)]
    stopped, ended = (next(r for r in each if r["out_of_time"] == case) for case in (True, False))
    for name, order in {"a": [stopped, ended], "b": [ended, stopped]}.items():
        for records in order:
            with Store.writing(here / name, {}) as store:
                store.add([(cell.job, records)], {}, {})
        with Store.reading(here / name) as store:
            both = store.records(cell.job.key)
            assert [r["trial"] for r in store.first_records(cell.job.key).values()] == [
                r["trial"] for r in order
            ]
        assert both[~both["out_of_time"]].tobytes() == ended.tobytes()
        assert np.isnan(both[both["out_of_time"]]["sample_sum"]).all()
    together = run_batch(cell.job, [*stopped["trial"], *ended["trial"]], False).records
    assert together.dtype == ended.dtype


def test_a_trial_within_the_cpu_limit_is_unchanged():
    config = {"target": "toy5", "algorithm": "apis", "T": 40}
    plain, limited = records(config), records(config | {"cpu_limit": "1h"})
    assert (plain["mean"] == limited["mean"]).all() and not limited["out_of_time"].any()


@pytest.mark.parametrize("wrong", [{"cpu_limit": 0}, {"cpu_limit": "long"}, {"coordinates": "x"}])
def test_a_rule_that_is_not_valid_is_refused(wrong):
    with pytest.raises(aisbench.InputError, match=f"{min(wrong)}: .* is not valid"):
        load_config({"target": "toy5", "algorithm": "apis", "T": 40} | wrong)
