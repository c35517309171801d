"""Runs trials of a sampler together, and says how far each can be trusted."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.settings import Settings
from ...core.target import Target
from ...kernels import Array
from ...kernels.vector.streams import Streams, child_seed
from ..steps.counted import Counted, OutOfTime
from ..steps.diagnostics import PROBABLY_WRONG
from ..steps.estimate import Estimate
from ..steps.trace import Trace, rows_for
from ..steps.weights import Weights
from .spec import Sampler

Seeds = Sequence[np.random.SeedSequence]
_NOISE_BRANCH = 4


def run_trials(
    sampler: Sampler,
    target: Target,
    settings: Settings,
    seeds: Seeds,
    data_seeds: Seeds,
    *,
    trace: bool = False,
    judge: bool = False,
    audit: bool = False,
    cpu_limit: float | None = None,
    **options: Any,
) -> tuple[Estimate, dict[str, Array]]:
    """One trial for each seed. The `options` are those of the `Estimate`.

    With `judge`, that gets each trial's `doubts`, and the target's `remarks`. An `audit` may refuse
    the target. Its evaluations count as far as the budget has room. After `cpu_limit` seconds a
    trial ends with what it has reported, if anything.
    """
    is_single = sampler.single == "always" or sampler.single == "if cheap" and target.is_cheap
    target = target.for_trials(data_seeds, [child_seed(seed, _NOISE_BRANCH) for seed in seeds])
    rng, arguments = Streams(seeds, is_single), {**sampler.fixed, **settings}
    budget = arguments.pop("budget", np.inf) if sampler.searches else np.inf
    estimator = arguments.pop("estimator") if sampler.estimator else "pooled"
    seconds = cpu_limit and cpu_limit * rng.batch
    counted = Counted(view := sampler.view(target), is_single, budget, seconds)
    if estimator == "last_half":
        half = settings.get("T", budget) // 2
        options["unused"] = lambda done: 0 if counted.charged > budget / 2 else half - done
    rows = (
        rows_for(settings.get("T") or settings["budget"]) if trace and "budget" in settings else 0
    )
    watch = Trace(target, rng, lambda: counted.charged, rows) if trace else None
    out = Estimate(rng, view.readout(), estimator, trace=watch, tails=judge, **options)
    try:
        sampler.run(counted, rng, out, **arguments)
    except OutOfTime:  # before it had anything to report, so the trial is degenerate
        out.add(np.zeros((rng.batch, view.dim, 1)), Weights(np.full((rng.batch, 1), -np.inf)))
    if audit:
        room = (sampler.evaluations(settings, target) or 0) - counted.spent
        counted.evaluations += min(target.audit(), max(room, 0))
    if "log_z_se" in out.notes:
        out.notes["log_z_se"] = np.hypot(out.notes["log_z_se"], target.log_z_se)
    if not target.has_evidence:
        unknown = out.notes.keys() & {"log_z_se"} | {"log_z"}
        out.notes |= dict.fromkeys(unknown, np.full(rng.batch, np.nan))
    if judge:
        _judge(out, target, sampler.moves_seams)
    if cpu_limit:
        out.notes["out_of_time"] = np.full(rng.batch, counted.is_out_of_time)
    return out, {
        "evaluations": np.full(rng.batch, counted.evaluations),
        "gradient_evaluations": np.full(rng.batch, counted.gradient_evaluations),
        **out.results(),
    }


def _judge(out: Estimate, target: Target, moves_seams: bool) -> None:
    out.remarks, out.rejected = target.remarks(), target.rejected
    trials = zip(out.doubts, out.distrust(), *out.feature_moments(), strict=True)
    for own, of_weights, mean, variance in trials:
        of_target = target.doubts(mean, variance, moves_seams)
        out.remarks |= of_target
        has_a_diagnosis = any(text.startswith(PROBABLY_WRONG) for text in own)
        own += of_target.values()
        if of_weights and not has_a_diagnosis:
            own.append(of_weights)
    out.notes["distrusted"] = np.array(list(map(bool, out.doubts)))
