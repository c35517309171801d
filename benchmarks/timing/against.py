"""CPU time of one trial of every cell of a config, by sampler, beside an earlier revision.

    python -m benchmarks.timing.against toy5 [--revision 6ff9edd] [--only KEY=VALUE ...]

Each side has a process of its own. They take turns cell by cell, so that a drifting machine is fair
to both. The table also says which samplers still give the same bits.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from aisbench.bench.config.cell import Cell
from aisbench.bench.request import Request
from aisbench.cli.run import wanted_cells
from aisbench.runtime.threads import ONE_THREAD

from ..common import show, show_machine

ROOT = Path(__file__).parents[2]
_TIMER = "benchmarks/timing/cell_timer.py"  # each revision has its own


@contextmanager
def timer(source: Path | str) -> Iterator[Callable[[dict[str, Any]], dict[str, Any]]]:
    """Times configs of one cell with the aisbench in the folder `source`."""
    with subprocess.Popen(
        [sys.executable, Path(source, _TIMER)],
        env=os.environ | ONE_THREAD | {"PYTHONPATH": str(source)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as child:

        def measure(request: dict[str, Any]) -> dict[str, Any]:
            print(json.dumps(request), file=child.stdin, flush=True)
            return json.loads(child.stdout.readline())

        yield measure


@contextmanager
def checkout(revision: str) -> Iterator[Path | str]:
    """A folder stands for itself, which keeps its compiled kernels from one call to the next."""
    if Path(revision, "aisbench").is_dir():
        yield Path(revision).resolve()
        return
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(
            ["git", "archive", revision, "aisbench", _TIMER], cwd=ROOT
        )
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield folder


def alone(cell: Cell) -> dict[str, Any]:
    job = cell.job
    given = {k: v for k, v in job.chosen.items() if k != "T" or "budget" not in job.chosen}
    return {
        "target": {"name": job.target.name, **job.target.settings},
        "algorithm": {"name": job.sampler.name, **given},
        "trace": job.trace,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("config")
    parser.add_argument("--revision", default="6ff9edd", help="a commit, or a checkout's folder")
    parser.add_argument("--only", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--by", action="append", default=[], help="a setting that splits the rows")
    parser.add_argument("--batch", type=int, default=16, help="most trials that advance together")
    args = parser.parse_args()
    cells = Request.read(args.config, None, 1, None, wanted_cells(args.only)).cells
    groups = defaultdict(list)
    show_machine()
    with checkout(args.revision) as folder, timer(folder) as old, timer(ROOT) as new:
        for cell in {cell.job.key: cell for cell in cells}.values():
            request = {"config": alone(cell), "batch": args.batch}
            own = (f"{k}={cell.attributes[k]}" for k in args.by if k in cell.attributes)
            pair = old(request), new(request)
            groups[" ".join([cell.job.sampler.name, *own])].append(pair)
    groups["all"] = [pair for pairs in groups.values() for pair in pairs]
    rows = []
    for name, pairs in groups.items():
        then, now = (sum(each["seconds"] for each in side) for side in zip(*pairs, strict=True))
        same = sum(a["first"] == b["first"] for a, b in pairs)
        rows.append([name, len(pairs), same, then, now, then / now])
    header = ["", "cells", "same bits", f"seconds at {args.revision}", "now", "times as fast"]
    show(f"{args.config} {' '.join(args.only)}", header, rows)


if __name__ == "__main__":
    main()
