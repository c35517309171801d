"""The built-in samplers, by name."""

from .. import auto
from . import catalogue, rivals, yardsticks

SAMPLERS = catalogue.SAMPLERS | auto.SAMPLERS | rivals.SAMPLERS | yardsticks.SAMPLERS
