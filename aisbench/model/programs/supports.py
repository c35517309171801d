"""The supports of a program's variables, as its own functions show them."""

import math

import numpy as np

from ...errors import InputError
from ...kernels import Array
from .program import Program

MOST_VALUES = 100_000  # of a discrete number: between its draws, and again on each side of them
_STEPS = np.unique(np.geomspace(1, MOST_VALUES, 40).round())  # outwards from those draws
_PARENTS = 32  # draws of the other variables, at which a support is tried
_FAR = (40.0, 50.0)  # unconstrained values at which a bounded variable has reached its end


def discrete_values(program: Program, name: str, column: int) -> Array:
    """All that this column may take. If that depends on other variables, there are more."""
    draws = program.starts[:, column]
    if np.ptp(draws) > MOST_VALUES:
        raise InputError(
            f"{name} ranges over more than the limit of {MOST_VALUES:,} discrete values; make it "
            "continuous"
        )
    is_sound = program.run("log_density", program.starts, (name,)) > -np.inf
    rows = program.starts[np.argsort(~is_sound, kind="stable")[:_PARENTS]]

    def reach(values: Array) -> float:
        points = np.repeat(rows, len(values), axis=0)
        points[:, column] = np.tile(values, len(rows))
        found = (program.run("log_density", points, (name,)) > -np.inf).reshape(len(rows), -1)
        is_fixed = found[:, 0].all() and (found == found[0]).all()
        if found[:, -1].any() or not is_fixed:
            return MOST_VALUES
        return _STEPS[np.flatnonzero(found[0]).max()] - 1

    low, high = draws.min(), draws.max()
    below, above = reach(low - np.r_[0, _STEPS]), reach(high + np.r_[0, _STEPS])
    return np.arange(low - below, high + above + 1)


def fixed_ends(program: Program, name: str, own: slice) -> Array:
    """`(count, 2)` ends of a variable's `own` columns; infinite unless both are constants."""
    variable, everywhere = program.variables[name], np.array([-np.inf, np.inf])
    if variable.is_angle:
        return np.tile([-math.pi, math.pi], (own.stop - own.start, 1))
    if not variable.is_transformed or variable.size != own.stop - own.start:
        return np.tile(everywhere, (own.stop - own.start, 1))
    points = np.tile(program.starts[: len(_FAR)], (2, 1))
    points[:, program.columns(name)] = np.r_[np.negative(_FAR), _FAR][:, None]
    near, far = program.parameters(points)[:, own].reshape(2, 2, -1).transpose(1, 2, 0)
    with np.errstate(invalid="ignore", over="ignore"):
        is_fixed = (np.abs(far - near) < 1e-9 * np.diff(near)).all(axis=1)
    return np.where(is_fixed[:, None], far, everywhere)
