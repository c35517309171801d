"""The parts that the papers' samplers are written in, and in which you can write your own.

Points are `(n, dim)` arrays. With `@sampler(batched=True)`, every array has a first axis of trials.
"""

from ..core.settings import Count, Flag, Natural, NonNegative, Positive
from .harness.generator import sampler
from .parts.chains import Chains
from .parts.full import FullPopulation
from .parts.history import History
from .parts.mixture import Mixture, PriorFirst
from .parts.moves import (
    backtrack,
    metropolis,
    moved,
    repulsion,
    sample_metropolis_hastings,
    step_sizes,
)
from .parts.particles import Particles
from .parts.population import Population
from .parts.proposals import Chosen, apportion
from .parts.random import Random
from .parts.samples import Draws, Weighted
from .parts.separate import SeparatePopulation
from .parts.target import Target
from .steps.counted import gradient_cost, hessian_cost
from .steps.options import (
    Anneal,
    Df,
    Init,
    Resampling,
    Scales,
    Scope,
    Share,
    Sigma,
    Step,
    Transform,
    Weighting,
)
from .steps.tempering import stages_ahead

__all__ = [
    "Anneal",
    "Chains",
    "Chosen",
    "Count",
    "Df",
    "Draws",
    "Flag",
    "FullPopulation",
    "History",
    "Init",
    "Mixture",
    "Natural",
    "NonNegative",
    "Particles",
    "Population",
    "Positive",
    "PriorFirst",
    "Random",
    "Resampling",
    "Scales",
    "Scope",
    "SeparatePopulation",
    "Share",
    "Sigma",
    "Step",
    "Target",
    "Transform",
    "Weighted",
    "Weighting",
    "apportion",
    "backtrack",
    "gradient_cost",
    "hessian_cost",
    "metropolis",
    "moved",
    "repulsion",
    "sample_metropolis_hastings",
    "sampler",
    "stages_ahead",
    "step_sizes",
]
