"""A prior as people write it: SciPy's distributions of either generation, and plain numbers."""

from .prior import Prior
from .written import is_written_out

__all__ = ["Prior", "is_written_out"]
