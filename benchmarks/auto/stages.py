"""Switches off one of `auto`'s steps, so that a benchmark can show what it earns."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from aisbench.auto.tuning import Tuning
from aisbench.samplers import SAMPLERS

_SHARES = (
    "search more_search plateaus axes gradients hamiltonian ridges tempering random_walk funnel"
)
_RECIPES = Tuning().recipes
STAGES = {
    **{name: Tuning(**{name: 0}) for name in _SHARES.split()},
    "adapting": Tuning(adapting=0, adapting_if_unfair=0),
    "split": Tuning(most_split=0),
    "own_coordinates": Tuning(own_coordinates=False),
    "regression": Tuning(regression=False),
    **{name: Tuning(recipes=tuple(r for r in _RECIPES if r != name)) for name in _RECIPES[1:]},
}


@contextmanager
def without(stage: str | None) -> Iterator[None]:
    """Meanwhile the name `auto` stands for that variant."""
    whole = SAMPLERS["auto"]
    SAMPLERS["auto"] = replace(whole, fixed={**whole.fixed, "tuning": STAGES.get(stage, Tuning())})
    try:
        yield
    finally:
        SAMPLERS["auto"] = whole
