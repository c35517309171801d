"""Our values beside the printed ones, each with a verdict. docs/verdicts.md defines them."""

import math
from collections import Counter
from typing import Any

from ..values.entries import Data
from .orders import add_orders
from .published import index, printed, printed_intervals

VERDICTS = ("agrees", "plausible", "explained", "differs", "unresolved", "indicative")
AGREEING = VERDICTS[:2]
_PLURAL_VERBS = {"agrees": "agree", "differs": "differ"}
LEAST_TRIALS = 10
_TO_SEE_FAILURES = 100  # fewer trials can all miss a failure that strikes one in twenty
_WITHIN_THEIRS = (
    "The paper prints an interval beside this value, wider than its stated trials allow. Together "
    "with our own error, it spans the gap."
)
_TOO_WIDE = 10  # an interval that spans this factor says little by containing a value


def rounding(text: str) -> float:
    """Half a unit of the last printed digit."""
    return 0.5 * 10.0 ** -len(text.partition(".")[2])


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
    vague = high > _TOO_WIDE * max(low, slack) and high - low > 2 * slack and low > 0
    return "unresolved" if vague and entry["trials"] < paper_trials else "agrees"


def compare_table(summary: Data, table: Data) -> list[Data]:
    """One comparison for each printed value that the table has trials for."""
    stem, results = table["published"], []
    about = index()[stem]
    for entry in table["entries"]:
        row, column = table["rows"][entry["row"]], table["columns"][entry["column"]]
        text = printed(stem).get((row, column))
        if text is None or not entry["trials"]:
            continue
        slack = max(rounding(text), about.get("precision", 0))
        verdict, reason = judge(entry, float(text), slack, about["trials"]), None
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
            }
        )
    add_orders(results, about)
    return results


def _explanation(
    summary: Data, about: Data, entry: Data, place: tuple[str, str], value: float, slack: float
) -> str | None:
    """A recorded cause, if putting it right does bring the two values together."""
    for cause in about.get("explained", []):
        if place[0].startswith(tuple(cause["rows"])) and place[1] in cause["columns"]:
            factor = cause.get("times", 1)
            elsewhere = cause.get("as_row", place[0]), cause.get("as_column", place[1])
            ours = entry if elsewhere == place else _entry_at(summary, *elsewhere)
            if ours:
                low, high = ours["interval"]
                if low - slack * factor <= value * factor <= high + slack * factor:
                    return str(cause["reason"])
    return None


def _reaches(bounds: tuple[float, float], value: float, slack: float, entry: Data) -> bool:
    """Whether the printed interval, with two of our standard errors, spans the gap to our value."""
    side = abs(bounds[entry["value"] > value] - value)
    return bool(abs(entry["value"] - value) <= slack + math.hypot(side, 2 * (entry["se"] or 0)))


def _entry_at(summary: Data, row: str, column: str) -> Any:
    for table in summary["tables"]:
        for entry in table["entries"]:
            if (table["rows"][entry["row"]], table["columns"][entry["column"]]) == (row, column):
                return entry if "interval" in entry and entry["trials"] >= LEAST_TRIALS else None
    return None


def compare(summary: Data) -> list[Data]:
    published = (table for table in summary["tables"] if table["published"])
    return [each for table in published for each in compare_table(summary, table)]


def tally(comparisons: list[Data]) -> str:
    """As in "12 printed values: 10 agree, 1 is explained, 1 differs"."""
    counts = Counter(each["verdict"] for each in comparisons)
    parts = (_counted(name, counts[name]) for name in VERDICTS if counts[name])
    values = "value" if len(comparisons) == 1 else "values"
    return f"{len(comparisons)} printed {values}: {', '.join(parts)}"


def _counted(verdict: str, count: int) -> str:
    if verdict in _PLURAL_VERBS:
        return f"{count} {verdict if count == 1 else _PLURAL_VERBS[verdict]}"
    return f"{count} {'is' if count == 1 else 'are'} {verdict}"


def heading(verdict: str) -> str:
    """Over a column of counts."""
    return _PLURAL_VERBS.get(verdict, verdict)
