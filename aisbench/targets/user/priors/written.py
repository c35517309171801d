"""Priors that are written out with SciPy's names, as in a config."""

from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np

from ....errors import InputError
from ....settings import canonical, show, unknown_name

_OTHER_FAMILIES = ("Normal", "Uniform", "multivariate_normal", "multivariate_t", "dirichlet")


def is_written_out(prior: Any) -> bool:
    """Whether it is plain data, and so needs no code."""
    if isinstance(prior, Mapping):
        return all(map(_is_written_entry, prior.values()))
    return isinstance(prior, list | tuple) and all(map(_is_written_entry, prior))


def _is_written_entry(entry: Any) -> bool:
    if isinstance(entry, list | tuple):
        return all(map(_is_written_entry, entry))
    return isinstance(entry, Mapping | Real)


def distribution(value: Mapping[str, Any]) -> Any:
    """`{norm: [0, 10]}` or `{expon: {scale: 3}}` as that distribution."""
    from scipy import stats  # slow to import

    if len(value) != 1:
        raise InputError(
            f"prior: expected one distribution, as in {{norm: [0, 1]}}, not {show(value)}"
        )
    [(name, given)] = value.items()
    families = stats.rv_continuous | stats.rv_discrete
    known = [*(k for k, v in vars(stats).items() if isinstance(v, families)), *_OTHER_FAMILIES]
    if name not in known:
        raise InputError(f"prior: {unknown_name('distribution', name, known)}")
    if name == "uniform" and isinstance(given, Mapping) and given.keys() & {"low", "high"}:
        given = _as_loc_and_scale(given)
    listed = given if isinstance(given, list) else [] if given is None else [given]
    if name == "dirichlet" and len(listed) > 1:  # its one argument is a list
        listed = [listed]
    try:
        family = getattr(stats, name)
        return family(**given) if isinstance(given, Mapping) else family(*listed)
    except (TypeError, ValueError) as error:
        raise InputError(f"prior: {show(value)} is not valid: {error}") from None


def _as_loc_and_scale(ends: Mapping[str, Any]) -> dict[str, Any]:
    with suppress(TypeError, ValueError):
        if ends.keys() == {"low", "high"} and np.all(np.less(ends["low"], ends["high"])):
            return {"loc": ends["low"], "scale": np.subtract(ends["high"], ends["low"])}
    raise InputError(
        f"prior: {show({'uniform': ends})} is not valid; expected low and high, with low under high"
    )


def unclear_uniform(value: Mapping[str, Any], name: str) -> str | None:
    """A warning, if SciPy's rule for `{uniform: [a, b]}` gives other ends than that of `init`."""
    pair = value.get("uniform")
    if not isinstance(pair, list) or len(pair) != 2 or not np.any(pair[0]):
        return None
    low, width, high = show(pair[0]), show(pair[1]), show(canonical(np.add(*pair)))
    return (
        f"prior: {show(value)} for {name} is {low} to {high}, since SciPy takes the second number "
        f"for a width; write {{uniform: {{low: {low}, high: {width}}}}} for the range {low} to "
        f"{width}, or {{uniform: {{loc: {low}, scale: {width}}}}} to keep it"
    )
