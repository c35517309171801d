"""A finished checkpoint of `auto` goes on to a larger budget or a tighter tolerance."""

from pathlib import Path

import numpy as np
import pytest

import aisbench

pytestmark = pytest.mark.usefixtures("here")
RETRIED = 0.051  # the share of its points at which a cheap model is tried again
CALLS = []


def skewed(x):
    CALLS.append(len(x))
    return (x - np.exp(x)).sum(axis=1)


def counted(**settings):
    """The result, and the evaluations that it did not take from the checkpoint."""
    before = sum(CALLS)
    result = aisbench.sample(skewed, 2, bounds=(-30, 5), checkpoint="log", **settings)
    return result, sum(CALLS) - before


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({"budget": 3000}, {"budget": 4000}),
        ({"budget": 3000}, {"budget": 20_000}),
        ({"budget": 50_000, "tolerance": 0.02}, {"budget": 50_000, "tolerance": 0.002}),
    ],
)
def test_it_goes_on_and_repeats_no_evaluation(before, after):
    first, _ = counted(**before)
    second, new = counted(**after)
    assert 0 < second.evaluations - first.evaluations <= new
    assert new <= second.evaluations - (1 - RETRIED) * first.evaluations
    assert second.evaluations <= after["budget"]
    assert second.log_z_se < first.log_z_se
    assert abs(second.log_z) < 4 * second.log_z_se

    for settings, result in [(after, second), (before, first)]:
        again, new = counted(**settings)
        assert again.log_weights.tobytes() == result.log_weights.tobytes()
        assert new <= RETRIED * second.evaluations


@pytest.mark.parametrize(
    "settings", [{"budget": 2000}, {"budget": 6000, "init": {"uniform": [-1, 1]}}]
)
def test_other_settings_are_refused_and_nothing_is_lost(settings):
    counted(budget=3000)
    before = Path("log").read_bytes()
    with pytest.raises(aisbench.InputError, match="another choice of settings"):
        counted(**settings)
    assert Path("log").read_bytes() == before
