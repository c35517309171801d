"""Switches off one of `auto`'s stages, so that a benchmark can show what it earns."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any
from unittest.mock import patch

from aisbench.auto.maps import learn


def _returning(value: Any) -> Callable[..., Any]:
    return lambda *_, **__: value


def _recipes_but(recipe: learn.Recipe) -> tuple[str, Any]:
    return "maps.learn.RECIPES", tuple(each for each in learn.RECIPES if each is not recipe)


# Each is a name in `aisbench.auto`, and what takes its place.
STAGES: dict[str, tuple[str, Any]] = {
    "climbs": ("choice.Choice._by_climbs", _returning([])),
    "more-climbs": ("choice.MORE_CLIMBS", 0),
    "stretches": ("climbing.offers.unbendings", _returning([])),
    "shelves": ("climbing.offers.with_shelves", lambda _target, q, _allowance: q),
    "gradients": ("choice.match_gradients", _returning(None)),
    "axes": ("climbing.offers.turned_chart", _returning(None)),
    "split": ("climbing.offers.MOST_SPLIT", 0),
    "chains": ("choice.explore", _returning(None)),
    "tempering": ("choice.temper", _returning(None)),
    "adapting": ("choice.Choice._adapted", lambda _self, fits: fits[0]),
    "new-maps": ("proposal.refit._mapped", _returning(None)),
    "levelling": ("proposal.refit._levelled", _returning(None)),
    "polish": ("maps.learn.fit_quadratic", _returning(None)),
    "as-written": _recipes_but(learn._as_written),
    "drivers-first": _recipes_but(learn._drivers_first),
    "copula": _recipes_but(learn._copula),
    "independent-axes": _recipes_but(learn._turned),
}


def without(stage: str | None) -> AbstractContextManager[Any]:
    if stage is None:
        return nullcontext()
    name, stand_in = STAGES[stage]
    return patch(f"aisbench.auto.{name}", stand_in)
