"""Refuses a program that has no density to sample, by the name of the variable at fault."""

import numpy as np

from ...errors import InputError
from .program import HAS_ATOM, STARTS, Program, not_smooth

MOST_DISCRETE = 10  # numbers; `auto` must find each combination of them that has mass
_FIRST_TRIES = 8  # draws of the prior, at one of which nearly every sound term is finite
_TIES = 4  # equal draws of a continuous variable, which then has a point mass


def checked_program(program: Program) -> Program:
    _check_discrete(program)
    _check_terms(program)
    for name, variable in program.variables.items():
        if variable.normalisation == "unknown" and not variable.is_discrete:
            _check_continuous(program, name)
    return program


def _check_discrete(program: Program) -> None:
    if (count := program.trait("is_discrete").sum()) > MOST_DISCRETE:
        names = ", ".join(name for name, each in program.variables.items() if each.is_discrete)
        raise InputError(
            f"the model has {count} discrete latent numbers, in {names}, over the limit of "
            f"{MOST_DISCRETE}; sum them out, as a mixture distribution does"
        )


def _check_terms(program: Program) -> None:
    """Any error of the model's own is raised here."""
    program.refuse_infinite(program.starts[:_FIRST_TRIES])
    values = program.run("terms", program.starts[:_FIRST_TRIES])
    if not np.isfinite(values).any(axis=0).all():
        values = program.run("terms", program.starts[:STARTS])
    for name, own in zip(program.terms, values.T, strict=True):
        if np.isfinite(own).any():
            continue
        program.never_possible = name  # unless its support is only thin
        if np.isnan(own).all() or program.has_nan_data(name):
            raise InputError(
                f"the density of {name} is NaN at every draw of the prior; look for NaN in its "
                "data, and leave those values out"
            )


def _check_continuous(program: Program, name: str) -> None:
    for draws in program.draws[:, program.columns(name)].T:
        if np.unique(draws[np.isfinite(draws)], return_counts=True)[1].max(initial=0) >= _TIES:
            raise not_smooth(name, HAS_ATOM)
