"""Posterior draws, as samplers and files hold them, to one `(dim, chains, steps)` array."""

import io
import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.layout import names_of
from ...core.target import Target
from ...errors import InputError
from ...kernels import Array

_CHAIN = ("chain", ".chain", "chain__")  # as ArviZ, posterior and CmdStanPy call that column
_STEP = ("draw", ".iteration", "iter__")
_LISTED = 12  # names in a message


def read_draws(draws: Any, target: Target) -> Array:
    """Of two axes of draws, the longer is taken for the steps."""
    if isinstance(draws, str | os.PathLike):
        draws = _of_file(Path(draws))
    if hasattr(draws, "get_samples"):  # NumPyro's MCMC
        draws = draws.get_samples(group_by_chain=True)
    if hasattr(draws, "posterior"):
        draws = draws.posterior
    if hasattr(draws, "data_vars"):
        draws = {
            k: v.transpose("chain", "draw", ..., missing_dims="ignore")
            for k, v in draws.data_vars.items()
        }
    elif hasattr(draws, "groups") or hasattr(draws, "prior"):
        raise InputError("draws: it has no group posterior; give what the sampler returned")
    if isinstance(draws, pd.DataFrame):
        draws = _by_chain(draws, target)
    x = _by_name(draws, target) if isinstance(draws, Mapping) else _numbers(draws, "the array")
    x = x[:, None] if x.ndim == 1 and target.dim == 1 else x
    if x.ndim not in (2, 3) or x.shape[-1] != target.dim:
        raise InputError(
            f"draws: the array has the shape {x.shape}; expected (draws, {target.dim}) or "
            f"(chains, draws, {target.dim})"
        )
    x = x[None] if x.ndim == 2 else x.swapaxes(0, 1) if len(x) > x.shape[1] else x
    return np.moveaxis(x, 2, 0)


def _numbers(values: Any, what: str) -> Array:
    try:
        return np.asarray(values).astype(float, casting="unsafe")
    except (TypeError, ValueError) as error:
        raise InputError(f"draws: {what} must hold numbers ({error})") from None


def _key(name: Any) -> str:
    return "".join(str(name).split())


def _by_name(draws: Mapping[Any, Any], target: Target) -> Array:
    """A variable may be there whole, or element by element. One that is fixed may be left out."""
    given = {_key(name): values for name, values in draws.items()}
    columns: dict[str, Array] = {}
    names = list(map(target.coordinate_name, range(target.dim)))
    for name, shape in (target.layout.shapes or dict.fromkeys(names, ())).items():
        elements = names_of({name: shape})
        if _key(name) not in given:
            columns |= {e: _numbers(given[_key(e)], e) for e in elements if _key(e) in given}
            continue
        values = _numbers(given[_key(name)], name)
        lead = values.shape[: values.ndim - len(shape)]
        if len(lead) not in (1, 2) or values.shape[len(lead) :] != shape:
            raise InputError(
                f"draws: {name} has the shape {values.shape}; expected {shape} after the draws"
            )
        columns |= zip(
            elements, np.moveaxis(values.reshape(*lead, math.prod(shape)), -1, 0), strict=True
        )
    first, lead = next(((name, own.shape) for name, own in columns.items()), ("", ()))
    columns = {names[c]: np.full(lead, value) for c, value in target.layout.fixed.items()} | columns
    for name in names:
        if name not in columns:
            known = ", ".join([*given][:_LISTED] + ["…"] * (len(given) > _LISTED)) or "nothing"
            raise InputError(f"draws: the variable {name} is missing; they have {known}")
        if columns[name].shape != lead:
            raise InputError(
                f"draws: {name} has the shape {columns[name].shape}, but {first} has {lead}"
            )
    return np.stack([columns[name] for name in names], axis=-1)


def _by_chain(frame: pd.DataFrame, target: Target) -> Any:
    """Its columns go by name, unless they or the model's coordinates have none."""
    frame = frame.rename(columns=lambda name: name.strip() if isinstance(name, str) else name)
    frame = frame.reset_index() if {*_CHAIN, *_STEP} & set(frame.index.names) else frame
    if frame.empty:
        raise InputError("draws: the table has no rows")
    for name in frame.columns[frame.columns.duplicated()]:
        raise InputError(f"draws: two columns are called {name}; keep one")
    own = set(target.names or ())
    order = [name for name in (*_CHAIN, *_STEP) if name in frame and name not in own]
    sizes = (
        frame[order[0]].value_counts(dropna=False) if order and order[0] in _CHAIN else [len(frame)]
    )
    if len(set(sizes)) > 1:
        raise InputError(
            f"draws: the chains have {min(sizes)} to {max(sizes)} draws; cut them alike"
        )
    frame = frame.sort_values(order, kind="stable") if len(sizes) > 1 else frame
    columns = {k: v.to_numpy().reshape(len(sizes), -1) for k, v in frame.items() if k not in order}
    is_named = not all(str(name).isdecimal() for name in columns) and (own or "x0" in columns)
    return columns if is_named or not columns else np.stack(list(columns.values()), axis=-1)


def _of_file(path: Path) -> Any:
    try:
        return _of_netcdf(path) if path.suffix.lower() in (".nc", ".nc4") else _of_csv(path)
    except ImportError:
        raise InputError("a NetCDF file needs the extra: pip install 'aisbench[arviz]'") from None
    except (OSError, ValueError) as error:
        cause = str(getattr(error, "strerror", None) or error).strip()
        raise InputError(f"{path} cannot be read as NetCDF or CSV draws: {cause}") from None


def _of_netcdf(path: Path) -> Any:
    import xarray

    with xarray.open_datatree(path) as tree:
        if tree.children and "posterior" not in tree.children:
            raise ValueError("it has no group posterior")
        return tree.children.get("posterior", tree).to_dataset().load()


def _of_csv(path: Path) -> pd.DataFrame:
    """Where semicolons part the fields, a comma is decimal. A line of numbers is no header."""
    text = (raw := path.read_bytes()).decode(json.detect_encoding(raw))
    lines = [line for line in text.splitlines() if line.strip(" \t,;") and not line.startswith("#")]
    mark = next((each for each in "\t;," if each in "".join(lines[-1:])), r"\s+")
    has_commas = mark != "," and "," in "".join(lines[-1:])
    options = {"sep": mark, "decimal": "," if has_commas else ".", "skipinitialspace": True}
    first = pd.read_csv(io.StringIO("\n".join(lines[:1])), header=None, **options).dropna(axis=1)
    is_numbering = first.to_numpy().tolist() == [list(range(first.size))]  # as pandas writes
    has_header = is_numbering or not all(map(pd.api.types.is_numeric_dtype, first.dtypes))
    frame = pd.read_csv(io.StringIO("\n".join(lines)), header=0 if has_header else None, **options)
    return frame.loc[:, [not str(name).startswith("Unnamed: ") for name in frame.columns]]
