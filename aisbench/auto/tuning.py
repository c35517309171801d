"""What steers `auto` from stage to stage. A share of 0, or a `False`, switches a step off."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # Divergences of a proposal. Importance sampling keeps about exp(-2 x that) of its samples.
    exact: float = 1e-4
    good: float = 0.05
    fair: float = 0.5
    poor: float = 1.5

    # The most that a step may take of the evaluations that are left.
    support: float = 0.9  # without one, nothing else is of use
    search: float = 0.45
    second_search: float = 0.4  # once a periodic boundary has been moved
    more_search: float = 0.6  # if the modes fit so well that few samples are needed
    plateaus: float = 0.05
    axes: float = 0.1
    hamiltonian: float = 0.4  # to warm up
    walks: float = 0.35
    tempering: float = 0.6
    gradients: float = 0.25  # for a conditional Gaussian
    adapting: float = 0.35
    adapting_if_unfair: float = 0.6
    round: float = 0.03  # that judges candidates

    # The race of the modes' candidates.
    race_rounds: int = 6  # that they get to become fair,
    hopeless_rounds: int = 3  # or so many, if the samples cannot yet tell a divergence
    rounds_kept_back: int = 8  # of the budget
    behind: float = 1.5  # times the best divergence, at which a candidate leaves
    drift: float = 0.2  # a sure rise of log Z, which shows that the samples are still finding mass
    fair_if_drifting: float = 0.1  # a divergence that a race does not reach while they are
    most_split: int = 12  # modes that may each get a map; more would each have too few samples

    first_look: float = 1 / 3  # of the search's share
    much_unseen: float = 0.05  # missing mass, for which tempering gives a second opinion
    adapting_rounds: int = 7  # that the share for adapting pays for

    # What a proposal may be made of.
    own_coordinates: bool = True
    regression: bool = True  # Gaussians that are fitted to the log density
    recipes: tuple[str, ...] = ("as written", "copula", "rotated")  # beside the rigid one
    most_learned: int = 50  # coordinates, in which those are tried beside a conditional Gaussian
    most_drivers: int = 6  # of a conditional Gaussian, whose fit takes the square of that in time
