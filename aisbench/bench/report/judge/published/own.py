"""Reads a table's `published`: the name of a printed table that we hold, or a user's CSV file."""

import csv
import logging
import re
from typing import Any

from .....core.settings import resolve_name, unknown_name
from ....config.counts import PAPER_TRIALS
from ....config.layout import PUBLISHED
from ....config.section import Place, Section
from ....config.yamlfile import text_of
from . import index

_log = logging.getLogger("aisbench")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?")
_BLANKS = ("", "-", "—", "n/a")
_SHAPE = "a line of column labels, and then a row's label and its numbers on each line"


def read_printed(top: Section, table: Section, body: dict[str, Any]) -> dict[str, Any]:
    name, place = table.read(PUBLISHED), table.at(PUBLISHED.name)
    if not name.lower().endswith(".csv"):
        if name not in index():
            place.fail(
                f"{unknown_name('published table', name, index())} A file's name ends in .csv"
            )
        return {}
    if not (trials := top.read(PAPER_TRIALS)):
        place.fail(
            "a verdict needs the paper's number of trials; add a line such as paper_trials: 100"
        )
    path = place.folder / name
    values, strays = [], {}
    for row, column, text, at in _values(text_of(path, place), Place(path)):
        labels = []
        for kind, label in ("row", row), ("column", column):
            labels.append(found := resolve_name(label, body[f"{kind}s"]))
            if found is None:
                strays[unknown_name(kind, label, body[f"{kind}s"])] = (
                    at if kind == "row" else Place(path)
                )
        values += [[*labels, text]] * (None not in labels)
    if not values:
        message, at = next(
            iter(strays.items()), (f"it holds no numbers; expected {_SHAPE}", Place(path))
        )
        at.fail(message)
    if strays:
        _log.warning(
            f"{path}: values with {len(strays)} label(s) are not compared: {next(iter(strays))}"
        )
    return {"published": path.name, "printed": values, "paper_trials": trials, "file": path}


def _values(text: str, place: Place) -> list[tuple[str, str, str, Place]]:
    """Where semicolons part the fields, as in many spreadsheets, a comma is decimal.

    A line of one field is a title or a note.
    """
    lines = text.splitlines()
    delimiter = max("\t;,", key=lambda mark: sum(mark in line for line in lines))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    split = ([" ".join(field.split()) for field in fields] for fields in reader)
    filled = (fields for fields in split if any(fields[1:]))
    columns, found = next(filled, [""])[1:], dict[tuple[str, str], tuple[str, Place]]()
    for row, *texts in filled:
        at = Place(place.file, reader.line_num)
        if any(texts[len(columns) :]):
            at.fail(f"this has more values than the {len(columns)} columns; is a comma decimal?")
        for column, given in zip(columns, texts, strict=False):
            number = re.sub("[\u2212\u2013]", "-", given)
            number = number.replace(",", ".") if delimiter == ";" else number
            if number.lower() in _BLANKS:
                continue
            if not _NUMBER.fullmatch(number):
                at.fail(f"{given!r} is not a number such as 1.25e-3; expected {_SHAPE}")
            if (row, column) in found:
                at.fail(f"{row!r} under {column!r} is given twice; keep one")
            found[row, column] = number, at
    return [(*labels, *own) for labels, own in found.items()]
