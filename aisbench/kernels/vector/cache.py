"""Makes Numba's cache on disk safe for several processes, and never a reason to fail."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock
from numba.core.compiler_lock import global_compiler_lock

_PATIENCE = 300  # seconds to wait for another process that is compiling


def share_cache(compiled: Any) -> None:
    """While one process compiles this kernel, the others wait, and then load what it saved.

    Numba numbers a kernel's files by its index, which two writers at once would corrupt.
    """
    cache, compile_ = compiled._cache, compiled.compile
    load, save = cache.load_overload, cache.save_overload
    lock = Path(cache.cache_path, f"{compiled.__module__}.{compiled.__name__}.lock")

    def compile_alone(signature: Any) -> Any:
        with global_compiler_lock, _holding(lock):
            return compile_(signature)

    def load_if_sound(*args: Any) -> Any:
        try:
            return load(*args)
        except Exception:  # a damaged file can raise anything while it is unpickled
            with suppress(OSError):
                cache.flush()
            return None

    def save_if_room(*args: Any) -> None:
        try:
            save(*args)
        except OSError:
            with suppress(OSError):  # the index may now name a file of some other code
                Path(cache._cache_file._index_path).unlink()

    compiled.compile = compile_alone
    cache.load_overload, cache.save_overload = load_if_sound, save_if_room


@contextmanager
def _holding(path: Path) -> Iterator[None]:
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # no room, no locks, or no more patience
            lock = filelock.FileLock(path, _PATIENCE, is_singleton=True, fallback_to_soft=False)
            stack.enter_context(lock)
        yield
