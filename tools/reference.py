"""Brings `results/reference` up to date, running only what it lacks.

    python tools/reference.py [CONFIG ...] [--trials N] [--only KEY=VALUE] [--time 1h]

An entry is carried over while its cells, their numerics versions and its measure stand, and it has
its `reference_trials`. The other cells run into `results/full`, resumably. Whatever is stored there
replaces the entries that have fewer trials.

An entry over several targets needs the trials of all, so that one new cell would cost a day of the
nested samplers' time. `dear_trials` therefore keeps theirs, and a new store starts from those.
"""

import argparse
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from aisbench.bench.config.experiment import bundled
from aisbench.bench.report.render.files import write_summary
from aisbench.bench.report.results import Found, reference_folder
from aisbench.bench.report.values.baselines import borrow, lacking
from aisbench.bench.request import Request
from aisbench.bench.store import STORE_NAME
from aisbench.cli.run import wanted_cells
from aisbench.core.settings import seconds_in
from aisbench.runtime.pools.local import LocalPool

DEAR_TRIALS = Path(__file__).with_name("dear_trials")
_ONLY_THE_DEAR = """
    DELETE FROM cells WHERE json_extract(identity, '$.algorithm') NOT IN ('nautilus', 'dynesty');
    DELETE FROM trials WHERE cell NOT IN (SELECT id FROM cells);
    DELETE FROM runs WHERE id NOT IN (SELECT run FROM trials);
    DELETE FROM plan;
    VACUUM"""


def _trials_in(store: Path) -> set[tuple[str, bytes]]:
    with closing(sqlite3.connect(store)) as db:
        return set(db.execute("SELECT key, record FROM trials JOIN cells ON cell = id"))


def update(name: str, args: argparse.Namespace) -> None:
    dear, store = DEAR_TRIALS / f"{name}.sqlite", args.store / name / STORE_NAME
    if dear.exists() and not store.exists():
        store.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(dear, store)
    if dear.exists() and not _trials_in(dear) <= _trials_in(store):
        raise SystemExit(f"{store} lacks trials that {dear} keeps; move it away")
    request = Request.read(name, args.store / name, "reference", None, wanted_cells(args.only))
    folder, chosen = args.out / name, {cell.job.key for cell in request.cells}
    old = Found(folder, name).summary() if folder.is_dir() else {"tables": [], "cells": []}
    cells = [replace(c, trials=min(c.trials, args.trials)) for c in request.experiment.cells]
    experiment = borrow(replace(request.experiment, cells=cells), old)
    cells = [cell for cell in lacking(experiment, in_full=True) if cell.job.key in chosen]
    request = replace(request, experiment=experiment, cells=cells)
    print(f"{name}: {request.work().notes[0]}", flush=True)
    if args.dry_run:
        return
    with closing(LocalPool(args.jobs)) as pool:
        _, errors = request.execute(pool, args.time)
    if errors:
        raise SystemExit("\n".join(errors))
    summary = Found(request.folder, name).summary(intervals=True, curves=True)
    entries = [entry for table in summary["tables"] for entry in table["entries"]]
    if any([entry.pop("reference", False) for entry in entries]):  # noqa: C419 - pops them all
        summary["runs"][:0] = [run for run in old["runs"] if run not in summary["runs"]]
        summary.pop("studies", None)  # they would lack the rows that were carried over
    write_summary(summary, folder)
    if dear.exists() and {cell.job.sampler.name for cell in cells} & {"nautilus", "dynesty"}:
        with closing(sqlite3.connect(shutil.copy(store, dear))) as db:
            db.executescript(_ONLY_THE_DEAR)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("configs", nargs="*")
    parser.add_argument("--trials", type=int, default=10**15, help="at most this many for now")
    parser.add_argument("--only", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--time", type=seconds_in, help="for each config")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--store", type=Path, default=Path("results/full"))
    parser.add_argument("--out", type=Path, default=reference_folder())
    parser.add_argument("--dry-run", action="store_true")
    arguments = parser.parse_args()
    for config in arguments.configs or bundled():
        update(config, arguments)
