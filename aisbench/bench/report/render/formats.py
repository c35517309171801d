"""Markdown, CSV and JSON. A user's text stays text."""

import csv
import io
import json
import re
from collections.abc import Iterable, Sequence
from typing import Any

from tabulate import tabulate

from ....core.text import one_line
from .grid import Grid, Number, spelled, with_error

_STANDINGS = {"best": "**%s**", "tied": "*%s*", "": "%s"}


def _markdown(text: str) -> str:
    # An underscore between letters is literal, which leaves names like T_a readable.
    return re.sub(r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", one_line(text))


def _number(number: Number) -> str:
    rest = _markdown((f" {number.marks}" if number.marks else "") + number.remark)
    return _STANDINGS[number.standing] % with_error(number.value, number.se) + rest


def as_markdown(grid: Grid) -> str:
    align = ["left"] * grid.labels + ["right"] * (len(grid.header) - grid.labels)
    rows, header = spelled(grid, _markdown, _number), list(map(_markdown, grid.header))
    body = tabulate(rows, header, "pipe", disable_numparse=True, colalign=align if rows else None)
    notes = map(_markdown, grid.footer("Bold:", "italic:", "Value ± standard error."))
    return "\n\n".join([f"### {_markdown(grid.title)}", body, *notes])


def as_json(records: list[dict[str, Any]]) -> str:
    lines = ",\n".join(json.dumps(record, ensure_ascii=False) for record in records)
    return f"[\n{lines}\n]\n"


def csv_field(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value


def as_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(
        map(csv_field, row) for row in [header, *rows]
    )
    return buffer.getvalue()
