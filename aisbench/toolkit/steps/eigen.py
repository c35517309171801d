"""The axes of a symmetric matrix."""

import numpy as np
import scipy.linalg  # at once, so that the limit on threads finds its BLAS loaded

from ...kernels import Array


def eigh(matrix: Array) -> tuple[Array, Array]:
    """The eigenvalues in rising order, and their vectors as columns.

    NumPy's divide and conquer can fail where many are nearly equal. The slower QR method does not.
    """
    try:
        return np.linalg.eigh(matrix)
    except np.linalg.LinAlgError:
        return scipy.linalg.eigh(matrix, driver="ev")
