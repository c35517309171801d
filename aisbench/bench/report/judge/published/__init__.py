"""The values that the papers print, misprints included. Only verdicts and figures read them."""

import csv
from functools import cache
from pathlib import Path
from typing import Any

import yaml

_FOLDER = Path(__file__).parent


@cache
def index() -> dict[str, dict[str, Any]]:
    """What is known about each printed table, by the stem of its file."""
    return dict(yaml.safe_load((_FOLDER / "index.yaml").read_text("utf-8")))


def paper_trials(table: str) -> int:
    return int(index()[table]["trials"])


@cache
def printed(table: str) -> dict[tuple[str, str], str]:
    """A table's values by row and column, as text, since the digits show the rounding."""
    with (_FOLDER / f"{table}.csv").open(newline="", encoding="utf-8") as file:
        (_, *columns), *rows = csv.reader(file)
    return {
        (row, column): text
        for row, *texts in rows
        for column, text in zip(columns, texts, strict=True)
        if text
    }


def source_of(table: str, row: str, column: str) -> str | None:
    """The earlier table from which this value is copied, if it is."""
    text = printed(table)[row, column]
    for source, rows in index()[table].get("repeats", {}).items():
        theirs = (own for (_, where), own in printed(source).items() if where == column)
        if row.startswith(tuple(rows)) and text in theirs:
            return str(source)
    return None


@cache
def printed_intervals() -> dict[tuple[str, str, str], tuple[float, float]]:
    """The interval that a paper prints beside a value, by table, row and column."""
    with (_FOLDER / "intervals.csv").open(newline="", encoding="utf-8") as file:
        return {
            (each["table"], each["row"], each["column"]): (float(each["low"]), float(each["high"]))
            for each in csv.DictReader(file)
        }
