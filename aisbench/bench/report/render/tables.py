"""The tables of summaries, in each output format."""

import re
from collections.abc import Iterable

from ..values.entries import Data
from ..values.standings import (
    cost_is_unequal,
    costs,
    is_unreliable,
    samplers_are_columns,
    standings,
)
from .formats import as_csv, as_json, as_markdown
from .grid import Grid, Item, Number
from .latex import as_latex
from .sides import setting_of, side_tables
from .text import Screen, as_text

SUFFIXES = {"text": "txt", "markdown": "md", "latex": "tex", "csv": "csv", "json": "json"}
_COSTS = {"evaluations": "evaluations", "gradient_evaluations": "gradients"}
_NOTES = {
    "!": "! In over a tenth of these trials the weights cannot be trusted (an effective sample "
    "size under 20, a heavy tail, or a warning of the sampler's own).",
    "†": "† From the reference results that come with aisbench; not run here.",
    "degenerate": "A degenerate trial had no sample with a finite weight, so it has no mean and is "
    "left out of errors of the mean.",
}
_HINTS = {
    "!": "Hint: raise the budget, widen the proposals or move init.",
    "degenerate": "Hint: move init onto the target's support, or raise sigma.",
}


def number_of(entry: Data, standing: str = "", marks: str = "") -> Item:
    if not entry["trials"]:
        return "not run"
    remark = f" [{entry['degenerate']} degenerate]" if entry["degenerate"] else ""
    return Number(entry["value"], entry["se"], standing, marks, remark)


def table_grid(summary: Data, table: Data) -> Grid:
    """Trial counts and costs get a column where they differ, or a row if columns are samplers."""
    entries, places = table["entries"], standings(summary, table)
    own_rows = {e["row"] for e in entries if e["trials"] and not e.get("reference")}
    borrowed = {e["row"] for e in entries if e.get("reference")}
    body: list[list[Item]] = [
        [label + " †" * (r in borrowed - own_rows), *[""] * len(table["columns"])]
        for r, label in enumerate(table["rows"])
    ]
    flagged = False
    for entry in entries:
        r, c = entry["row"], entry["column"]
        marks = "!" * is_unreliable(entry) + "†" * (r in own_rows and "reference" in entry)
        body[r][c + 1], flagged = (
            number_of(entry, places.get((r, c), ""), marks),
            flagged or "!" in marks,
        )
    header, line = (
        ["", *table["columns"]],
        "column" if samplers_are_columns(summary, table) else "row",
    )
    lines = [[e for e in entries if e[line] == i] for i in range(len(table[f"{line}s"]))]
    extras = {
        title: [_span(map(_rounded, costs(summary, own, name))) for own in lines]
        for name, title in _COSTS.items()
        if cost_is_unequal(summary, table, name) and all(e["metric"] != name for e in entries)
    }
    counts = {entry["trials"] for entry in entries} - {0}
    if len(counts) > 1:
        extras["trials"] = [_span(e["trials"] for e in own if e["trials"]) for own in lines]
    for title, texts in extras.items():
        if line == "row":
            header.append(title)
            body = [[*row, text] for row, text in zip(body, texts, strict=True)]
        else:
            body.append([title, *texts])
    sides = side_tables(summary, table)
    for side in (side for side in sides if side.is_one_column):
        header.append(side.heading)
        body = [[*row, side.text_of(r)] for r, row in enumerate(body)]
    measures, sets = (
        "; ".join(table["measures"]),
        _span(e["data_sets"] for e in entries if "data_sets" in e),
    )
    notes = [f"{measures[0].upper()}{measures[1:]}; {_span(counts) or 0} trials"]
    notes[0] += f" over {sets} data sets." if sets else "."
    if any(
        len({summary["cells"][i]["target"] for i in e["cells"]}) > 1
        for e in entries
        if "chosen" in e
    ):
        notes[0] += " Over the targets, an error is the geometric mean."
    shown = {"!": flagged, "†": borrowed, "degenerate": any(e["degenerate"] for e in entries)}
    notes += [_NOTES[mark] for mark, is_shown in shown.items() if is_shown]
    notes += [side.note for side in sides if side.is_one_column]
    notes += [f"n/a: {why}." for why in dict.fromkeys(e["why"] for e in entries if "why" in e)]
    title = f"{table['title'] or summary['title']} ({summary['name']})"
    number = table["published"] or table.get("number") or summary["tables"].index(table) + 1
    name = re.sub(r"[^A-Za-z0-9]+", "-", f"{summary['name']}-{number}").strip("-")
    hint = next((text for mark, text in reversed(_HINTS.items()) if shown[mark]), "")
    return Grid(title, header, body, notes, name=name, hint=hint, groups=_families(table["rows"]))


def table_grids(summary: Data, table: Data) -> list[Grid]:
    """The table, and those that stand beside it."""
    grid = table_grid(summary, table)
    return [grid] + [
        Grid(
            f"{grid.title}: {side.heading}",
            ["", *table["columns"]],
            [
                [label, *(side.texts.get((r, c), "") for c in range(len(table["columns"])))]
                for r, label in enumerate(table["rows"])
            ],
            [side.note],
            name=f"{grid.name}-{side.heading.split()[0]}",
        )
        for side in side_tables(summary, table)
        if not side.is_one_column
    ]


def _families(rows: list[str]) -> list[int]:
    """Where a run of rows that start with the same word begins or ends."""
    words = [None, *(re.split(r"[ =]", row)[0] for row in rows), None]
    return [
        r
        for r in range(1, len(rows))
        if words[r] != words[r + 1] and (words[r - 1] == words[r] or words[r + 1] == words[r + 2])
    ]


def _rounded(cost: float) -> str:
    return re.sub(r"e\+0?", "e", f"{cost:.2g}")


def _span(values: Iterable[int | str]) -> str:
    ordered = sorted(set(values), key=float)
    return " to ".join(map(str, ordered[:1] + ordered[1:][-1:]))


def _records(summary: Data) -> list[Data]:
    return [
        {
            "experiment": summary["name"],
            "table": table["published"] or table["title"] or summary["title"],
            "row": table["rows"][entry["row"]],
            "column": table["columns"][entry["column"]],
            **{key: entry[key] for key in ("metric", "value", "se", "trials", "degenerate")},
            "unreliable": is_unreliable(entry),
            "reference": bool(entry.get("reference")),
            **{key: entry.get(key) for key in ("ratio", "ratio_low", "ratio_high", "why")},
            "setting": setting_of(summary, entry) or None,
        }
        for table in summary["tables"]
        for entry in table["entries"]
    ]


def render_grids(grids: list[Grid], style: str, screen: Screen) -> str:
    write = {"markdown": as_markdown, "latex": as_latex}.get(style, lambda g: as_text(g, screen))
    return "\n\n".join(map(write, grids)) + "\n"


def render_tables(summaries: list[Data], style: str, screen: Screen = Screen()) -> str:  # noqa: B008
    if style not in ("csv", "json"):
        grids = [
            grid for own in summaries for table in own["tables"] for grid in table_grids(own, table)
        ]
        return render_grids(grids, style, screen)
    records = [record for summary in summaries for record in _records(summary)]
    if style == "json":
        return as_json(records)
    return as_csv(list(records[0]), [list(record.values()) for record in records])
