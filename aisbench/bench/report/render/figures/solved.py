"""The share of runs that are right against the evaluations, as COCO draws it for optimisers."""

import numpy as np
from matplotlib.figure import Figure

from .....core.text import literal
from ...values.entries import Data
from .panels import Page, legend_below, shortened, style_of
from .values import arrays_of

_PREFIX = "budget="
_MOST_ROWS = 32
_LONGEST = 24  # characters of a label
_STAGGER = 1.012  # between the rows' budgets as drawn, which keeps their bars apart
_NOTE = "The share of trials that are right, over all targets. Bars: 2 standard errors."


def solved_figure(summary: Data, table: Data, page: Page) -> Figure | None:
    """For a table of the metric `right` with a column for each of several budgets."""
    entries, columns = table["entries"], table["columns"]
    is_by_budget = len(columns) > 1 and all(_budget(column) for column in columns)
    is_of_right = {entry["metric"] for entry in entries} == {"right"}
    if not (is_by_budget and is_of_right) or len(table["rows"]) > _MOST_ROWS:
        return None
    data = arrays_of(table)[:2]
    if np.isnan(data[0]).all():
        return None
    budgets = np.array([_budget(column) for column in columns])
    shares, bars = data[:, :, budgets.argsort()]
    budgets.sort()

    figure, [ax] = page.panels(table["title"] or summary["title"], _NOTE, 1, height=3.6)
    ax.set(xscale="log", xlabel="evaluations", ylim=(-2, 102))
    ax.yaxis.set_major_formatter("{x:.0f}%")
    ranked = [r for r in np.argsort(-shares[:, -1], kind="stable") if np.isfinite(shares[r]).any()]
    for row in ranked:
        known = np.isfinite(shares[row])  # a dear sampler may be run at fewer budgets
        x, y = budgets[known] * _STAGGER ** (row - len(shares) / 2), shares[row, known]
        ax.plot(x, y, label=literal(shortened(table["rows"][row], _LONGEST)), **style_of(row))
        ax.errorbar(
            x, y, bars[row, known], fmt="none", ecolor=style_of(row)["color"], elinewidth=0.5
        )
    legend_below(figure, [ax])
    return figure


def _budget(column: str) -> float:
    """0 if the label is not that of a budget."""
    number = column.removeprefix(_PREFIX)
    return float(number) if column.startswith(_PREFIX) and number.isdecimal() else 0.0
