"""Samples that are weighed against every proposal so far, as AMIS needs them.

That costs K T^2 densities, so there are three shortcuts. kernels/README.md gives their bounds.

- `sweep` adds proposals to the samples' denominators in float32 wherever that is accurate.
- `aside` stops following samples whose weights together cannot matter, and brings them back if the
  others fall far enough. A weight can only fall, so its last value bounds it.
- `waiting` lets proposals that hardly differ reach the older samples later, merged into one term.
"""

from .order import put_in_order, weigh_in_place
from .state import allocate, workspace
from .update import advance

__all__ = ["advance", "allocate", "put_in_order", "weigh_in_place", "workspace"]
