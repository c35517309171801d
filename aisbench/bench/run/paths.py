"""What a figure shows of the way that the proposals went in one trial."""

import numpy as np

from ...kernels import Array

LINES, LINE_STEPS = 2, 40  # the first means, whose moves are drawn, and how many of those
_MOST_MEANS = 500

Sketch = dict[str, list[list[float]]]


def has_paths(is_built_in: bool, dim: int) -> bool:
    """Whether a target has contours to draw them on."""
    return is_built_in and dim == 2


def subject(key: str) -> str:
    """Under which a store keeps that of a cell."""
    return f"path {key}"


def sketch_of(path: list[Array]) -> Sketch | None:
    """From the `(2, N)` means at each step. None if they never moved."""
    if len(path) < 2:
        return None
    steps = path[:LINE_STEPS]
    count = min(LINES, *(means.shape[1] for means in steps))
    lines = np.array([means[:, :count] for means in steps]).T
    ends = {"first": path[0][:, :_MOST_MEANS].tolist(), "last": path[-1][:, :_MOST_MEANS].tolist()}
    return ends | {"lines": lines.tolist()}
