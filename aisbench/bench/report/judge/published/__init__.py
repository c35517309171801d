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


def about(name: str) -> dict[str, Any]:
    """A table that a user's file holds is known by that file's name alone."""
    return index().get(name, {"name": name, "paper": "Other papers"})


def paper_trials(table: dict[str, Any]) -> int:
    """Of the printed table that one of ours is held against."""
    return int(table.get("paper_trials") or index()[table["published"]]["trials"])


def printed_for(table: dict[str, Any]) -> dict[tuple[str, str], str]:
    if "printed" in table:
        return {(row, column): text for row, column, text in table["printed"]}
    return printed(table["published"]) if table["published"] else {}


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
    for source, rows in about(table).get("repeats", {}).items():
        text = printed(table)[row, column]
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
