"""The field's standard problems. Each is a likelihood times a prior, as a user would write it."""

from .cancer import BreastCancer
from .mixtures import FortyGaussians, StudentMixture
from .products import LogGamma, ManyWell, Rastrigin
from .ridges import GaussianShells, Rosenbrock
from .schools import EightSchools
from .spike import SpikeAndSlab
from .waves import EggBox

STANDARD_TARGETS = {
    "loggamma": LogGamma,
    "gaussian_shells": GaussianShells,
    "egg_box": EggBox,
    "rosenbrock": Rosenbrock,
    "rastrigin": Rastrigin,
    "many_well": ManyWell,
    "forty_gaussians": FortyGaussians,
    "student_mixture": StudentMixture,
    "spike_and_slab": SpikeAndSlab,
    "eight_schools": EightSchools,
    "breast_cancer": BreastCancer,
}
