"""The first stage: local optimisation finds the modes, and each gets a Gaussian."""

from .stage import FoundModes, find_modes

__all__ = ["FoundModes", "find_modes"]
