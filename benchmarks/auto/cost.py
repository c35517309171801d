"""CPU time of `auto` on one problem, beside an earlier revision's. The two take turns.

    python -m benchmarks.auto.cost FILE.py NAME [--revision 6ff9edd]

FILE.py is as for `benchmarks.auto.hard`.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from aisbench.runtime.threads import ONE_THREAD

from ..common import show, show_machine
from ..timing.against import ROOT, checkout

# It runs on either revision. The first call loads the kernels.
TIMER = """
import runpy, sys, time, aisbench
file, name, seed = sys.argv[1:]
model = runpy.run_path(file)["PROBLEMS"][name].kwargs
aisbench.sample(**model, budget=10_000)
began = time.process_time()
aisbench.sample(**model, seed=int(seed))
print(time.process_time() - began)
"""


def seconds(source: Path | str, file: Path, name: str, seed: int) -> float:
    command = [sys.executable, "-W", "ignore", "-c", TIMER, str(file.resolve()), name, str(seed)]
    environment = os.environ | ONE_THREAD | {"PYTHONPATH": str(ROOT)}
    return float(subprocess.check_output(command, cwd=source, env=environment))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("file", type=Path)
    parser.add_argument("name")
    parser.add_argument("--revision", default="6ff9edd")
    parser.add_argument("--trials", type=int, default=3)
    parser.add_argument("--seed", type=int, default=1, help="that of the first trial")
    args = parser.parse_args()
    show_machine()
    seeds = range(args.seed, args.seed + args.trials)
    with checkout(args.revision) as earlier:
        times = [[seconds(at, args.file, args.name, s) for at in (earlier, ROOT)] for s in seeds]
    rows = [
        [seed, before, now, now / before] for seed, (before, now) in zip(seeds, times, strict=True)
    ]
    before, now = np.mean(times, axis=0)
    rows.append(["mean", before, now, now / before])
    show(f"CPU seconds on {args.name}", ["seed", args.revision, "now", "ratio"], rows)


if __name__ == "__main__":
    main()
