"""Notes which files a user's code opens, through Python's audit events."""

import importlib.util
import os
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from types import FrameType
from typing import Any

from .ownership import is_users

_NO_FILES = ("/proc", "/sys")  # what they hold is made up as it is read
_SYSTEM = (
    "/etc",
    "/lib",
    "/usr/bin",
    "/usr/lib",
    "/usr/lib64",
    "/usr/share",
    "/System",
    "~/.config",
)
_COMPILERS = ("aisbench.kernels.", "numba.", "pytensor.", "jax.")  # each has a cache on disk
_HERE = threading.local()
_is_users_code = cache(is_users)


@dataclass
class Opened:
    read: set[str] = field(default_factory=set)
    written: set[str] = field(default_factory=set)


def _hook(event: str, details: tuple[Any, ...]) -> None:
    if event not in ("open", "sqlite3.connect"):
        return
    opened = getattr(_HERE, "opened", None)
    if opened is None or not isinstance(details[0], str | bytes | os.PathLike):
        return
    _HERE.opened = None  # telling whose code it is opens files too
    try:
        if not _is_a_librarys_business(sys._getframe(1)):
            writes = event == "open" and details[2] & (os.O_WRONLY | os.O_CREAT)
            name = os.path.abspath(os.fsdecode(details[0]))  # noqa: PTH100
            (opened.written if writes else opened.read).add(name)
    finally:
        _HERE.opened = opened


def _is_a_librarys_business(frame: FrameType | None) -> bool:
    """What a library opens while it is imported is its own, as is a compiler's cache.

    That goes by who opens a file, since caches and data can both lie anywhere.
    """
    while frame is not None and not _is_users_code(frame.f_code.co_filename):
        module = str(frame.f_globals.get("__name__"))
        is_importing = frame.f_code.co_name == "<module>" and module != "__main__"
        if is_importing or module.startswith(_COMPILERS):
            return True
        frame = frame.f_back
    return False


@cache
def _listen() -> None:
    """A hook cannot be removed, so there is one for the life of the process."""
    sys.addaudithook(_hook)


@contextmanager
def opened_files(wanted: bool = True) -> Iterator[Opened]:
    """The paths that this thread opens meanwhile. Compiled libraries may go unseen."""
    opened = Opened()
    if not wanted:
        yield opened
        return
    _listen()
    outer, _HERE.opened = getattr(_HERE, "opened", None), opened
    try:
        yield opened
    finally:
        _HERE.opened = outer
        if outer is not None:
            outer.read |= opened.read
            outer.written |= opened.written


def users_files(paths: Iterable[str]) -> set[Path]:
    """Those that exist and are no installed package's, with a module's source for its bytecode."""
    found = set()
    for name in paths:
        with suppress(ValueError):
            name = importlib.util.source_from_cache(name) if name.endswith(".pyc") else name
        path = Path(name)
        is_made_up = any(map(path.is_relative_to, _NO_FILES))
        if not is_made_up and is_users(path) and os.path.isfile(path):  # noqa: PTH113
            found.add(path.resolve())
    return found


def is_system_file(path: Path) -> bool:
    """Such as a time zone or a font, which a library looks up for itself."""
    folders = [*map(os.path.expanduser, _SYSTEM), os.environ.get("SYSTEMROOT")]
    return any(path.is_relative_to(Path(folder).resolve()) for folder in folders if folder)
