"""Picks and groups cells by their settings, for the rows and columns of a table."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from ...core.settings import canonical, resolve_name, show, spell, unknown_name
from .cell import Cell
from .section import Place, Section

_PLACEHOLDER = re.compile(r"\{(\w+)\}")


class Selector:
    """Cells are known by their index. If `strict`, a value that no cell has is an error."""

    def __init__(self, cells: list[Cell], strict: bool) -> None:
        self.cells, self.strict = cells, strict
        self.names = list(dict.fromkeys(name for cell in cells for name in cell.attributes))

    def name(self, spelled: Any, place: Place) -> str:
        found = resolve_name(spelled, self.names)
        return found or place.fail(unknown_name("setting", spelled, self.names))

    def select(self, among: Iterable[int], wanted: Section, spanning: bool) -> list[int]:
        """The cells with the wanted values. If `spanning`, also those that lack the setting."""
        chosen = list(among)
        for name in wanted:
            values = canonical(wanted.listed(name))
            for value in values if self.strict else ():
                if not any(name in c.attributes and c.has(name, [value]) for c in self.cells):
                    wanted.at(name).fail(f"no cell has {name}: {show(value)}; see --dry-run")
            cells = ((i, self.cells[i]) for i in chosen)
            chosen = [
                i for i, c in cells if (c.has(name, values) if name in c.attributes else spanning)
            ]
        return chosen

    def group(self, among: Iterable[int], by: list[str]) -> dict[tuple[Any, ...], list[int]]:
        """Cells by their spelled values of the attributes `by`, with None for one they lack."""
        groups: dict[tuple[Any, ...], list[int]] = {}
        for i in among:
            own = self.cells[i].attributes
            groups.setdefault(tuple(spell(own[k]) if k in own else None for k in by), []).append(i)
        return groups

    def varying(self, among: Iterable[int], names: Iterable[str]) -> list[str]:
        return [name for name in names if len(self.group(among, [name])) > 1]

    def expand(
        self, among: list[int], label: str, first: list[str], spanning: bool
    ) -> Iterator[tuple[str, set[int]]]:
        """A label and its cells for each combination of the settings in the label's placeholders.

        They are ordered by the settings `first`, and then by the others.
        """
        named = (name for name in _PLACEHOLDER.findall(label) if name in self.names)
        by = list(dict.fromkeys([*first, *named]))
        groups = self.group(among, by)
        whole = [values for values in groups if None not in values]
        partial = [values for values in groups if None in values and spanning]
        ranks = [
            {v: i for i, v in enumerate(dict.fromkeys(axis))} for axis in zip(*whole, strict=True)
        ]
        whole.sort(key=lambda values: [rank[v] for rank, v in zip(ranks, values, strict=True)])
        for values in whole:
            fits = (
                p for p in partial if all(a in (None, b) for a, b in zip(p, values, strict=True))
            )
            members = {i for each in (values, *fits) for i in groups[each]}
            words = dict(zip(by, values, strict=True))
            if "algorithm" in words:
                words["algorithm"] = self._called(words["algorithm"])
            yield _fill(label, words), members

    def _called(self, algorithm: str) -> str:
        """Its label, if it has only one."""
        labels = {cell.label for cell in self.cells if cell.job.sampler.name == algorithm}
        return labels.pop() if len(labels) == 1 else algorithm


def _fill(label: str, values: dict[str, str]) -> str:
    return _PLACEHOLDER.sub(lambda found: values.get(found[1], found[0]), label)
