"""Batches of only a few sizes, for a function that is compiled anew for each."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..kernels import Array

# A climb's calls have a few points, and a sample's thousands. More sizes would waste less on
# padding, but JAX takes about half a second to compile each.
SMALL, LARGE = 16, 256


def is_jitted(function: Callable[..., Any]) -> bool:
    """Whether `jax.jit` made it. That of a user's file is wrapped once more."""
    inner = getattr(function, "__wrapped__", None)
    return "PjitFunction" in (type(function).__name__, type(inner).__name__)


def padded(points: Array, small: int = SMALL, large: int = LARGE) -> Iterator[tuple[Array, int]]:
    """Each batch, and how many of its rows count. The rest repeat the last point."""
    start = 0
    while (left := len(points) - start) > 0:
        size = large if left > large // 4 else small
        yield points[np.minimum(np.arange(start, start + size), len(points) - 1)], min(size, left)
        start += size
