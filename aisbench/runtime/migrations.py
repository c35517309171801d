"""All that is known of the files of earlier releases, and how each is read as a present one.

formats.md describes them.
"""

import hashlib
import json
import sqlite3
from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.layout import Layout
from ..kernels import Array
from ..kernels.samplers.single import HIGH_DIM
from ..toolkit.steps.diagnostics import LEAST_ESS
from .job import key_of, record_type

Data = dict[str, Any]

# For each sampler that changed in `HIGH_DIM` alone: its released version, and its present one.
_SAME_IN_FEWER_DIMENSIONS = {"amis": (3, 4), "smc": (1, 2), "lais": (1, 2)}
_SAME_IN_FEWER_DIMENSIONS |= dict.fromkeys(
    ("mis", "pis", "apis", "mapis", "pmc", "dm_pmc", "gr_pmc", "lr_pmc"), (2, 3)
)
# These had version 1 wherever their version 2 gave the same numbers.
_CHANGED_ON_MIXTURES = ("mis", "pis", "apis", "mapis", "dm_pmc", "gr_pmc", "lr_pmc")
_MIXTURES = (
    "toy5",
    "gaussian_mixture",
    "apis_mixture",
    "wide_mixture",
    "narrow_mixture",
    "random_mixture",
)


def _present(version: int, algorithm: str, dim: int, target: str = "") -> int:
    """The latest version of a sampler that gives what this one did."""
    version += version == 1 and algorithm in _CHANGED_ON_MIXTURES and target not in _MIXTURES
    then, now = _SAME_IN_FEWER_DIMENSIONS.get(algorithm, (0, 0))
    return now if version == then and dim < HIGH_DIM else version


# Stores

FIRST_WITH_CHECKSUMS = 4
HAS_OLD_KEY = "json_extract(identity, '$.numerics')"
# What a row without a checksum can be held to.
PLAUSIBLE = {
    "plan": "is_json(json)",
    "runs": "is_json(environment)",
    "cells": "is_cell(key, identity, fields)",
    "trials": "is_record(record, trial, (SELECT fields FROM cells WHERE id = cell))",
}


def identity(stored: Data) -> Data:
    """The one that a cell has now.

    Only some users' models had a `target_numerics`. Their trials are tried before they are reused.
    """
    if "numerics" not in stored:
        return stored
    rest = {k: v for k, v in stored.items() if k not in ("numerics", "target_numerics")}
    given = stored["target_settings"]
    dim = given.get("dim") or len(given.get("means", [()])[0])
    version = _present(stored["numerics"], stored["algorithm"], dim, stored["target"])
    return rest | {"versions": [version, 1]}


def add_checksums(db: sqlite3.Connection, checksum: Callable[[str], str]) -> None:
    for table in PLAUSIBLE:
        db.execute(f"ALTER TABLE {table} ADD COLUMN checksum INTEGER")
        db.execute(f"UPDATE {table} SET checksum = {checksum(table)}")


def add_functions(db: sqlite3.Connection) -> None:
    """Those that `PLAUSIBLE` calls."""
    for test in _is_json, _is_cell, _is_record:
        db.create_function(test.__name__.removeprefix("_"), -1, _false_on_error(test))


def _false_on_error(test: Callable[..., bool]) -> Callable[..., bool]:
    def tried(*columns: Any) -> bool:
        try:
            return test(*columns)
        except (ValueError, TypeError, SyntaxError):  # NumPy parses a type's name as Python
            return False

    return tried


def _is_json(text: str) -> bool:
    return isinstance(json.loads(text), dict)


def _is_cell(key: str, identity: str, fields: str) -> bool:
    return key_of(json.loads(identity)) == key and record_type(fields).itemsize > 0


def _is_record(record: bytes, trial: int, fields: str) -> bool:
    """It starts with its own number."""
    is_whole = len(record) == record_type(fields).itemsize
    return is_whole and int.from_bytes(record[:8], "little") == trial


# Summaries and saved results


def summary(stored: Data) -> Data:
    """Format 1 has no share of unreliable trials, but it has each cell's average ESS."""
    for entry in (entry for table in stored["tables"] for entry in table["entries"]):
        cells = (stored["cells"][i] for i in entry["cells"])
        entry.setdefault("unreliable", all(cell.get("ess", 0) < LEAST_ESS for cell in cells))
    for cell in (cell for cell in stored["cells"] if "curves" in cell):
        curves = cell["curves"]
        curves.setdefault("evaluations", evenly(curves["iteration"], cell["evaluations"]).tolist())
    return stored


def evenly(iterations: Any, total: Any) -> Array:
    """For traces that hold no cost: that at each of these iterations, if all cost the same."""
    return np.asarray(iterations) / np.asarray(iterations)[..., -1:] * np.asarray(total)[..., None]


def saved_result(about: Data) -> Data:
    return {"layout": Layout().as_json(), "dims": {}, "coords": []} | about


# Checkpoints


def checkpoint_versions(version: int, algorithm: str, dim: int) -> set[int]:
    """The present versions that go on from a checkpoint. Some models added one to the version."""
    return {_present(each, algorithm, dim) for each in (version, version - 1)}


def logged_points(about: Data, numbers: bytes, asked: Array, size: int) -> bytes | None:
    """The numbers of a record of format 1, which had only a digest in place of its points.

    None unless they are the first of those `asked` for. `size` is that of the value at one.
    """
    raw = asked[: len(numbers) // (8 * size)].astype("<f8").tobytes()
    return raw + numbers if hashlib.sha256(raw).hexdigest().startswith(about["points"]) else None
