"""What each step of `auto` earns over all the problems, by switching it off.

    python -m benchmarks.auto.ablation FILE.py... [--trials N] [--log RUNS.jsonl]

The arguments are as for `benchmarks.auto.hard`. A step's row is over the runs that it changes.
"""

import numpy as np

from ..common import show
from .hard import Outcome, outcomes, parser_of, runs_of
from .stages import STEPS

COLUMNS = ["without", "runs changed", "right with it", "without it", "error", "seconds", "lost"]


def _error(outcome: Outcome) -> float:
    """The largest, in log Z or a mean. One over 1 is no worse than another."""
    return min(np.fmax(abs(outcome.log_z_error), outcome.mean_error), 1)


def row(step: str, pairs: list[tuple[str, Outcome, Outcome]]) -> list[object]:
    """The error and the seconds are ratios, as geometric means."""
    pairs = [(name, a, b) for name, a, b in pairs if a.log_z_se != b.log_z_se]
    ratios = [(_error(b) / _error(a), b.seconds / a.seconds) for _, a, b in pairs] or [(1, 1)]
    lost = dict.fromkeys(name for name, a, b in pairs if a.is_right and not b.is_right)
    right = sum(a.is_right for _, a, _ in pairs), sum(b.is_right for *_, b in pairs)
    return [step, len(pairs), *right, *np.exp(np.log(ratios).mean(axis=0)), " ".join(lost)]


def main() -> None:
    args = parser_of(__doc__).parse_args()
    whole = outcomes(runs_of(args), args.log, args.jobs)
    rows = []
    for step, fields in STEPS.items():
        runs = [run for run, outcome in whole.items() if fields.keys() & outcome.read]
        lacking = outcomes([run._replace(without=step) for run in runs], args.log, args.jobs)
        pairs = zip(runs, lacking.values(), strict=True)
        rows.append(row(step, [(run.name, whole[run], other) for run, other in pairs]))
    show(f"{len(whole)} runs", COLUMNS, rows, ".2g")


if __name__ == "__main__":
    main()
