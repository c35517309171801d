"""What a rerun on a fresh data set could give. docs/reproduction.md gives the method."""

import numpy as np

from ....kernels import Array
from ..values.replicates import TAIL

LEAST_DATA_SETS = 10


def fresh_range(values: Array) -> tuple[float, float]:
    """Student's prediction interval for one more of these values; of their logs if all positive."""
    from scipy import special  # slow to import, and tables do without it

    logs = values.min() > 0
    scaled = np.log(values) if logs else values
    spread = scaled.std(ddof=1) * np.sqrt(1 + 1 / len(values))
    ends = scaled.mean() + special.stdtrit(len(values) - 1, TAIL) * spread * np.array([1, -1])
    low, high = np.exp(ends) if logs else ends
    return float(low), float(high)
