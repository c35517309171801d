"""`aisbench.evidence`: log Z from posterior draws that one already has."""

from .call import evidence

__all__ = ["evidence"]
