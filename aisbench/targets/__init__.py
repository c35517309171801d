"""The built-in targets, by name."""

from ..core.target import Target
from .autoregression import Autoregression
from .banana import Banana
from .bimodal import Bimodal
from .funnel import Funnel
from .gaussian import ApisMixture, GaussianMixture, NarrowMixture, RandomMixture, Toy5, WideMixture
from .generalized_gaussian import GeneralizedGaussianMixture
from .kinetic import LotkaVolterra, ReactionNetwork
from .logistic import Logistic
from .mixture_means import MixtureMeans
from .sensors import SixSensors, ThreeSensors
from .standard import STANDARD_TARGETS
from .student import StudentT

TARGETS: dict[str, type[Target]] = {
    "toy5": Toy5,
    "gaussian_mixture": GaussianMixture,
    "apis_mixture": ApisMixture,
    "wide_mixture": WideMixture,
    "narrow_mixture": NarrowMixture,
    "random_mixture": RandomMixture,
    "generalized_gaussian_mixture": GeneralizedGaussianMixture,
    "banana": Banana,
    "funnel": Funnel,
    "student_t": StudentT,
    "bimodal": Bimodal,
    "logistic": Logistic,
    "three_sensors": ThreeSensors,
    "six_sensors": SixSensors,
    "ar4": Autoregression,
    "mixture_means": MixtureMeans,
    "lotka_volterra": LotkaVolterra,
    "reaction_network": ReactionNetwork,
    **STANDARD_TARGETS,
}
