"""Switches off one of `auto`'s steps, so that a benchmark can show what it earns."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from aisbench.auto.tuning import Tuning
from aisbench.samplers import SAMPLERS

_SHARES = "search more_search plateaus axes hamiltonian walks tempering gradients"
_RECIPES = Tuning().recipes
STEPS: dict[str, dict[str, Any]] = {
    **{name: {name: 0} for name in _SHARES.split()},
    "adapting": {"adapting": 0, "adapting_if_unfair": 0},
    "split": {"most_split": 0},
    "own_coordinates": {"own_coordinates": False},
    "regression": {"regression": False},
    **{name: {"recipes": tuple(r for r in _RECIPES if r != name)} for name in _RECIPES},
}


@contextmanager
def without(step: str | None) -> Iterator[set[str]]:
    """Meanwhile the name `auto` stands for that variant. Gives the fields of it that are read."""
    whole, read = SAMPLERS["auto"], set()

    class Watched(Tuning):
        def __getattribute__(self, name: str) -> Any:
            read.add(name)
            return super().__getattribute__(name)

    tuning = Watched(**STEPS.get(step, {}))
    SAMPLERS["auto"] = replace(whole, fixed={**whole.fixed, "tuning": tuning})
    try:
        yield read
    finally:
        SAMPLERS["auto"] = whole
