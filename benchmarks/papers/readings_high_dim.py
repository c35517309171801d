"""Other readings of APIS Table V, each held against all the printed values of one sampler.

    python -m benchmarks.papers.readings_high_dim [SAMPLER ...]

A reading is looked for in one dimension with one seed. If it fits there, it is run in the other
with another seed. In 10-D, where the coordinates are not alike, the first is also scored by itself.
"""

import sys

import numpy as np
from threadpoolctl import threadpool_limits

from aisbench.bench.config.experiment import load_config
from aisbench.bench.report.judge.published import paper_trials, printed
from aisbench.bench.report.values import replicates
from aisbench.kernels import Array
from aisbench.targets import TARGETS

from ..common import show
from . import variants as other
from .readings import MARKS, SEEDS, like, marked, results_of

TABLE, TRIALS = "apis-table-5", 100
CONFIGURED, SWAPPED = "as configured", "the two initial ranges swapped"
SWAPPED_INIT = {10: {"uniform": [-6, 6]}, 30: {"uniform": [-10, 10]}}
LOOKED_FOR_IN_10_D = "PMC", "mixture PMC", "AMIS"  # the others differ in 30-D alone
READINGS = {
    "PMC": {
        CONFIGURED: like("pmc"),
        SWAPPED: like("pmc"),
        "pooled": like("pmc", estimator="pooled"),
        "second half pooled": like("pmc", estimator="last_half"),
        "DM weights": like("dm_pmc", weighting="dm"),
        "scales drawn anew": like("pmc", other.pmc_with_fresh_scales),
    },
    "mixture PMC": {
        CONFIGURED: like("mixture_pmc"),
        SWAPPED: like("mixture_pmc"),
        "plain update": like("mixture_pmc", update="plain"),
        "last iteration": like("mixture_pmc", estimator="last"),
        "K=1e5": like("mixture_pmc", K=100_000, T=4),
    },
    "AMIS": {CONFIGURED: like("amis")},
    "APIS": {
        "weights that underflow": like("apis", underflow="stay"),
        "a floor under the weights": like("apis", underflow="floor"),
    },
    "MAPIS": {"weights that underflow": like("mapis", underflow="stay")},
}


def errors_of(label: str, name: str, dim: int, seed: int) -> Array:
    """`(cells, trials, dim)` squared errors."""
    target, (sampler, changes) = TARGETS["apis_mixture"](dim=dim), READINGS[label][name]
    if name == SWAPPED:
        changes = changes | {"init": SWAPPED_INIT[dim]}
    jobs = [
        cell.job
        for cell in load_config("apis-high-dim").cells
        if cell.label == label and cell.job.target.settings.get("dim", 10) == dim
    ]
    means = [
        results_of(sampler, target, job.chosen | changes, [seed, number], TRIALS)["mean"]
        for number, job in enumerate(jobs)
    ]
    return (np.array(means) - target.truth()[0]) ** 2


def verdicts(label: str, dim: int, values: Array) -> list[str]:
    """Of the best and the average of the `(cells, trials)` values."""
    size, rng, found = paper_trials(TABLE), np.random.default_rng(0), []
    draws = [replicates.replicates(own, "mean", False, size, rng) for own in values]
    for row, reduce in ("best", np.min), ("average", np.mean):
        text = printed(TABLE)[f"dim={dim} {row}", label]
        found.append(marked(reduce(values.mean(axis=1)), TRIALS, reduce(draws, axis=0), text, size))
    return found


def run(label: str) -> None:
    here, there = (10, 30) if label in LOOKED_FOR_IN_10_D else (30, 10)
    names = [f"dim={dim} {row}" for dim in (here, there) for row in ("best", "average")]
    rows = [["printed", "", *(printed(TABLE)[name, label] for name in names)]]
    for name in READINGS[label]:
        errors = errors_of(label, name, here, SEEDS[0])
        scores = {"all": errors.mean(axis=2)} | ({"first": errors[..., 0]} if here == 10 else {})
        found = {key: verdicts(label, here, values) for key, values in scores.items()}
        fits = any(MARKS["differs"] not in "".join(texts) for texts in found.values())
        confirmed = ["", ""]
        if fits and name != CONFIGURED:  # for which the reference results have the other dimension
            confirmed = verdicts(label, there, errors_of(label, name, there, SEEDS[1]).mean(axis=2))
        rows += [[name, key, *texts, *confirmed] for key, texts in found.items()]
    show(f"{TABLE}, {label}", ["", "coordinates", *names], rows)


if __name__ == "__main__":
    with threadpool_limits(1):
        for each in sys.argv[1:] or READINGS:
            run(each)
