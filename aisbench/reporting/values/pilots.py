"""What `reduce: piloted` has run: pilot trials of each setting, and then the winner's others."""

import logging
from collections.abc import Iterator
from dataclasses import replace

from ...config.cell import Cell
from ...config.experiment import Experiment
from ...config.shares import PILOTS, SCORING, pilots_for, scoring_for
from ...execution.runner import Stage
from ...execution.store import Store
from .entries import Entry

_log = logging.getLogger("aisbench")


class Stages:
    """Some cells of an experiment, by the stage of a run in which they get their trials."""

    def __init__(self, experiment: Experiment, cells: list[Cell]) -> None:
        self._experiment, self._wanted = experiment, set(cells)
        entries = [entry for table in experiment.tables for entry in table["entries"]]
        self._measures = [entry for entry in entries if entry["reduce"] == "piloted"]
        piloted = {i for entry in self._measures for i in entry["cells"]}
        others = {i for entry in entries if entry["reduce"] != "piloted" for i in entry["cells"]}
        only_piloted = {experiment.cells[i] for i in piloted - others}
        self.plain = [cell for cell in cells if cell not in only_piloted]

    @property
    def later(self) -> dict[str, Stage]:
        """What follows the `plain` cells, which other tables need with all their trials."""
        if not self._measures:
            return {}
        return {"pilot trials": lambda _: self.pilots(), "scoring trials": self.scoring}

    def pilots(self) -> list[Cell]:
        """A setting that has no rival needs none."""
        cells = (cell for grid, _ in self._grids(None) if len(grid) > 1 for cell in grid)
        wanted = (cell for cell in dict.fromkeys(cells) if cell in self._wanted)
        return [replace(cell, share=PILOTS, trials=pilots_for(cell.trials)) for cell in wanted]

    def scoring(self, store: Store) -> list[Cell]:
        """The winners so far."""
        cells, undecided = [], []
        for grid, winner in self._grids(store):
            if winner is None:
                undecided += [cell for cell in grid if cell in self._wanted]
            elif winner in self._wanted:
                cells.append(replace(winner, share=SCORING, trials=_earned(winner, grid, store)))
        if undecided:
            _log.warning(
                f"{len(set(undecided))} cell(s), such as {undecided[0]}, are not scored until "
                "every setting of their grid has a pilot trial"
            )
        return cells

    def foreseen(self, store: Store | None) -> list[Cell]:
        """The trials that will score. A grid's first setting stands in for an unknown winner."""
        winners = dict.fromkeys(winner or grid[0] for grid, winner in self._grids(store))
        return [replace(cell, share=SCORING) for cell in winners if cell in self._wanted]

    def _grids(self, store: Store | None) -> Iterator[tuple[list[Cell], Cell | None]]:
        """The cells among which an entry chooses, and their winner if the store tells it."""
        if not self._measures:
            return
        cells, targets = self._experiment.cells, self._experiment.plan()["targets"]
        records = [store.records(store.key_of(cell.job)) if store else None for cell in cells]
        for measure in self._measures:
            own = [(records[i], targets[cells[i].target_label]) for i in measure["cells"]]
            entry = Entry(measure, own)
            winners = {name: cells[i] for name, i in entry.winners.items()}
            for name, grid in entry.grids.items():
                yield [cells[i] for i in grid], winners.get(name)


def _earned(winner: Cell, grid: list[Cell], store: Store) -> int:
    """Its trials that score. They keep pace with unfinished pilots, which may yet overturn it."""
    counts = {cell: int(PILOTS.holds(store.stored(cell.job.key)).sum()) for cell in grid}
    unfinished = [count for cell, count in counts.items() if count < pilots_for(cell.trials)]
    if len(grid) == 1 or not unfinished:
        return winner.trials
    return min(winner.trials, scoring_for(min(unfinished)))
