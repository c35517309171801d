"""What `reduce: piloted` has run: pilot trials of each setting, and then the winner's others."""

import logging
from dataclasses import dataclass, replace

from ...config.cell import Cell
from ...config.experiment import Experiment
from ...config.shares import PILOTS, SCORING, pilots_for, scoring_for
from ...run.runner import Stage, tasks_for
from ...store import Store
from .entries import Data, grids_among
from .metrics import seen_as
from .tuning import best_pilot

_log = logging.getLogger("aisbench")


@dataclass(frozen=True)
class _Grid:
    """The cells among which an entry chooses for one target."""

    cells: list[Cell]
    target: Data
    of: str | None  # the integrand that it chooses by

    @property
    def rivals(self) -> list[Cell]:
        """The cells that need pilots. A lone setting needs none."""
        return self.cells if len(self.cells) > 1 else []

    def winner(self, store: Store | None) -> Cell | None:
        """None until the stored pilots tell it."""
        records = [store.records(cell.job.key) if store else None for cell in self.cells]
        seen = [seen_as(self.of, own, self.target) for own in records]
        place = best_pilot([own for own, _ in seen], seen[0][1])
        return None if place is None else self.cells[place]

    def earned(self, winner: Cell, store: Store) -> int:
        """Its trials that score. They keep pace with unfinished pilots, which may overturn it."""
        pilots = tasks_for([_as_pilot(cell) for cell in self.rivals], store)
        paces = [scoring_for(task.wanted - task.left) for task in pilots if task.left]
        return min([winner.trials, *paces])


def _as_pilot(cell: Cell) -> Cell:
    return replace(cell, share=PILOTS, trials=pilots_for(cell.trials))


def _distinct_grids(experiment: Experiment, measures: list[Data]) -> list[_Grid]:
    """Each once, however many columns show it."""
    if not measures:
        return []
    by_label = experiment.plan()["targets"]
    targets = [by_label[cell.target_label] for cell in experiment.cells]
    grids = dict.fromkeys(
        (tuple(grid), measure["of"])
        for measure in measures
        for grid in grids_among({i: targets[i] for i in measure["cells"]}).values()
    )
    return [_Grid([experiment.cells[i] for i in grid], targets[grid[0]], of) for grid, of in grids]


class Stages:
    """Some cells of an experiment, by the stage of a run in which they get their trials."""

    def __init__(self, experiment: Experiment, cells: list[Cell]) -> None:
        self._name, self._wanted = experiment.name, set(cells)
        entries = [entry for table in experiment.tables for entry in table["entries"]]
        measures = [entry for entry in entries if entry["reduce"] == "piloted"]
        self._grids = _distinct_grids(experiment, measures)

        piloted = {i for entry in measures for i in entry["cells"]}
        others = {i for entry in entries if entry["reduce"] != "piloted" for i in entry["cells"]}
        only_piloted = {experiment.cells[i] for i in piloted - others}
        # Other tables need these with all their trials.
        self.plain = [cell for cell in cells if cell not in only_piloted]

        rivals = dict.fromkeys(cell for grid in self._grids for cell in grid.rivals)
        self.pilots = [_as_pilot(cell) for cell in rivals if cell in self._wanted]

    def in_turn(self) -> dict[str, Stage]:
        stages: dict[str, Stage] = {self._name: lambda _: self.plain}
        if self._grids:
            stages[f"{self._name}, pilot trials"] = lambda _: self.pilots
            stages[f"{self._name}, scoring trials"] = self._scoring
        return stages

    def foreseen(self, store: Store | None) -> list[Cell]:
        """The trials that will score. A grid's first setting stands in for an unknown winner."""
        winners = dict.fromkeys(grid.winner(store) or grid.cells[0] for grid in self._grids)
        return [replace(cell, share=SCORING) for cell in winners if cell in self._wanted]

    def _scoring(self, store: Store) -> list[Cell]:
        """The winners so far."""
        cells, undecided = [], []
        for grid in self._grids:
            winner = grid.winner(store)
            if winner is None:
                undecided += [cell for cell in grid.cells if cell in self._wanted]
            elif winner in self._wanted:
                cells.append(replace(winner, share=SCORING, trials=grid.earned(winner, store)))
        if undecided:
            _log.warning(
                f"{len(set(undecided))} cell(s), such as {undecided[0]}, are not scored until "
                "every setting of their grid has a pilot trial"
            )
        return cells
