"""What `reduce: piloted` has run: pilot trials of each setting, and then the winner's others."""

from dataclasses import replace

from ...config.cell import Cell
from ...config.experiment import Experiment
from ...config.shares import PILOTS, SCORING, pilots_for
from ...execution.runner import Stage
from ...execution.store import Store
from .entries import Entry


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
        grids = (grid for entry in self._entries(None) for grid in entry.grids.values())
        cells = self._among_wanted({i for grid in grids if len(grid) > 1 for i in grid})
        return [replace(cell, share=PILOTS, trials=pilots_for(cell.trials)) for cell in cells]

    def scoring(self, store: Store | None, guess: bool = False) -> list[Cell]:
        """With `guess`, a grid's first setting stands in for a winner that is not known yet."""
        winners: set[int] = set()
        for entry in self._entries(store):
            firsts = {name: grid[0] for name, grid in entry.grids.items()} if guess else {}
            winners.update((firsts | entry.winners).values())
        return [replace(cell, share=SCORING) for cell in self._among_wanted(winners)]

    def _among_wanted(self, indices: set[int]) -> list[Cell]:
        cells = (self._experiment.cells[i] for i in sorted(indices))
        return [cell for cell in cells if cell in self._wanted]

    def _entries(self, store: Store | None) -> list[Entry]:
        if not self._measures:
            return []
        targets = self._experiment.plan()["targets"]
        cells = [
            (store and store.records(store.key_of(cell.job)), targets[cell.target_label])
            for cell in self._experiment.cells
        ]
        return [Entry(each, [cells[i] for i in each["cells"]]) for each in self._measures]
