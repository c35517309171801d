"""Whether a function's value at a point depends on the other points of its call."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...kernels import Array
from .calls import Answer
from .precision import gaps, rounding

MOST_EVALUATIONS = 2
_ROW = 1  # the first would be right even if the function took `x[0]` for `x[:, 0]`
_MATTERS = 1e-3  # in a log density; a solver that steps a whole batch together stays under it


@dataclass(frozen=True)
class Witness:
    """A point, and its value among others."""

    point: Array
    value: Array
    is_single: bool

    @classmethod
    def of(cls, points: Array, answer: Answer) -> "Witness | None":
        if len(points) <= _ROW or not np.isfinite(answer.values[_ROW]):
            return None
        return cls(points[[_ROW]], answer.values[[_ROW]], answer.is_single)

    def leak(self, name: str, evaluate: Callable[[Array], Answer]) -> str | None:
        """A warning, if the point alone has another value, and that is not noise."""
        alone = evaluate(self.point).values
        slack = rounding(self.value, self.is_single)
        if gaps(alone, self.value) <= _MATTERS + slack:
            return None
        if gaps(alone, evaluate(self.point).values) > slack:
            return None
        return (
            f"{name} depends on the rest of its batch, so the result is probably wrong: at x = "
            f"{self.point[0].tolist()} it gave {self.value[0]:.6g} among other points and "
            f"{alone[0]:.6g} alone; look for a sum, mean or maximum without axis=1"
        )
