"""`aisbench.bayes_factors`: models compared by their evidence."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import scipy

from ..errors import InputError
from .result import Result


def bayes_factors(results: Mapping[Any, Result]) -> pd.DataFrame:
    """A row for each name, the best first. The results are of `sample` or `evidence`.

    `log_bayes_factor` is against the best, and `se` is its error, or NaN if a sampler claims none.
    `probability` is under equal prior odds. `warned` marks a result that has warnings.
    """
    if not isinstance(results, Mapping) or not results:
        raise InputError('expected results by name, as in {"linear": result, "quadratic": other}')
    for name, result in results.items():
        if not isinstance(result, Result):
            raise InputError(
                f"{name}: expected a result of sample or evidence, not {type(result).__name__}"
            )
        if not math.isfinite(result.log_z):
            cause = "; ".join(result.warnings) or "its sampler does not estimate Z"
            raise InputError(f"{name} has no evidence: {cause}")
    ranked = dict(sorted(results.items(), key=lambda pair: -pair[1].log_z))
    log_z, se = np.array([(each.log_z, each.log_z_se) for each in ranked.values()], float).T
    columns = {
        "log_z": log_z,
        "log_bayes_factor": log_z - log_z[0],
        "se": np.r_[0, np.hypot(se[1:], se[0])],
        "probability": scipy.special.softmax(log_z),
        "warned": [bool(each.warnings) for each in ranked.values()],
    }
    return pd.DataFrame(columns, index=list(ranked))
