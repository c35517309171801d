"""A user's `prior_transform`, from the unit cube to the parameters."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from ..errors import InputError
from ..kernels import Array
from .results import WrongShapeError, as_numbers

_NAME = "prior_transform"


@dataclass(frozen=True)
class PriorTransform:
    function: Callable[..., Any]
    vectorized: bool

    def __call__(self, u: Array) -> Array:
        """Of `(n, dim)` points. The function gets a copy, which it may edit."""
        if self.vectorized:
            return as_numbers(self.function(u.copy()), u.shape, _NAME, f", for {len(u)} points")
        return np.array([as_numbers(self.function(row), row.shape, _NAME, "") for row in u.copy()])

    def check(self, dim: int) -> None:
        """A function of one point may take many in silence, and treat rows as coordinates."""
        u = np.random.default_rng(0).uniform(0.1, 0.9, (dim + 2, dim))
        try:
            together = self(u)
            is_sound = np.allclose(together[::-1], self(u[::-1]), 1e-4, equal_nan=True)
            fault = "it gives a point another value in another row"
        except Exception as error:
            is_sound = False
            fault = str(error) if isinstance(error, WrongShapeError) else repr(error)
        if not is_sound:
            takes, flag = ("one point", "false") if self.vectorized else ("many points", "true")
            raise InputError(
                f"{_NAME} must map points of the unit cube to as many parameters ({fault}); if it "
                f"takes {takes}, set vectorized to {flag}"
            )

    def ends(self, dim: int) -> Array:
        """`(dim, 2)` values at the middles of the cube's faces; infinite where it has none."""
        ends = np.tile([-np.inf, np.inf], (dim, 1))
        for column in range(dim):
            u = np.full((2, dim), 0.5)
            u[:, column] = 0, 1
            with suppress(Exception), np.errstate(all="ignore"):
                if np.isfinite(own := np.sort(self(u)[:, column])).all() and own[0] < own[1]:
                    ends[column] = own
        return ends

    def draws(self, dim: int, count: int, rng: np.random.Generator) -> Array:
        """From scrambled Sobol points, of which few tell a share."""
        return self(scipy.stats.qmc.Sobol(dim, bits=52, rng=rng).random(count))
