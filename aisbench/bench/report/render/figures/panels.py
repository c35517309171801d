"""What all figures share."""

import re
import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib import cycler  # type: ignore[attr-defined]
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from .....core.settings import spell
from .....core.text import literal
from ...values.entries import Data

# The palette of Okabe and Ito, which readers with colour blindness can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
STYLE = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "grid.alpha": 0.25,
    "legend.fontsize": 7.5,
    "lines.linewidth": 1.2,
    "savefig.dpi": 110,
    "text.hinting": "no_hinting",
    "axes.titley": 1.0,  # or each title measures its whole panel to find a place
}


def shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else f"{text[: longest - 1]}…"


def panels(
    title: str,
    note: str,
    count: int,
    across: int = 3,
    height: float = 2.9,
    left: float = 0.75,
    **sharing: Any,
) -> tuple[Figure, list[Axes]]:
    """Margins are fixed, in inches: measuring the text would take longer than drawing it."""
    across = min(across, count)
    down, gap = -(-count // across), 0.25 if sharing else 0.65
    wide, high = max(left + min(3.3 * across, 11), 7.5), height * down + 0.75
    figure = Figure((wide, high))
    lines = [*textwrap.wrap(literal(title), int(12 * wide), max_lines=1, placeholder=" …"), note]
    figure.suptitle("\n".join(lines).strip(), fontsize=10.5, y=1 - 0.08 / high)
    width = (wide - left - 0.25 - gap * (across - 1)) / across
    axes: list[Axes] = []
    for row, column in (divmod(i, across) for i in range(count)):
        box = left + column * (width + gap), high - 0.9 - height * (row + 1) + 0.85
        shared: dict[str, Any] = {name: axes[0] for name in sharing if axes}
        ax = figure.add_axes(
            (box[0] / wide, box[1] / high, width / wide, (height - 0.85) / high), **shared
        )
        ax.tick_params(labelleft=not (sharing and column))
        ax.xaxis.set_label_coords(0.5, -0.3 / (height - 0.85))
        ax.yaxis.set_label_coords(0, 0)
        axes.append(ax)
    return figure, axes


def floats(values: Any) -> np.ndarray:
    """Numbers of a summary, with NaN for those that are missing or too large to draw."""
    array = np.array(values, float)
    return np.where(np.abs(array) < 1e300, array, np.nan)


def scale_for(values: Iterable[Any]) -> str:
    """A log scale for positive values that span a factor of 20."""
    known = floats(list(values))
    known = known[np.isfinite(known)]
    return "log" if len(known) and known.min() > 0 and known.max() > 20 * known.min() else "linear"


def set_scale(ax: Axes, which: str, values: Iterable[Any]) -> None:
    """The scale that suits these values, with a few ticks that are plain numbers."""
    known = floats(list(values))
    axis = ax.xaxis if which == "x" else ax.yaxis
    if scale_for(known) == "linear":
        axis.set_major_locator(MaxNLocator(4))
        return
    getattr(ax, f"set_{which}scale")("log")
    is_short = np.nanmax(known) < 100 * np.nanmin(known)
    axis.set_major_locator(LogLocator(subs=(1, 3) if is_short else (1,), numticks=6))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(lambda value, _: re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.4g}"))


def cell_names(cells: list[Data]) -> list[str]:
    """Each cell's label, with whatever tells it from the others of that label."""
    names = []
    for cell in cells:
        own = {"": cell["target"], **{f"{k}=": v for k, v in cell["settings"].items()}}
        others = [
            {"": other["target"], **{f"{k}=": v for k, v in other["settings"].items()}}
            for other in cells
            if other["label"] == cell["label"]
        ]
        varying = (f"{k}{spell(v)}" for k, v in own.items() if any(o.get(k) != v for o in others))
        names.append(literal(" ".join([cell["label"], *varying])))
    return names
