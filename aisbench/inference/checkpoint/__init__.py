"""A log of a model's points and values, from which a run replays itself. `records` is the file.

A log is good only for the data that it was written with, so the model is held against it before any
result rests on it.
"""

from .log import SETTINGS_KEY, VERSION_KEY, Checkpoint, Piece

__all__ = ["SETTINGS_KEY", "VERSION_KEY", "Checkpoint", "Piece"]
