"""When two records of trials are the same."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from ....kernels import Array

# In log Z, and in deviations of a mean. Single-precision weights vary so much with the CPU.
_REPEATED_WITHIN = 2e-4


def is_repeat(old: Any, new: Any) -> bool:
    """Whether a trial that was run again gave the same estimates. One that was cut short cannot."""
    if "out_of_time" in old.dtype.names and (old["out_of_time"] or new["out_of_time"]):
        return True
    deviations = np.sqrt(np.nan_to_num(old["variance"]))
    units = {"mean": deviations, "variance": deviations**2, "log_z": 1.0, "ess": old["ess"]}
    return all(
        np.allclose(new[name], old[name], 1e-12, _REPEATED_WITHIN * unit, equal_nan=True)
        for name, unit in units.items()
    )


def likenesses(records: Array) -> list[Hashable]:
    """For each trial with any spread, what only a trial that drew the same samples shares."""
    own = records[(records["variance"] > 0).any(axis=1)]
    names = [name for name in ("sample_sum", "mean", "ess") if name in (own.dtype.names or ())]
    return [row.tobytes() for row in np.column_stack([own[name] for name in names])]
