"""The trials of one experiment, in one SQLite file. runtime/formats.md describes the format."""

from .salvage import salvage
from .schema import STORE_NAME
from .store import Store

__all__ = ["STORE_NAME", "Store", "salvage"]
