"""Priors that are written out with SciPy's names, as in a config."""

from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np

from ...core.settings import show, unknown_name
from ...errors import InputError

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
    listed = list(given) if isinstance(given, list | tuple) else [] if given is None else [given]
    if name == "uniform":
        _refuse_unclear_uniform(listed)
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


def _refuse_unclear_uniform(pair: list[Any]) -> None:
    """To SciPy `[a, b]` is a to a + b, and under `init` it is a to b."""
    if len(pair) == 2 and np.any(pair[0]):
        first, second = map(show, pair)
        raise InputError(
            f"prior: {show({'uniform': pair})} is ambiguous; write "
            f"{{uniform: {{low: {first}, high: {second}}}}} for the range between the two, or "
            f"{{uniform: {{loc: {first}, scale: {second}}}}} for a start and a width, as in SciPy"
        )
