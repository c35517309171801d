"""A table as a figure: our values with error bars, and the printed ones as open circles."""

import re
import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .....core.text import literal
from ...judge.published import printed_for
from ...values.entries import Data
from .panels import COLOURS, Page, columns_for, floats, set_scale, shortened, style_of

_MOST_LINES, _LONGEST = 6, 40
_MOST_ROWS, _MOST_COLUMNS = 72, 40
_RUNAWAY = 1e5
_PRINTED = {"linestyle": "", "markerfacecolor": "none", "markersize": 6.5, "markeredgewidth": 0.7}
_NUMBERED = re.compile(r"(\w+)=([0-9.]+(?:e[-+]?\d+)?)")


def table_figure(summary: Data, table: Data, page: Page) -> Figure | None:
    """Lines along the columns if they are the values of one setting; otherwise dots."""
    data = arrays_of(table)[:, :_MOST_ROWS, :_MOST_COLUMNS]
    if np.isnan(data[0]).all():
        return None
    note = f"Shown: {literal('; '.join(table['measures']))}. " * bool(page.width)
    note += "Bars: 2 standard errors." + (" Open marks: printed." if table["published"] else "")
    if data.shape[1:] != (len(table["rows"]), len(table["columns"])):
        note += f" Only the first {data.shape[1]} rows and {data.shape[2]} columns."
    title, columns = table["title"] or summary["title"], table["columns"][: data.shape[2]]
    rows, numbered = table["rows"][: data.shape[1]], [_NUMBERED.fullmatch(c) for c in columns]
    measure = literal("; ".join(table["measures"])) if len(table["measures"]) <= 2 else ""
    if sum(map(bool, numbered)) < 3 or len({found[1] for found in numbered if found}) > 1:
        height, across = 0.9 + 0.17 * len(rows), 4 if len(columns) in (4, 7, 8) else 3
        rows = [shortened(row, min(_LONGEST, int(7 * (page.width or 99)))) for row in rows]
        left = 0.4 + 0.075 * max(map(len, rows))
        figure, axes = page.panels(title, note, len(columns), across, height, left, sharey=True)
        axes[0].set_yticks(-np.arange(len(rows)), list(map(literal, rows)))
        for c, ax in enumerate(axes):
            _dots(ax, rows, data[:, :, c])
            ax.set_title(literal(columns[c]) if columns != ["value"] else "")
        figure.supxlabel(textwrap.fill(measure, int(15 * figure.get_figwidth())))
        return figure
    families, rows = _families(rows), _without_runaways(rows, data)
    figure, axes = page.panels(
        title, note, len(families), 2 if len(families) == 4 else 3, sharey=True
    )
    for ax, family in zip(axes, families, strict=True):
        _lines(ax, columns, numbered, [rows[r] for r in family], data[:, family])
    set_scale(axes[0], "y", data[[0, 2]].flat)
    for ax, family in zip(axes, families, strict=True):
        width = 0.8 * figure.get_figwidth() / ax.get_gridspec().ncols  # type: ignore[union-attr]
        across = columns_for((rows[r] for r in family), width)
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=across, borderpad=0)
    figure.set_figheight(1.2 * figure.get_figheight())
    figure.supylabel(textwrap.fill(measure, int(14 * figure.get_figheight())))
    return figure


def arrays_of(table: Data) -> np.ndarray:
    """Our values, twice their standard errors, and the printed values, by row and column."""
    data = np.full((3, len(table["rows"]), len(table["columns"])), np.nan)
    theirs = printed_for(table)
    for entry in table["entries"]:
        r, c = entry["row"], entry["column"]
        text = theirs.get((table["rows"][r], table["columns"][c]))
        data[:, r, c] = floats([entry["value"], entry["se"], text]) * [1, 2, 1]
    return data


def _without_runaways(rows: list[str], data: np.ndarray) -> list[str]:
    """Blank the rows that lie so far above the rest as to flatten them. Their labels say so."""
    lows, highs = np.fmin.reduce(data[0], axis=1), np.fmax.reduce(data[0], axis=1)
    ceiling = np.nanquantile(highs, 0.8, method="higher")
    away = (lows > _RUNAWAY * ceiling) & (ceiling > 0)
    data[:, away] = np.nan
    return [
        f"{row} (off scale, from {low:.0e})" if gone else row
        for row, low, gone in zip(rows, lows, away, strict=True)
    ]


def _families(rows: list[str]) -> list[list[int]]:
    """Rows for each panel: those that start with the same word stay together."""
    by_word: dict[str, list[int]] = {}
    for r, label in enumerate(rows):
        by_word.setdefault(re.split(r"[ =]", label)[0], []).append(r)
    families: list[list[int]] = []
    for members in by_word.values():
        for start in range(0, len(members), _MOST_LINES):
            part = members[start : start + _MOST_LINES]
            if families and len(families[-1]) + len(part) <= _MOST_LINES - 1:
                families[-1] += part
            else:
                families.append(part)
    return families


def _bars(at: np.ndarray, values: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All error bars as one broken line, whose second point of four is the value.

    A bar that would pass zero stops at a tenth of a positive value, to suit a log scale.
    """
    below = np.where(values > 0, np.minimum(errors, 0.9 * values), errors)
    ends = np.c_[values - below, values, values + errors, np.full(len(at), np.nan)]
    return np.repeat(at, 4), ends.ravel()


def _lines(
    ax: Axes,
    columns: list[str],
    numbered: list[re.Match[str] | None],
    rows: list[str],
    data: np.ndarray,
) -> None:
    x = np.array([float(found[2]) if found else np.nan for found in numbered])
    line = [c for c in np.argsort(x) if numbered[c]]
    apart = np.isnan(x)  # such as U(1,10): drawn to the right, and not joined
    low, high = x[line[0]], x[line[-1]]
    steps = 0.17 * np.arange(1, apart.sum() + 1)
    x[apart] = high * (high / low) ** steps if low > 0 else high + (high - low) * steps
    for number, (values, errors, theirs) in enumerate(data.swapaxes(0, 1)):
        ax.plot(x[line], values[line], label=literal(rows[number]), **style_of(number))
        ax.plot(*_bars(x, values, errors), **style_of(number, linestyle="-", markevery=(1, 4)))
        ax.plot(x, theirs, **style_of(number, **_PRINTED))
    ax.set(xscale="log" if low > 0 else "linear", xlabel=columns[line[0]].partition("=")[0])
    ax.set_xticks(x, [literal(label.partition("=")[2] or label) for label in columns])
    ax.set_xticks([], minor=True)
    ax.tick_params(axis="x", labelsize=6.5 if len(columns) > 8 else 8)


def _dots(ax: Axes, rows: list[str], data: np.ndarray) -> None:
    values, errors, theirs = data
    y = -np.arange(len(rows))
    ax.plot(*_bars(y, values, errors)[::-1], color=COLOURS[0], marker="o", markevery=(1, 4))
    ax.plot(theirs, y, "o", markersize=6.5, color=COLOURS[1], markerfacecolor="none")
    ax.set_ylim(y[-1] - 0.6, 0.6)
    set_scale(ax, "x", [*values, *theirs])
