"""Draws of equal weight, as ArviZ holds them."""

import inspect
import math
from typing import Any

import numpy as np

from ...core.layout import Labels, Layout
from ...kernels import Array

CHAINS, MOST_DRAWS = 4, 1000  # in each


def posterior_of(draws: Array, names: list[str], layout: Layout, labels: Labels) -> Any:
    """Of `(n, dim)` draws."""
    try:
        import arviz
    except ImportError:
        raise ImportError("to_arviz needs the extra: pip install '.[arviz]'") from None
    variables = _by_variable(draws, names, layout) | (labels.derive(draws) if labels.derive else {})
    dims = {name: _dims(name, own.ndim - 1, labels) for name, own in variables.items()}
    used = {"chain", "draw"}.union(*dims.values())

    def apart(name: str) -> str:
        """ArviZ would drop a variable that has the name of a dimension."""
        return apart(f"{name}_") if name in used or name in variables else name

    shown = {name: apart(name) if name in used else name for name in variables}
    posterior = {shown[k]: own.reshape(CHAINS, -1, *own.shape[1:]) for k, own in variables.items()}
    options: dict[str, Any] = {
        "dims": {shown[name]: own for name, own in dims.items()},
        "coords": {name: own for name, own in labels.coords.items() if name in used},
    }
    if "posterior" in inspect.signature(arviz.from_dict).parameters:  # before ArviZ 1
        return arviz.from_dict(posterior=posterior, **options)
    return arviz.from_dict({"posterior": posterior}, **options)


def _by_variable(draws: Array, names: list[str], layout: Layout) -> dict[str, Array]:
    """In their variables' shapes, and whole numbers as integers."""
    variables, first = {}, 0
    for name, shape in (layout.shapes or dict.fromkeys(names, ())).items():
        columns = range(first, first + math.prod(shape))
        first = columns.stop
        own = draws[:, columns].reshape(-1, *shape)
        is_whole = set(columns) <= set(layout.discrete) and (own == np.rint(own)).all()
        variables[name] = own.astype(np.int64) if is_whole else own
    return variables


def _dims(name: str, count: int, labels: Labels) -> list[str]:
    """An axis without a name gets ArviZ's default."""
    given = [*labels.dims.get(name, ()), *[None] * count][:count]
    return [own or f"{name}_dim_{axis}" for axis, own in enumerate(given)]
