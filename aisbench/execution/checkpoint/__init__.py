"""A log of a model's points and values, from which a run replays itself.

A log is good only for the data that it was written with, and no one can list all the ways in which
data reach a model. So the model itself is the witness: `retry` holds it against the log before any
result rests on it. `inputs` adds what can be seen of its files and values, which names a change,
and shows one that a few points would miss. `records` is the file.
"""

from .inputs import Inputs
from .log import SETTINGS_KEY, VERSION_KEY, Checkpoint, Piece

__all__ = ["SETTINGS_KEY", "VERSION_KEY", "Checkpoint", "Inputs", "Piece"]
