"""What one run gives, and the forms in which it can be read and passed on."""

from .result import Result

__all__ = ["Result"]
