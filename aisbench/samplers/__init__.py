"""The built-in samplers. Each module holds an algorithm, and names its variants in `SAMPLERS`."""

from importlib import import_module

from .harness.spec import Sampler

_MODULES = (
    "static",
    "apis",
    "pmc",
    "smc",
    "multiscale_pmc",
    "amis",
    "mixture_pmc",
    "npmc",
    "lais",
    "gapis",
    "gramis",
    "o_pmc",
    "cais",
    "tempered",
    "auto",
    "rivals",
    "parallel_mh",
    "exact",
    "quadrature",
)

SAMPLERS: dict[str, Sampler] = {
    name: sampler
    for module in _MODULES
    for name, sampler in import_module(f".{module}", __name__).SAMPLERS.items()
}
