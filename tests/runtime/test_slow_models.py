"""One run of a slow model: its workers and its progress."""

import sys
import time

import numpy as np
import pytest
from distributed import Client

import aisbench
from aisbench.inference.progress import steady_pace

pytestmark = pytest.mark.filterwarnings("ignore::aisbench.UnreliableWeightsWarning")
MATRIX = np.random.default_rng(0).normal(size=(3, 40))


def density(x, centre=1.0):
    """A matrix product, whose rounding can depend on the number of points."""
    if (x[:, 0] > 50).any():
        raise OverflowError("too far")
    return -0.5 * (((x - centre) @ MATRIX) ** 2).sum(axis=1)


def bits(result):
    return result.samples.tobytes(), result.log_weights.tobytes(), result.rejected


def test_workers_change_no_bit():
    own = {"dim": 3, "budget": 1500, "on_error": "reject"}
    one = aisbench.sample(density, **own, jobs=1)
    assert one.rejected and bits(one) == bits(aisbench.sample(density, **own, jobs=2))
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=1, threads_per_worker=2, processes=False, **local) as client:
        assert bits(one) == bits(aisbench.sample(density, **own, client=client))


def test_an_exception_on_a_worker_is_raised_as_itself():
    with pytest.raises(OverflowError, match="too far") as caught:
        aisbench.sample(density, 3, jobs=1, init={"uniform": [60, 70]})
    assert "on_error" in caught.value.__notes__[0]


def test_a_worker_that_grows_keeps_its_model(here):
    """By 350 MB, and for longer than the second after which loky would look."""
    held = []

    def growing(x):
        held.append(np.ones(44_000_000) if len(held) == 3 else None)
        time.sleep(1.2 * (len(held) == 4))
        return -0.5 * (x**2).sum(axis=1)

    result = aisbench.sample(growing, 2, budget=5000, jobs=1)
    assert result.log_z == pytest.approx(np.log(2 * np.pi), abs=0.01)
    config = {"target": {"python": growing, "dim": 2}, "algorithm": "pis", "T": 5, "trials": 3}
    assert len(aisbench.load(aisbench.run(config | {"sigma": [1, 2]}, jobs=1))) == 6


def test_the_bar_estimates_only_from_a_steady_pace():
    compiling = [(0, 10), (30, 20), (31, 1020), (32, 2020), (33, 3020), (34, 4020)]
    assert [steady_pace(compiling[:count], 100) for count in (2, 3, 6)] == [None, None, 1000]
    assert steady_pace([*compiling, (44, 5020)], 100) is None
    assert steady_pace(compiling, 10_000) is None


def test_progress_shows_when_asked_or_on_a_terminal_after_two_seconds(capsys, monkeypatch):
    own = {"log_density": density, "dim": 3, "algorithm": "pis", "T": 3, "sigma": 1}
    aisbench.sample(**own, progress=True)
    assert "/300 evaluations" in capsys.readouterr().err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    aisbench.sample(**own)
    assert not capsys.readouterr().err
    monkeypatch.setattr("aisbench.inference.progress._DELAY", 0)
    aisbench.sample(**own)
    assert "300 evaluations in" in capsys.readouterr().err
    aisbench.sample(**own, progress=False)
    assert not capsys.readouterr().err
