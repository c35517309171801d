"""Other readings of the rows that differ from a paper, each held against the whole printed row.

    python -m benchmarks.papers.readings [GROUP ...]

A reading is looked for on every other column with one seed, and confirmed on the rest with another.
The verdicts are those of `compare`, without its explanations.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from aisbench.bench.report.judge.published import paper_trials, printed
from aisbench.bench.report.judge.verdicts import judge, rounding
from aisbench.bench.report.values import replicates
from aisbench.core.target import Target
from aisbench.kernels import Array
from aisbench.samplers import SAMPLERS
from aisbench.targets import TARGETS
from aisbench.toolkit.harness.spec import Sampler
from aisbench.toolkit.harness.trials import run_trials

from ..common import show
from . import variants as other

SEEDS = 101, 202  # for finding and for confirming; the configs use neither
MARKS = {"agrees": "", "unresolved": "?", "differs": " ✗"}


@dataclass(frozen=True)
class Group:
    """`columns` gives each printed column's settings, and a reading its sampler and its changes."""

    table: str
    row: str
    target: str
    settings: dict[str, Any]
    columns: dict[str, dict[str, Any]]
    readings: dict[str, tuple[Sampler, dict[str, Any]]]
    trials: int = 100
    score: Callable[[dict[str, Array], Array], Array] = lambda r, true: (
        (r["mean"] - true)[:, 0] ** 2
    )


def like(
    name: str, run: Callable[..., None] | None = None, **changes: Any
) -> tuple[Sampler, dict[str, Any]]:
    return (replace(SAMPLERS[name], run=run) if run else SAMPLERS[name]), changes


def averaged(results: dict[str, Array], true: Array) -> Array:
    return ((results["mean"] - true) ** 2).mean(axis=1)


def sigmas(*values: Any) -> dict[str, dict[str, Any]]:
    named = {f"sigma={value}": {"sigma": value} for value in values if value != "U"}
    return named | ({"sigma=U(1,10)": {"sigma": {"uniform": [1, 10]}}} if "U" in values else {})


APIS_SIGMAS = sigmas(0.5, 1, 2, 3, 5, 7, 10, 20, 70, "U")
MIS = {
    "as configured": like("mis"),
    "weights that underflow": like("mis", underflow="stay"),
    "a floor under the weights": like("mis", underflow="floor"),
    "each iteration normalised": like("mis", estimator="cloud"),
    "each proposal normalised": like("mis", other.mis_by_proposal),
    "Z known": like("mis", other.mis_with_known_z),
    "half the samples": like("mis", T=1000),
    "DM in pairs": like("mis", weighting={"groups": 50}),
}
PMC = {
    "as configured": like("pmc"),
    "pooled": like("pmc", estimator="pooled"),
    "2e5 samples": like("pmc", T=400),
    "systematic resampling": like("pmc", resampling="systematic"),
    "residual resampling": like("pmc", resampling="residual"),
    "second half pooled": like("pmc", estimator="last_half"),
    "scales drawn anew": like("pmc", other.pmc_with_fresh_scales),
}
SMC = {
    "pooled": like("smc"),
    "resampled particles": like("smc", estimator="cloud"),
    "each iteration normalised": like("smc", other.smc_by_iteration),
    "particles after their moves": like("smc", other.smc_after_moves),
    "last iteration": like("smc", estimator="last"),
}
AMIS = {
    "as configured": like("amis"),
    "one scale for both coordinates": like("amis", other.amis_with_one_scale),
    "the range's middle": like("amis", other.amis_at_the_middle),
}
TEN_D = {
    f"N={N} sigma={s}": {"N": N, "T": 200_000 // N, "sigma": s}
    for N in (100, 1000)
    for s in (1, 5, 20)
}
WIDE = {"init": {"uniform": [-6, 6]}, "underflow": "floor"}
TEMPERED = WIDE | {"anneal": {"widths": [2, 1.5, 1.125, 1]}}
LAST = {"estimator": "last_half", "sigma": 1, "N": 50, "K": 20, "T": 20}
GROUPS = {
    "mis-3": Group("apis-table-3", "MIS", "toy5", {"T": 2000}, APIS_SIGMAS, MIS, 500),
    "mis-4": Group(
        "apis-table-4",
        "MIS",
        "toy5",
        {"T": 2000, "init": {"uniform": [-20, 20]}},
        APIS_SIGMAS,
        MIS,
        500,
    ),
    "pmc": Group(
        "apis-table-3",
        "PMC N=500",
        "toy5",
        {"N": 500, "T": 2000, "estimator": "cloud"},
        APIS_SIGMAS,
        PMC,
    ),
    "pmc-2000": Group(
        "apis-table-3",
        "PMC N=2000",
        "toy5",
        {"N": 2000, "T": 2000, "estimator": "cloud"},
        APIS_SIGMAS,
        PMC | {"2e5 samples": like("pmc", T=100)},
    ),
    "smc-3": Group(
        "improving-pmc-table-3",
        "SMC N=100",
        "toy5",
        {"T": 2000, "underflow": "floor"},
        sigmas(1, 2, 5, 10, 20, 70),
        SMC,
        200,
        averaged,
    ),
    "smc-4": Group("improving-pmc-table-4", "SMC", "wide_mixture", WIDE, TEN_D, SMC, 100, averaged),
    "tempered": Group(
        "improving-pmc-table-4",
        "SMC tempered",
        "wide_mixture",
        TEMPERED,
        TEN_D,
        {k: SMC[k] for k in ("pooled", "resampled particles", "last iteration")},
        100,
        averaged,
    ),
    "amis": Group(
        "survey-table-6", "AMIS", "toy5", {"K": 5000, "T": 40}, sigmas(1, 5, 10, "U"), AMIS, 200
    ),
}


def results_of(
    sampler: Sampler, target: Target, given: dict[str, Any], seed: int | list[int], trials: int
) -> dict[str, Array]:
    settings = sampler.complete(given, target)
    seeds, size = np.random.SeedSequence(seed).spawn(trials), sampler.together(settings, target.dim)
    parts = (seeds[i : i + size] for i in range(0, trials, size))
    results = [run_trials(sampler, target, settings, part, part)[1] for part in parts]
    return {name: np.concatenate([each[name] for each in results]) for name in results[0]}


def values_of(group: Group, sampler: Sampler, given: dict[str, Any], seed: int) -> Array:
    target = TARGETS[group.target]()
    values = group.score(results_of(sampler, target, given, seed, group.trials), target.truth()[0])
    return values[np.isfinite(values)]


def verdict(values: Array, text: str, size: int, share: bool = False) -> str:
    draws = replicates.replicates(values, "mean", share, size, np.random.default_rng(0))
    return marked(values.mean(), len(values), draws, text, size)


def marked(value: float, trials: int, draws: Array, text: str, size: int) -> str:
    """Our value, with the verdict of these reruns on the printed `text`."""
    entry = {"trials": trials, "interval": replicates.interval(draws)}
    return f"{value:.3g}{MARKS[judge(entry, float(text), rounding(text), size)]}"


def run(name: str) -> None:
    group = GROUPS[name]
    texts = [printed(group.table)[group.row, column] for column in group.columns]
    rows = [["printed", *texts, "", ""]]
    for reading, (sampler, changes) in group.readings.items():
        found = [
            verdict(
                values_of(group, sampler, group.settings | own | changes, SEEDS[c % 2]),
                text,
                paper_trials(group.table),
            )
            for c, (own, text) in enumerate(zip(group.columns.values(), texts, strict=True))
        ]
        rows.append(
            [reading, *found, *(sum("✗" in text for text in found[half::2]) for half in (0, 1))]
        )
    show(f"{group.table}, {group.row}", ["", *group.columns, "differ: finding", "confirming"], rows)


def nonlinear_mpmc(trials: int = 1500) -> None:
    """The share of each group of outcomes, under other rules for a numerical failure."""
    table, target, rows = "nonlinear-mpmc-table-4", TARGETS["narrow_mixture"](), []
    sampler, edges = like("mixture_pmc", other.mixture_pmc_noting_drops)[0], [0.1, 10**0.5, 745]
    given = {"components": 5, "T": 20, "sigma": 10**0.5, "init": {"normal": [0, 10**0.5]}}
    for row, update in ("NL MPMC", "plain"), ("NL RB-MPMC", "rao_blackwell"):
        own = given | {"update": update, "transform": {"clip": "sqrt"}}
        results = results_of(sampler, target, own, SEEDS[0], trials)
        kl, failed, alive = results["kl"], results["failed"], results["alive"]
        texts = [printed(table)[row, f"group {n} %"] for n in (1, 2, 3, 4)]
        rows.append([row, "printed", *texts])
        rules = {
            "as configured": alive < 0,
            "a component is dropped": failed > 0,
            "one component is left": alive == 1,
        }
        for rule, is_failure in rules.items():
            groups = np.where(is_failure, 3, np.searchsorted(edges, kl))
            rows.append(
                [
                    row,
                    rule,
                    *(verdict(100.0 * (groups == n), t, 10_000, True) for n, t in enumerate(texts)),
                ]
            )
    show(table, ["", "a failure is", "group 1", "group 2", "group 3", "group 4"], rows)


def gramis(trials: int = 50) -> None:
    rows = [
        ["printed", *(printed("gramis-table-5")[f"dim={dim}", "GRAMIS"] for dim in (5, 20, 50))]
    ]
    for strength in 0, 0.05, 1:
        rows.append([f"repulsion {strength}"])
        for dim, text in zip((5, 20, 50), rows[0][1:], strict=True):
            target, sampler = TARGETS["banana"](dim=dim), SAMPLERS["gramis"]
            results = results_of(sampler, target, LAST | {"repulsion": strength}, SEEDS[0], trials)
            rows[-1].append(verdict(averaged(results, 0), text, 100))
    show("gramis-table-5, GRAMIS", ["", "dim=5", "dim=20", "dim=50"], rows)


if __name__ == "__main__":
    special = {"nonlinear": nonlinear_mpmc, "gramis": gramis}
    with threadpool_limits(1):
        for each in sys.argv[1:] or [*GROUPS, *special]:
            special[each]() if each in special else run(each)
