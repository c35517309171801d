"""Trials are independent, or the run is refused, whichever generator a user's code draws from."""

from pathlib import Path

import numpy as np
import pytest
from support import cli, export, frame, posix_only, stored, write

import aisbench

pytestmark = pytest.mark.usefixtures("here")
SEEDED = """
    import ctypes, random
    import numpy as np
    from scipy import stats

    np.random.seed(3), random.seed(3)
    GENERATOR, STATE, OWN = np.random.default_rng(3), np.random.RandomState(3), random.Random(3)
    FROZEN, LIBC = stats.uniform(), ctypes.CDLL(None)
    FROZEN.random_state = 3

    def everything(n):
        plain = [[each.random() for _ in range(n)] for each in (random, OWN)]
        draws = np.random.rand(n), GENERATOR.random(n), STATE.rand(n), FROZEN.rvs(n), *plain
        with open(LOG, "ab") as log:
            log.write(np.concatenate(draws).tobytes())
        return sum(draws) % 1

    def of_c(n):
        return np.array([LIBC.rand() / 2**31 for _ in range(n)])

    def f(x):
        return -0.5 * x[:, 0] ** 2 + NOISE(len(x))

    def wide(target, rng, K):
        x = rng.random((K, 2)) + NOISE(K)[:, None]
        return x, target.log_density(x)
"""
MODEL = "{target: {python: 'own.py:f', dim: 1}, algorithm: pis, T: 20, sigma: [1, 2], trials: 3}"
SAMPLER = "{target: bimodal, algorithm: {python: 'own.py:wide', K: [50, 60]}, trials: 3}"


def write_code(noise, more=""):
    settings = f"LOG, NOISE = {str(Path('log').resolve())!r}, {noise}"
    write("own.py", f"{SEEDED}\n    {settings}\n    {more}")


def run(config, *arguments, **options):
    return cli("run", write("c.yaml", config), *arguments, **options)


def distinct_share():
    drawn = np.fromfile("log")
    return len(np.unique(drawn)) / len(drawn)


@pytest.mark.parametrize("config", [MODEL, SAMPLER], ids=["model", "sampler"])
def test_seeded_generators_give_each_trial_its_own_numbers_with_any_workers(config):
    write_code("everything")
    run(config, "--jobs", 2)
    assert not run(config, "--jobs", 1, "--trials", 30).stderr
    assert distinct_share() > 0.93  # the checks repeat a few
    assert frame("results")["log_z"].nunique() == 60
    if config == SAMPLER:
        run(config, "--jobs", 1, "--trials", 30, "--out", "unbroken")
        assert export("unbroken") == export("results")


def test_the_workers_of_one_sample_have_their_own_noise():
    write_code("everything")
    aisbench.sample("own.py:f", 1, algorithm="pis", T=100, jobs=2)
    assert distinct_share() > 0.99


@posix_only
def test_a_model_whose_noise_cannot_be_seeded_is_refused():
    write_code("of_c", "LIBC.srand(3)")
    assert "same noise in each worker" in run(MODEL, "--jobs", 1, status=2).stderr
    assert not Path("results").exists()
    write_code("of_c")  # each process begins with the same seed
    with pytest.raises(aisbench.InputError, match="same noise in each worker"):
        aisbench.sample("own.py:f", 1, algorithm="pis", T=100, jobs=2)
    run(MODEL, "--jobs", 1)
    assert "same noise in each worker" in run(MODEL, "--trials", 4, status=2).stderr


@posix_only
def test_the_remedy_for_such_noise_works():
    write_code("lambda n: (LIBC.srand(np.random.randint(2**31)), of_c(n))[1]", "LIBC.srand(3)")
    run(MODEL, "--jobs", 2)
    assert frame("results")["log_z"].nunique() == 6


@posix_only
def test_a_sampler_that_draws_in_part_from_such_a_generator_is_refused():
    write_code("of_c")
    [error, _] = run(SAMPLER, "--jobs", 1, status=1).stderr.splitlines()
    assert "draw from rng" in error and stored("results") <= 1


def test_identical_trials_are_refused_and_a_single_one_is_not():
    fixed = "x = np.random.default_rng(5).normal(size=(K, 2)); return x, target.log_density(x)"
    write_code("None", f"def wide(target, rng, K): {fixed}")
    run(SAMPLER, "--jobs", 1, "--trials", 1)
    assert "identical trials" in run(SAMPLER, "--jobs", 1, status=1).stderr
    assert stored("results") == 2


def test_equal_estimates_from_other_draws_are_no_twins():
    def from_prior(target, rng):
        return target.sample_prior(2), np.zeros(2)

    target = {"log_likelihood": lambda x: 0 * x[:, 0], "prior": [{"bernoulli": 0.5}]}
    config = {"target": target, "algorithm": from_prior, "trials": 20}
    assert aisbench.load(aisbench.run(config, jobs=1))["mean_0"].nunique() == 3


def test_data_that_a_first_call_simulates_come_from_the_users_seed():
    lazy = """
        import functools
        import numpy as np
        RNG = np.random.default_rng(7)
        centre = functools.cache(lambda: RNG.normal(0, 2))
        def f(x):
            return -50 * (x[:, 0] - centre()) ** 2
    """
    write("own.py", lazy)
    run(MODEL, "--jobs", 2)
    right = np.random.default_rng(7).normal(0, 2)
    assert frame("results")["mean_0"].to_numpy() == pytest.approx([right] * 6, abs=0.05)


def test_data_that_each_worker_simulates_afresh_are_refused():
    write("own.py", "import numpy\nC = numpy.random.rand()\nf = lambda x: -99 * (x[:, 0] - C) ** 2")
    assert "differs between workers" in run(MODEL, "--jobs", 2, status=1).stderr
