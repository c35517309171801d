"""The decorators that compile a kernel, and cache it on disk where that is possible."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from ...errors import InputError
from .cache import share_cache

# No fast-math flag: infinities occur, and kernels state their own order of operations.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_INTERNAL: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}

# Numba drops a cached kernel only when the kernel's own file changes. Kernels take in code from
# other files too, so a digest of them all goes into the name under which a kernel is cached.
_DIGEST = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
).hexdigest()[:8]


def _once(compiled: Any) -> Callable[..., Any]:
    """Numba would compile a function again for each constant that another one passes to it."""
    if (template := getattr(compiled, "get_call_template", None)) is not None:
        compiled.get_call_template = lambda args, named: template(
            tuple(map(numba.types.unliteral, args)), named
        )
    return compiled


def check_enabled(*_: Any) -> None:
    if numba.config.DISABLE_JIT:
        raise InputError("aisbench's vector kernels run only compiled; unset NUMBA_DISABLE_JIT")


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls."""
    if numba.config.DISABLE_JIT:
        return check_enabled
    function.__qualname__ += f"_{_DIGEST}"
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the installation nor the home folder is writable
        return _once(numba.njit(**_OPTIONS)(function))
    share_cache(compiled)
    return _once(compiled)


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call.

    It gets no reference counting, which can cost more than its body, so it cannot allocate.
    """
    return _once(numba.njit(**_INTERNAL, **_OPTIONS)(function))


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """A `helper` that is compiled into each of its callers."""
    return _once(numba.njit(forceinline=True, **_INTERNAL, **_OPTIONS)(function))


def spliced(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function whose text stands in each caller, and which is never compiled by itself.

    Numba optimises a `helper` again with each function above it, so a large one wants few of those.
    """
    return numba.njit(inline="always")(function)
