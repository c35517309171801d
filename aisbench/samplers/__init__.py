"""The built-in samplers. Each of these modules names its own in `SAMPLERS`."""

from importlib import import_module

from ..toolkit.harness.spec import Sampler

_MODULES = ("catalogue", "tempered", "auto", "rivals", "parallel_mh", "exact", "quadrature")

SAMPLERS: dict[str, Sampler] = {
    name: sampler
    for module in _MODULES
    for name, sampler in import_module(f".{module}", __name__).SAMPLERS.items()
}
