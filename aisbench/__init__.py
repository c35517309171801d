"""Adaptive importance sampling: samplers, and experiments that compare them at equal cost.

The names in `__all__` are the public interface. So are those of `aisbench.toolkit`; the other
submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import InputError, RunError, TargetError, UnreliableWeightsWarning
from .version import __version__

if TYPE_CHECKING:
    from .bench.request import load, run
    from .inference.bayes_factors import bayes_factors
    from .inference.evidence import evidence
    from .inference.result import Result
    from .inference.sample import sample
    from .model.model import Model

__all__ = [
    "InputError",
    "Model",
    "Result",
    "RunError",
    "TargetError",
    "UnreliableWeightsWarning",
    "__version__",
    "bayes_factors",
    "evidence",
    "load",
    "run",
    "sample",
]

# Imported on first use, so that the command's help does not wait for NumPy and Numba.
_LAZY = {
    "Model": "model.model",
    "Result": "inference.result",
    "bayes_factors": "inference.bayes_factors",
    "evidence": "inference.evidence",
    "load": "bench.request",
    "run": "bench.request",
    "sample": "inference.sample",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'aisbench' has no attribute {name!r}")
    return getattr(import_module(f".{_LAZY[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
