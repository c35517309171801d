"""Our values beside the printed ones: a line for each table, and then the values asked for."""

from collections import Counter
from collections.abc import Collection
from itertools import groupby
from statistics import median

from ..judge.counts import APART, KINDS, counts_of, heading, tally
from ..judge.orders import contest_of
from ..judge.published import about
from ..judge.verdicts import AGREEING, VERDICTS
from ..values.entries import Data
from .formats import as_csv, as_json
from .grid import Grid, Item
from .tables import number_of, render_grids
from .text import Screen

_FIELDS = ["experiment", "table", "row", "column", "published", "value", "se", "trials"]
_FIELDS += ["verdict", "reason", "rank_correlation", "winner", "weak", "repeats"]
_TOO_FEW = "Unresolved: we have too few trials to tell. Run 10 or more, or `--trials paper`."
ORDER_COLUMNS = {
    "order": "the rank correlation of our samplers with the printed ones, as a median over the "
    "columns; 1 is the same order",
    "same winner": "the columns in which the printed best is our best too",
    "ties": "other columns, in which our trials cannot tell the printed best from ours",
}


def by_table(comparisons: list[Data]) -> list[list[Data]]:
    return [list(own) for _, own in groupby(comparisons, lambda c: (c["experiment"], c["table"]))]


def contests_of(own: list[Data]) -> dict[str, Data]:
    """One comparison from each column of a table in which samplers compete."""
    line = contest_of(about(own[0]["table"]))
    return {
        each[line]: each for each in own if each["winner"] or each["rank_correlation"] is not None
    }


def order_of(own: list[Data]) -> tuple[str, str, str]:
    """A table's entries under `ORDER_COLUMNS`."""
    contests = contests_of(own).values()
    correlations = [c["rank_correlation"] for c in contests if c["rank_correlation"] is not None]
    winners = Counter(each["winner"] for each in contests if each["winner"])
    return (
        f"{median(correlations):.2f}" if correlations else "",
        f"{winners['same']} of {winners.total()}" if winners else "",
        str(winners["tied"] or ""),
    )


def _overview(comparisons: list[Data]) -> Grid:
    tables = by_table(comparisons)
    kinds = sorted(counts_of(comparisons, comparisons), key=KINDS.index)
    repeated = Counter(own[0]["table"] for own in tables)
    rows: list[list[Item]] = []
    for own in tables:
        stem, counts = own[0]["table"], counts_of(own, comparisons)
        name = about(stem)["name"] + f" ({own[0]['experiment']})" * (repeated[stem] > 1)
        rows.append([name, *(str(counts[kind] or "") for kind in kinds), *order_of(own)])
    header = ["table", *map(heading, kinds), *ORDER_COLUMNS]
    meanings = {heading(kind): APART[kind] for kind in kinds if kind in APART} | ORDER_COLUMNS
    note = " ".join(f"{name.capitalize()}: {meaning}." for name, meaning in meanings.items())
    return Grid(tally(comparisons), header, rows, [note])


def _title(own: list[Data]) -> str:
    return f"{about(own[0]['table'])['name']} ({own[0]['experiment']})"


def _orders(own: list[Data]) -> Grid:
    rows: list[list[Item]] = [
        [name, "" if (rho := c["rank_correlation"]) is None else f"{rho:.2f}", c["winner"] or ""]
        for name, c in contests_of(own).items()
    ]
    return Grid(
        f"{_title(own)}: the order of the samplers", ["", "rank correlation", "winner"], rows, []
    )


def _values(own: list[Data], verdict: str) -> Grid:
    chosen = [each for each in own if each["verdict"] == verdict]
    rows: list[list[Item]] = [
        [*(c[k] for k in ("row", "column", "printed")), number_of(c), span(c), str(c["trials"])]
        for c in chosen
    ]
    rerun = "on fresh data" if any(each["data_sets"] for each in chosen) else "a rerun gives"
    reasons = list(dict.fromkeys(each["reason"] for each in chosen if each["reason"]))
    reasons += [_TOO_FEW] * (verdict == "unresolved")
    header = ["row", "column", "printed", "ours", rerun, "trials"]
    return Grid(f"{_title(own)}: {verdict}", header, rows, reasons, 2, explains=False)


def span(comparison: Data) -> str:
    ends = (
        f"{end:.3g}".replace("e-0", "e-").replace("e+0", "e")
        for end in comparison["interval"] or ()
    )
    return " to ".join(ends)


def render_comparisons(
    comparisons: list[Data],
    style: str,
    verdicts: Collection[str] = (),
    screen: Screen = Screen(),  # noqa: B008
) -> str:
    """Without `verdicts`, CSV and JSON hold all records, and the rest list what does not agree."""
    if style in ("csv", "json"):
        chosen = [each for each in comparisons if each["verdict"] in (verdicts or VERDICTS)]
        rows = [[each[key] for key in _FIELDS] for each in chosen]
        return as_json(chosen) if style == "json" else as_csv(_FIELDS, rows)
    if not comparisons:
        return ""
    listed = [name for name in VERDICTS if (name in verdicts if verdicts else name not in AGREEING)]
    grids = []
    for own in by_table(comparisons):
        grids += [_orders(own)] if len(listed) == len(VERDICTS) else []
        grids += [_values(own, verdict) for verdict in listed]
    return render_grids([_overview(comparisons), *(g for g in grids if g.rows)], style, screen)
