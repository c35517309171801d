"""Arrays that start on a cache line. A vector that straddles two costs twice as much to load."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from .. import Array


@register_jitable
def aligned(shape: tuple[int, ...], kind: Any) -> Array:
    """As `np.zeros`, from Python or from a kernel."""
    size = 1
    for length in shape:
        size *= length
    room = np.zeros(size + 16, kind)
    skipped = (64 - np.int64(room.ctypes.data) % 64) % 64 // room.itemsize
    return room[skipped : skipped + size].reshape(shape)
