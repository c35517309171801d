"""Has a worker import anew what a user's code imports from elsewhere, since it may be edited."""

import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from .ownership import is_users

_IMPORTED: set[str] = set()


@contextmanager
def noting_imports() -> Iterator[None]:
    before = set(sys.modules)
    try:
        yield
    finally:
        _IMPORTED.update(set(sys.modules) - before)


def forget_imports() -> None:
    """The noted packages that are a user's own, and pure Python: compiled code loads only once."""
    modules = sys.modules.copy()
    for package in _IMPORTED & {name.partition(".")[0] for name in modules}:
        names = [name for name in modules if name.partition(".")[0] == package]
        files = [file for name in names if (file := getattr(modules[name], "__file__", None))]
        if files and all(file.endswith(".py") and is_users(file) for file in files):
            for name in names:
                del sys.modules[name]
    _IMPORTED.clear()
    importlib.invalidate_caches()
