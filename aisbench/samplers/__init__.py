"""The built-in samplers, by name."""

from .. import auto
from ..toolkit.harness.spec import Sampler
from . import catalogue, exact, parallel_mh, quadrature, rivals, tempered

SAMPLERS: dict[str, Sampler] = {
    name: sampler
    for module in (catalogue, tempered, auto, rivals, parallel_mh, exact, quadrature)
    for name, sampler in module.SAMPLERS.items()
}
