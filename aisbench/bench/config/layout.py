"""Resolves a config's `tables:` into rows, columns and the cells behind each entry."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from annotated_types import MinLen

from ...core.settings import (
    Expected,
    Natural,
    Real,
    Setting,
    Settings,
    Text,
    resolve_name,
    show,
    unknown_name,
)
from .cell import Cell
from .entries import LABEL
from .grid import Targets
from .section import Place, Section
from .selectors import Selector

METRICS = (
    *("mse", "spread_mse", "relative_error", "variance", "mean", "std", "rank", "failed"),
    *("relative_mse", "squared_bias", "mse_over_mean", "mse_over_moment"),
    *("z", "z_mse", "inverse_z_mse", "z_relative_error", "log_z_mse"),
    *("log_z_error", "mean_error", "deviation_error", "right", "covered"),
    *("ess", "ness", "max_weight", "kl"),
    *("evaluations", "gradient_evaluations", "seconds", "cpu_seconds"),
)
_NEED_MEAN = {
    "spread_mse",
    "mse_over_mean",
    "relative_error",
    "rank",
    "relative_mse",
    "squared_bias",
}
_NEED_Z = {"z_mse", "inverse_z_mse", "z_relative_error", "log_z_mse", "log_z_error", "covered"}
_NEED_DEVIATIONS = {"failed", "mean_error", "deviation_error", "right", "mse_over_moment"}
_NEED_SPREAD = {"spread_mse", "std", *_NEED_DEVIATIONS}
TUNING = ("tuned", "piloted")

# What the plan keeps of the printed table that a table names, given the top level, that table, and
# its resolved rows and columns.
ReadPrinted = Callable[[Section, Section, dict[str, Any]], dict[str, Any]]


def _choice(name: str, words: tuple[str, ...], default: str | None) -> Setting:
    return Setting(name, Annotated[Literal[words], Expected(f"one of {', '.join(words)}")], default)


_MEASURE = (
    _choice("metric", METRICS, "mse"),
    _choice("statistic", ("mean", "median", "std", "variance", "max"), "mean"),
    _choice("reduce", ("best", "worst", "average", "tuned", "piloted"), None),
    Setting(
        "components",
        Annotated[list[Natural], MinLen(1), Expected("a list of coordinates, from 0")],
        None,
    ),
    Setting(
        "between",
        Annotated[tuple[float, float], Expected("[low, high], which may be -.inf and .inf")],
        None,
    ),
    Setting("scale", Real, 1),
    Setting("of", Annotated[str, Expected("the name of an integrand, or mean")], None),
)
_MEASURE_KEYS = [each.name for each in _MEASURE]
_TITLE, PUBLISHED = Setting("title", Text, ""), Setting("published", Text, None)
_TABLE_KEYS = ["title", "published", "where", "rows", "columns", "sort", "versus", *_MEASURE_KEYS]


@dataclass
class _Line:
    """A row or a column."""

    label: str
    cells: set[int]
    measure: Settings
    place: Place


def read_tables(
    top: Section, cells: list[Cell], targets: Targets, read_printed: ReadPrinted | None
) -> list[dict[str, Any]]:
    """Without `tables:`, each target gets a table of its MSE, with a column for each sigma.

    A config that extends another may leave rows, columns or whole tables of that one empty.
    """
    selector = Selector(cells, strict=top.at("tables").file == top.place.file)
    tables = []
    for value in top.listed("tables") if "tables" in top else [{}]:
        table = Section.of(value, top.at("tables"), "tables").only(_TABLE_KEYS, "key of a table")
        where = Section.of(table.get("where", {}), table.at("where"), "where")
        chosen = selector.select(range(len(cells)), where.only(selector.names, "setting"), True)
        stem, title = table.read(PUBLISHED), table.read(_TITLE)
        parts = {("",): chosen}
        if chosen and "rows" not in table and "columns" not in table:
            parts = selector.group(chosen, ["target"])
        for (target,), part in parts.items():
            own = f"{title}: {target}" if title and len(parts) > 1 else title or target
            body = _Table(table, selector, part, targets).resolve()
            if body["entries"]:
                printed = read_printed(top, table, body) if stem and read_printed else {}
                tables.append({"title": own, "published": stem, **body, **printed})
            elif selector.strict:
                table.place.fail("this table is empty: no cell is in both a row and a column")
    return tables or read_tables(top.without(["tables"]), cells, targets, read_printed)


class _Table:
    def __init__(
        self, table: Section, selector: Selector, chosen: list[int], targets: Targets
    ) -> None:
        self._table, self._selector, self._chosen = table, selector, chosen
        self._cells, self._targets = selector.cells, targets

    def resolve(self) -> dict[str, Any]:
        table = self._table
        declared = table.listed("rows") if "rows" in table else []
        tunes = any(
            isinstance(each, Mapping) and each.get("reduce") in TUNING
            for each in (table, *declared)
        )
        if "columns" in table:
            columns = self._lines("columns", table.listed("columns"))
        elif (
            not tunes and len(self._selector.group(self._chosen, ["sigma"]).keys() - {(None,)}) > 1
        ):
            columns = self._lines("columns", ["sigma"])
        else:
            columns = [_Line("value", set(self._chosen), {}, table.place)]
        rows, left = [], self._chosen
        if "rows" in table:
            rows = self._lines("rows", declared)
            shown = set().union(*(row.cells for row in rows))
            left = [i for i in left if self._cells[i].added and i not in shown]
        rows += self._automatic_rows(left, columns, {row.label for row in rows})
        return {
            **self._position("sort", "column", columns),
            **self._position("versus", "row", rows),
            "rows": [row.label for row in rows],
            "columns": [column.label for column in columns],
            "entries": [
                {"row": r, "column": c, **self._entry(row, column)}
                for r, row in enumerate(rows)
                for c, column in enumerate(columns)
                if not row.cells.isdisjoint(column.cells)
            ],
        }

    def _position(self, key: str, kind: str, lines: list[_Line]) -> dict[str, int]:
        """Of the row or column whose label this key gives, if it gives one."""
        labels, wanted = [line.label for line in lines], self._table.read(Setting(key, Text, None))
        if (found := wanted and resolve_name(wanted, labels)) in labels:
            return {key: labels.index(found)}
        if wanted is not None and self._selector.strict:
            self._table.at(key).fail(f"{key}: {unknown_name(kind, wanted, labels)}")
        return {}

    def _lines(self, key: str, declared: list[Any]) -> list[_Line]:
        place, lines = self._table.at(key), {}
        for each in declared:
            if isinstance(each, str):
                name = self._selector.name(each, place)
                plain = name in ("algorithm", "label", "target")
                each = {"label": f"{{{name}}}" if plain else f"{name}={{{name}}}"}
            for line in self._expand(Section.of(each, place, key), spanning=key == "columns"):
                if line.label in lines:
                    line.place.fail(f"two {key} are labelled {line.label!r}; give each its own")
                lines[line.label] = line
        return list(lines.values())

    def _expand(self, declared: Section, spanning: bool) -> list[_Line]:
        selector, own_keys = self._selector, ["label", "by", *_MEASURE_KEYS]
        declared = declared.only([*own_keys, *selector.names], "key")
        wanted = declared.without(own_keys)
        default = " ".join(f"{name}={show(value)}" for name, value in wanted.items())
        named = [declared[key] for key in ("metric", "of") if key in declared]
        label = declared.read(LABEL) or default or " of ".join(map(str, named)) or "value"
        order = declared.listed("by") if "by" in declared else []
        first = [selector.name(name, declared.at("by")) for name in order]
        found = selector.expand(
            selector.select(self._chosen, wanted, spanning), label, first, spanning
        )
        return [
            _Line(text, members, self._measure(declared), declared.place) for text, members in found
        ]

    def _automatic_rows(
        self, left: list[int], columns: list[_Line], taken: set[str]
    ) -> list[_Line]:
        """A row for each label, split by whichever settings still vary within a column."""
        rows, selector = [], self._selector
        for (label, _), members in selector.group(left, ["label", "algorithm"]).items():
            own = {k: 0 for i in members for k in ("target", *self._cells[i].settings)}
            if all(self._cells[i].budget for i in members):
                own.pop("T", None)  # it follows from the others
            parts = (column.cells.intersection(members) for column in columns)
            varying = {name for part in parts for name in selector.varying(part, own)}
            by = [] if "reduce" in self._table else [name for name in own if name in varying]
            for values, group in selector.group(members, by).items():
                pairs = zip(by, values, strict=True)
                text = " ".join([label, *(f"{k}={v}" for k, v in pairs if v is not None)])
                while text in taken:
                    text += "'"
                taken.add(text)
                rows.append(_Line(text, set(group), {}, self._table.place))
        return rows

    def _entry(self, row: _Line, column: _Line) -> Settings:
        members = sorted(row.cells & column.cells)
        measure = {each.name: each.default for each in _MEASURE}
        measure |= self._measure(self._table) | column.measure | row.measure
        if len(members) > 1 and not measure["reduce"]:
            where = f"{row.label!r} under {column.label!r} holds {len(members)} cells"
            if varying := self._selector.varying(members, self._selector.names):
                row.place.fail(
                    f"{where}, which differ in {', '.join(varying)}; select one, or add reduce: "
                    "best, worst or average"
                )
            row.place.fail(f"{where} of the same name; give each algorithm a label of its own")
        for i in members:
            self._check(measure, self._cells[i], row.place)
        return {"cells": members, **measure}

    def _check(self, measure: Settings, cell: Cell, place: Place) -> None:
        metric, target = measure["metric"], self._targets.by_label[cell.target_label][1]
        integrand = self._targets.integrands[cell.target_label].get(measure["of"])
        name, size = (
            (measure["of"], integrand.recipe.size) if integrand else (cell.target_label, target.dim)
        )
        if max(measure["components"] or [0]) >= size:
            place.fail(f"components: {name} has the coordinates 0 to {size - 1}")
        if integrand and metric in _NEED_SPREAD:
            place.fail(f"metric: {metric} is not for an integrand; give it of: mean")
        need = "reduce" if measure["reduce"] in TUNING else "metric" * (metric in _NEED_MEAN)
        if integrand and need and not integrand.has_truth:
            place.fail(
                f"{need}: {measure[need]} needs the truth of {name} on {cell.target_label}; give "
                "that under integrands"
            )
        if metric == "kl" and not (cell.job.trace and target.exact):
            place.fail("metric: kl needs trace: true, and a target that is a Gaussian mixture")
        if metric == "rank" and measure["reduce"] != "tuned":
            place.fail("metric: rank needs reduce: tuned")
        lack = f"needs the true deviations, which {cell.target_label} lacks"
        if measure["reduce"] == "piloted" and not integrand and target.deviations() is None:
            place.fail(f"reduce: piloted {lack}")
        if metric in _NEED_DEVIATIONS and target.deviations() is None:
            place.fail(f"metric: {metric} {lack}")
        if metric in _NEED_Z or metric in _NEED_MEAN and not integrand:
            mean, log_z = self._targets.truth(cell.target_label)
            if (mean if metric in _NEED_MEAN else log_z) is None:
                needed = "mean" if metric in _NEED_MEAN else "log_z"
                place.fail(f"metric: {metric} needs the true {needed} of {cell.target_label}")

    def _measure(self, section: Section) -> Settings:
        measure = {each.name: section.read(each) for each in _MEASURE if each.name in section}
        if "of" in measure:
            known = ["mean", *next(iter(self._targets.integrands.values()))]
            if (name := resolve_name(measure["of"], known)) is None:
                bare = measure["of"].rpartition(":")[2]  # of a function in a file
                advice = unknown_name("integrand", bare, known)
                section.at("of").fail(f"of: takes a name under integrands, or mean; {advice}")
            measure["of"] = None if name == "mean" else name
        return measure
