"""The third stage: rounds of importance sampling improve the best candidate."""

from .explore import Exploration
from .funnels import through_the_neck
from .learning import Learning
from .proposal.fit import Fit, Part, divergence_of
from .start import Region


def adapt(run: Learning, explored: Exploration, region: Region) -> Fit:
    """Without a candidate, the proposal is as wide as the `region`."""
    fits, tuning, room = explored.candidates, run.tuning, run.left + explored.spent
    if not fits or explored.chains:
        return fits[0] if fits else Fit.of(Part(region.as_mixture()))
    size = max(int(tuning.adapting * room / tuning.adapting_rounds), run.rounds.least_size)
    may_have_a_neck = divergence_of(fits) > tuning.good and not explored.has_ridges
    if may_have_a_neck and (part := through_the_neck(run, size)):
        fits = run.rounds.ranked([Fit.of(part), *fits], run.check(size))
        room = run.left
    while divergence_of(fits) > tuning.exact:
        share = tuning.adapting if divergence_of(fits) < tuning.fair else tuning.adapting_if_unfair
        if run.left - size < (1 - share) * room:
            return run.rounds.refitted(fits[0])
        fits = run.rounds.step(fits, size)
    return fits[0]
