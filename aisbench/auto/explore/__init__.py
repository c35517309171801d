"""The second stage: where the modes do not describe the target, chains or particles look for it."""

from .stage import Exploration, explore

__all__ = ["Exploration", "explore"]
