"""A user's sampler in the toolkit is run, seeded, budgeted and judged as a built-in one is."""

import json
import runpy
import shutil
from typing import Literal

import numpy as np
import pytest
from support import ROOT, cli, frame, seeds, stored, trials, write

import aisbench
from aisbench.targets import TARGETS
from aisbench.toolkit import History, Mixture, Population, Positive, metropolis, sampler
from aisbench.toolkit.harness.function import users_sampler
from aisbench.toolkit.harness.trials import run_trials

approx = pytest.approx
pytestmark = pytest.mark.filterwarnings("ignore::aisbench.UnreliableWeightsWarning")
CLASSICS = ROOT / "examples/own_sampler/classics.py"
BATCHED = CLASSICS.read_text("utf-8").replace("@sampler", "@sampler(batched=True)")


def bell(x):
    return -0.5 * ((x - 1) ** 2).sum(axis=1)


@pytest.mark.parametrize("estimator", ["pooled", "cloud", "last", "last_half"])
@pytest.mark.parametrize("is_batched", [False, True])
@pytest.mark.parametrize("name", ["lr_pmc", "apis"])
def test_it_has_the_bits_and_the_trace_of_the_built_in_one(name, is_batched, estimator, here):
    function = runpy.run_path(write("batched.py", BATCHED) if is_batched else CLASSICS)[name]
    own, target = users_sampler(function), TARGETS["toy5"]()
    given, some = {"N": 10, "T": 45, "estimator": estimator}, seeds(3 if is_batched else 1)
    found = run_trials(own, target, own.complete(given, target), some, some, trace=True)[1]
    for key, values in trials(name, target, len(some), trace=True, **given).items():
        assert np.array_equal(found[key], values, equal_nan=True), key


@pytest.mark.parametrize("is_batched", [False, True])
def test_in_a_run_it_stands_beside_the_built_in_one(is_batched, here):
    write("mine.py", BATCHED) if is_batched else shutil.copy(CLASSICS, "mine.py")
    config = """\
        target: toy5
        algorithm: [lr_pmc, {python: "mine.py:lr_pmc", label: Mine}]
        budget: 5200
        init: {uniform: [-20, 20]}
        sigma: [0.01, 5]
        trials: 8
    """
    cli("run", write("c.yaml", config), "--jobs", 1)
    first = frame("results")
    assert set(first["evaluations"]) == {5000} and first["mean_0"].nunique() == 32
    entries = json.loads(cli("table", "results", "--format", "json").stdout)
    assert [each["unreliable"] for each in entries] == [True, False] * 2
    assert "4 trials" in cli("run", "c.yaml", "--dry-run", "--trials", 9).output


def test_a_budget_ends_a_run_that_spends_more_than_its_samples():
    @sampler
    def walking(target, rng, *, N=10, K=1, T, init):
        q = Population.start(target, rng, N, init, 2)
        for _ in range(T):
            yield q.weigh(q.draw(target, rng, K))
            try:
                q = q.at(metropolis(target, rng, q.means, target.log_density(q.means), 1)[0])
            except Exception:
                continue

    calls = []
    result = aisbench.sample(
        lambda x: calls.append(len(x)) or bell(x), 2, algorithm=walking, budget=3005
    )
    assert len(result.samples) == 1000 and 3000 <= result.evaluations <= 3005
    assert result.log_z == approx(np.log(2 * np.pi), abs=0.2)


def test_pairs_and_numpys_generator_without_a_T():
    def wide(target, rng, *, n=500):
        while True:
            x = rng.laplace(size=(n, target.dim))
            yield x, target.log_density(x) + (np.abs(x) + np.log(2)).sum(axis=1)

    result = aisbench.sample(bell, 2, algorithm=wide)
    assert len(result.samples) == 100_000 and result.mean == approx([1, 1], abs=0.03)
    with pytest.raises(aisbench.TargetError, match="before the sampler's first yield"):
        aisbench.sample(bell, 2, algorithm=wide, budget=499)


def test_a_history_that_the_budget_cuts_short_is_reported():
    def costly(target, rng, *, K=100, T):
        q = Mixture.start(target, rng, 1, {"uniform": [0, 1]}, 3)
        history = History(target, q, K, T)
        for _ in range(T):
            yield history.extend(q, draws := q.draw(target, rng, K))
            target.log_density(draws.x)
            q = q.matched(history)

    result = aisbench.sample(bell, 2, algorithm=costly, budget=4000)
    assert len(result.samples) == 2000 and result.log_z == approx(np.log(2 * np.pi), abs=0.05)


def test_annotations_check_the_other_settings():
    @sampler
    def own(target, rng, *, T=1, rate: Positive = 1, way: Literal["up", "down"] = "up", f=np.sin):
        yield f(np.full((1, 2), rate)), [0]

    assert aisbench.sample(bell, 2, algorithm=own, rate="2").mean == approx(np.sin([2, 2]))
    for wrong, words in (
        ({"rate": -1}, "a positive"),
        ({"way": 1}, "up or down"),
        ({"T": 0}, "1 or"),
    ):
        with pytest.raises(aisbench.InputError, match=words):
            aisbench.sample(bell, 2, algorithm=own, **wrong)
    with pytest.raises(aisbench.InputError, match="T or budget, not both"):
        aisbench.sample(bell, 2, algorithm=own, T=1, budget=9)


def with_any_settings(target, rng, **settings):
    yield


def with_an_estimator(target, rng, estimator):
    yield


def silent(target, rng):
    yield from ()


def of_draws(target, rng, init):
    yield Population.start(target, rng, 3, init, 1).draw(target, rng, 2)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (with_any_settings, "each by its name"),
        (with_an_estimator, "gives the sampler its estimator"),
        (silent, "yielded no samples"),
        (of_draws, "what weigh returns"),
    ],
)
def test_a_mistake_is_named(function, words):
    with pytest.raises((aisbench.InputError, aisbench.TargetError), match=words):
        aisbench.sample(bell, 2, algorithm=function)


@pytest.mark.parametrize(
    "centre", ["x.mean()", "np.random.default_rng(7).normal(size=(rng.trials, 1, 1))"]
)
def test_a_batched_sampler_that_mixes_its_trials_is_refused(centre, here):
    code = f"""\
        import numpy as np
        from aisbench.toolkit import sampler

        @sampler(batched=True)
        def mine(target, rng, *, T, K):
            x = rng.standard_normal((rng.trials, K, target.dim))
            yield x - {centre}, target.log_density(x)
    """
    write("mine.py", code)
    write("c.yaml", "{target: toy5, algorithm: {python: 'mine.py:mine'}, T: 1, trials: 6}")
    assert "beside other trials" in cli("run", "c.yaml", "--jobs", 1, status=1).output
    assert stored("results") == 0


def test_it_runs_in_its_folder_and_its_data_are_watched(here):
    code = """\
        import numpy as np

        def mine(target, rng, *, T):
            yield np.loadtxt("centre.txt") + rng.normal(0, 1e-3, (9, 2)), np.zeros(9)
    """
    write("own/mine.py", code)
    write("own/c.yaml", "{target: toy5, algorithm: {python: 'mine.py:mine'}, T: 1, trials: 2}")
    for centre in 1, 3:
        write("own/centre.txt", str(centre))
        cli("run", "own/c.yaml", "--jobs", 1)
        assert list(frame("results")["mean_0"]) == approx([centre] * 2, abs=0.01)


def test_as_an_object_in_a_mapping_and_with_a_checkpoint(here):
    function = runpy.run_path(write("batched.py", BATCHED))["apis"]
    config = {"target": "toy5", "algorithm": {"python": function}, "T": 40}
    assert aisbench.load(aisbench.run(config, "out", trials=5, jobs=1))["mean_0"].nunique() == 5
    results = [
        aisbench.sample(bell, 2, algorithm=function, T=40, **options)
        for options in ({}, {"checkpoint": "log"}, {"checkpoint": "log"})
    ]
    assert len({each.log_z for each in results}) == 1


def test_on_a_users_model_with_any_number_of_workers(here):
    write("mine.py", BATCHED)
    write("model.py", "def f(x): return -0.5 * ((x - 1) ** 2).sum(axis=1)")
    target = "{python: 'model.py:f', dim: 2, mean: [1, 1]}"
    write(
        "c.yaml", f"{{target: {target}, algorithm: {{python: 'mine.py:apis'}}, T: 40, trials: 6}}"
    )
    for jobs in 1, 2:
        cli("run", "c.yaml", "--jobs", jobs, "--out", jobs)
    assert list(frame("1")["mean_0"]) == list(frame("2")["mean_0"]) == approx([1] * 6, abs=0.3)
