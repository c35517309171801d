"""Scouts go down a funnel's neck or along a banana's arms, beyond where samples have been.

Widening all coordinates at once would not do: out there, the others must follow and stay narrow.
"""

from dataclasses import replace

import numpy as np

from ....kernels.samplers.mixture import Mixture
from ..maps.layers import Map
from ..maps.triangular import Triangular
from .fit import Fit, Part

MOST_DRIVERS = 2
WIDENING = 2.5  # so that a tenth of the scouts go beyond four deviations


def scouts_of(fit: Fit) -> list[Part]:
    """They follow each part's map, and its last rigid one, which may hold farther out."""
    found = []
    for part in fit.parts:
        maps = [part.map, part.learner.rigid] if part.learner else [part.map]
        found += [replace(each, share=part.share) for each in filter(None, map(_scouts, maps))]
    return found


def _scouts(map_: Map) -> Part | None:
    """Behind the map's first triangular layer, a standard normal with one driver widened."""
    for number, layer in enumerate(map_.layers):
        if isinstance(layer, Triangular) and (drivers := layer.drivers()[:MOST_DRIVERS]):
            scales = 1 + (WIDENING - 1) * np.eye(len(layer.order))[None, drivers]
            weights = np.full((1, len(drivers)), 1 / len(drivers))
            return Part(
                Mixture.diagonal(weights, 0 * scales, scales), Map(map_.layers[: number + 1])
            )
    return None
