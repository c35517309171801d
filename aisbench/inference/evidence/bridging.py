"""The earlier half of the draws fits a proposal, and the later half is bridged to it."""

import numpy as np

from ...auto.bridge import Bridge
from ...auto.diagnose import Findings, report
from ...auto.learning import Learning
from ...auto.maps.conditional import Conditional, fit_conditional
from ...auto.proposal.from_draws import FITTING, fit_to_draws
from ...auto.tuning import Tuning
from ...core.settings import Count
from ...errors import InputError
from ...kernels import Array
from ...kernels.vector.streams import Streams
from ...toolkit.steps.counted import Counted
from ...toolkit.steps.draws import Draws
from ...toolkit.steps.estimate import Estimate
from .checks import check_agreement, check_chains, check_densities, least_draws

MOST_DRAWS, DRAWS_SHARE = 20_000, 0.4  # of the budget; more gain less than the proposal's points


def thinned(draws: Array, budget: int) -> Array:
    """`(dim, chains, steps)` draws, with as many steps as the budget has room for."""
    dim, chains, steps = draws.shape
    if DRAWS_SHARE * budget < 2 * least_draws(dim):
        least = 2 * least_draws(dim) / DRAWS_SHARE
        raise InputError(f"budget: {dim} coordinates need {least:.0f} evaluations or more")
    most = max(min(DRAWS_SHARE * budget, MOST_DRAWS), 2 * least_draws(dim))
    return draws[..., :: int(np.ceil(chains * steps / most))]


def bridged(target: Counted, rng: Streams, out: Estimate, *, budget: Count, points: Array) -> None:
    """From `(D, chains, steps)` points of the target's coordinates."""
    generator, tuning = np.random.default_rng(rng.seeds[0]), Tuning()
    x = _spread_over_cells(target, points.reshape(len(points), -1), generator)
    draws = Draws(x.reshape(points.shape), target(x[None]).reshape(points.shape[1:]))
    check_densities(draws)
    check_chains(draws, target)
    fitting, used = draws.split(0.5)
    conditional = _conditional(target, fitting.split(FITTING)[0].points, tuning)
    if (fit := fit_to_draws(fitting, conditional, generator, tuning)) is None:
        raise InputError(
            "some of the draws' coordinates follow from the others; are they mixed up?"
        )
    run = Learning(target, generator, tuning, budget - target.audit_cost)
    bridge = Bridge(run, out, fit, used, run.left)
    check_agreement(bridge, target)
    report(out, bridge.errors(), Findings())


def _spread_over_cells(target: Counted, x: Array, rng: np.random.Generator) -> Array:
    """A discrete value is a stretch of its free coordinate, within which the density is normal."""
    from scipy.stats import truncnorm  # slow to import

    x = x.copy()
    if (geometry := target.geometry) and (rows := geometry.is_stepped).any():
        cells = geometry.cells(x)
        x[rows] = truncnorm.rvs(cells.low[rows], cells.high[rows], random_state=rng)
    return x


def _conditional(target: Counted, x: Array, tuning: Tuning) -> Conditional | None:
    if not target.has_gradient:
        return None
    return fit_conditional(x, target.gradient_at(x), tuning.most_drivers)
