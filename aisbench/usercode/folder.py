"""Runs a user's function in the folder of its file, where its relative paths lead."""

import contextlib
import functools
import inspect
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

# The working directory and the global random generators belong to the whole process.
ONE_AT_A_TIME = threading.RLock()


def in_folder(function: Callable[..., Any], folder: Path) -> Callable[..., Any]:
    """If a file is missing there but not from the working directory, that is used from then on."""
    places = [folder]

    @functools.wraps(function, updated=())
    def call(*args: Any, **kwargs: Any) -> Any:
        with ONE_AT_A_TIME:
            try:
                with contextlib.chdir(places[0]):
                    return function(*args, **kwargs)
            except FileNotFoundError as error:
                name = error.filename or str(error).removesuffix(" not found.")  # as NumPy says it
                if not Path(name).exists() or Path.cwd() == places[0]:
                    raise
            places[0] = Path.cwd()
            return call(*args, **kwargs)

    @functools.wraps(function, updated=())
    def steps(*args: Any, **kwargs: Any) -> Iterator[Any]:
        with ONE_AT_A_TIME, contextlib.chdir(folder):
            yield from function(*args, **kwargs)

    return steps if inspect.isgeneratorfunction(function) else call
