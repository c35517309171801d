"""`auto`: an importance sampler with nothing to tune. `docs/auto.md` describes the method."""

from .sampler import SAMPLERS

__all__ = ["SAMPLERS"]
