"""Our values beside the printed ones, each with a verdict. docs/reproduction.md defines them."""

import math
from decimal import Decimal
from typing import Any

from ..values.entries import Data
from . import published
from .orders import add_orders
from .published import printed_intervals, source_of

VERDICTS = ("agrees", "plausible", "explained", "differs", "unresolved", "indicative")
AGREEING = VERDICTS[:2]
LEAST_TRIALS = 10
_TO_SEE_FAILURES = 100  # fewer trials can all miss a failure that strikes one in twenty
_WITHIN_THEIRS = (
    "The paper prints an interval beside this value, wider than its stated trials allow. Together "
    "with our own error, it spans the gap."
)
_TOO_WIDE = 10  # an interval that spans this factor says little by containing a value


def rounding(text: str) -> float:
    """Half a unit of the last printed digit."""
    return 0.5 * 10.0 ** int(Decimal(text).as_tuple().exponent)


def judge(entry: Data, value: float, slack: float, paper_trials: int) -> str:
    """The verdict, short of any explanation, on a printed value known to within `slack`."""
    if "interval" not in entry or entry["trials"] < LEAST_TRIALS:
        return "unresolved"
    low, high = entry["interval"]
    if "data_sets" in entry:
        return "plausible" if low - slack <= value <= high + slack else "differs"
    if value < low - slack:
        return "differs"
    if value > high + slack:
        return "differs" if entry["trials"] >= min(_TO_SEE_FAILURES, paper_trials) else "unresolved"
    return "unresolved" if _is_vague(entry, slack) and entry["trials"] < paper_trials else "agrees"


def _is_vague(entry: Data, slack: float) -> bool:
    low, high = entry["interval"]
    return bool(high > _TOO_WIDE * max(low, slack) and high - low > 2 * slack and low > 0)


def compare_table(summary: Data, table: Data) -> list[Data]:
    """One comparison for each printed value that the table has trials for."""
    stem, results = table["published"], []
    about, printed = published.about(stem), published.printed_for(table)
    for entry in table["entries"]:
        row, column = table["rows"][entry["row"]], table["columns"][entry["column"]]
        text = printed.get((row, column))
        if text is None or not entry["trials"]:
            continue
        slack = max(rounding(text), about.get("precision", 0))
        verdict, reason = judge(entry, float(text), slack, published.paper_trials(table)), None
        if about.get("unpublished_data") and "data_sets" not in entry:
            verdict = "indicative"
        elif verdict == "differs":
            reason = _explanation(summary, about, entry, (row, column), float(text), slack)
            bounds = printed_intervals().get((stem, row, column))
            if not reason and bounds and _reaches(bounds, float(text), slack, entry):
                reason = _WITHIN_THEIRS
        results.append(
            {
                "experiment": summary["name"],
                "table": stem,
                "row": row,
                "column": column,
                "published": float(text),
                "printed": text,
                **{key: entry[key] for key in ("value", "se", "trials", "degenerate")},
                "interval": entry.get("interval"),
                "data_sets": entry.get("data_sets"),
                "verdict": "explained" if reason else verdict,
                "reason": reason,
                "weak": verdict == "agrees" and _is_vague(entry, slack),
                "repeats": source_of(stem, row, column),
            }
        )
    add_orders(results, about)
    return results


def _explanation(
    summary: Data, about: Data, entry: Data, place: tuple[str, str], value: float, slack: float
) -> str | None:
    """A recorded cause, if putting it right does bring the two values together."""
    for cause in about.get("explained", []):
        is_in_column = "columns" not in cause or place[1] in cause["columns"]
        if is_in_column and place[0].startswith(tuple(cause.get("rows", [""]))):
            factor = cause.get("times", 1)
            elsewhere = cause.get("as_row", place[0]), cause.get("as_column", place[1])
            tables = [
                t for t in summary["tables"] if cause.get("as_table") in (None, t.get("title"))
            ]
            is_here = elsewhere == place and "as_table" not in cause
            if ours := entry if is_here else _entry_at(tables, *elsewhere):
                low, high = ours["interval"]
                if low - slack * factor <= value * factor <= high + slack * factor:
                    return str(cause["reason"])
    return None


def _reaches(bounds: tuple[float, float], value: float, slack: float, entry: Data) -> bool:
    """Whether the printed interval, with two of our standard errors, spans the gap to our value."""
    side = abs(bounds[entry["value"] > value] - value)
    return bool(abs(entry["value"] - value) <= slack + math.hypot(side, 2 * (entry["se"] or 0)))


def _entry_at(tables: list[Data], row: str, column: str) -> Any:
    for table in tables:
        for entry in table["entries"]:
            if (table["rows"][entry["row"]], table["columns"][entry["column"]]) == (row, column):
                return entry if "interval" in entry and entry["trials"] >= LEAST_TRIALS else None
    return None


def compare(summary: Data) -> list[Data]:
    published = (table for table in summary["tables"] if table["published"])
    return [each for table in published for each in compare_table(summary, table)]
