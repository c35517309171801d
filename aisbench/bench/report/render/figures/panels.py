"""What all figures share."""

import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from .....core.text import literal
from .....errors import InputError
from ...values.entries import Data
from ..sides import told_apart

# The palette of Okabe and Ito, which readers with colour blindness can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_MARKERS, _DASHES = "os^DvPX*", ("-", "--", ":", "-.")
_WIDTHS = {"column": "3.4in", "page": "7in"}  # as most journals of two columns have them
_INCHES = {"in": 1, "cm": 1 / 2.54, "mm": 1 / 25.4, "pt": 1 / 72.27}
_NARROWEST_PANEL, _LETTER = 2.2, 0.062  # inches; the second is of a legend's text


@dataclass(frozen=True)
class Page:
    """A figure for a journal has its `width` in inches, and leaves its title to the caption."""

    width: float | None = None

    @classmethod
    def of(cls, width: str | None) -> "Page":
        if width is None:
            return cls()
        found = re.fullmatch(r"(\d+\.?\d*) ?(in|cm|mm|pt|)", _WIDTHS.get(width, width))
        if not found or not 2 <= (inches := float(found[1]) * _INCHES[found[2] or "in"]) <= 20:
            raise InputError(f"--width {width}: expected column, page, or 2in to 20in, as in 8.6cm")
        return cls(inches)

    @property
    def style(self) -> dict[str, Any]:
        size = 8 if self.width else 9
        return {
            "axes.grid": True,
            "axes.spines.right": False,
            "axes.spines.top": False,
            "axes.titlesize": size,
            "figure.labelsize": size,
            "font.size": size,
            "grid.alpha": 0.25,
            "legend.fontsize": size - 1,
            "legend.frameon": False,
            "legend.handlelength": 3,
            "lines.linewidth": 1.2,
            "lines.markersize": 3.5,
            "pdf.fonttype": 42,  # TrueType; many journals refuse Type 3
            "savefig.dpi": 300 if self.width else 110,
            "text.hinting": "no_hinting",
        }

    def panels(
        self,
        title: str,
        note: str,
        count: int,
        across: int = 3,
        height: float = 2.7,
        left: float = 0.75,
        **sharing: Any,
    ) -> tuple[Figure, list[Axes]]:
        """`left` is the room for the y axis's labels. The figure's label is its caption."""
        if self.width:
            fitting = int((self.width - left + 0.75) / _NARROWEST_PANEL)
            across, height = min(across, max(fitting, 1)), 0.85 * height
        across = min(across, count)
        down, wide = -(-count // across), self.width or max(left + min(3.3 * across, 11), 7.5)
        figure = Figure((wide, height * down + (0 if self.width else 0.5)), layout="constrained")
        figure.set_label(f"{' '.join(title.split())}\n{note}")
        if not self.width:
            lines = textwrap.wrap(literal(title), int(12 * wide), max_lines=1, placeholder=" …")
            figure.suptitle("\n".join([*lines, *textwrap.wrap(note, int(13 * wide))]), fontsize=10)
        axes = list(figure.subplots(down, across, squeeze=False, **sharing).flat)
        for spare in axes[count:]:
            spare.remove()
        return figure, axes[:count]


def style_of(number: int, **changes: Any) -> dict[str, Any]:
    """Of one of many lines. Markers and dashes tell them apart in grey too."""
    laps, marker = divmod(number, len(_MARKERS))
    dashes = _DASHES[(number + laps) % len(_DASHES)]
    return {
        "color": COLOURS[number % len(COLOURS)],
        "marker": _MARKERS[marker],
        "linestyle": dashes,
    } | changes


def columns_for(labels: Iterable[str], width: float) -> int:
    """Of a legend that may be so many inches wide."""
    return max(int(width / (0.65 + _LETTER * max(map(len, labels), default=0))), 1)


def legend_below(figure: Figure, axes: Iterable[Axes]) -> None:
    """One for all the panels. The figure grows by its height."""
    lines = {
        label: line
        for ax in axes
        for line, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    if lines:
        across = min(columns_for(lines, figure.get_figwidth()), len(lines))
        figure.legend(lines.values(), lines, loc="outside lower center", ncols=across)
        figure.set_figheight(figure.get_figheight() + 0.17 * -(-len(lines) // across))


def shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else f"{text[: longest - 1]}…"


def floats(values: Any) -> np.ndarray:
    """Numbers of a summary, with NaN for those that are missing or too large to draw."""
    array = np.array(values, float)
    return np.where(np.abs(array) < 1e300, array, np.nan)


def scale_for(values: Iterable[Any], span: float) -> str:
    """A log scale for positive values that span this factor."""
    known = floats(list(values))
    known = known[np.isfinite(known)]
    return (
        "log" if len(known) and known.min() > 0 and known.max() > span * known.min() else "linear"
    )


def set_scale(ax: Axes, which: str, values: Iterable[Any], span: float = 20) -> None:
    """The scale that suits these values, with a few ticks that are plain numbers."""
    known = floats(list(values))
    axis = ax.xaxis if which == "x" else ax.yaxis
    if scale_for(known, span) == "linear":
        axis.set_major_locator(MaxNLocator(4))
        return
    getattr(ax, f"set_{which}scale")("log")
    is_tiny, is_short = (np.nanmax(known) < times * np.nanmin(known) for times in (20, 100))
    axis.set_major_locator(
        LogLocator(subs=(1, 2, 5) if is_tiny else (1, 3) if is_short else (1,), numticks=6)
    )
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(lambda value, _: re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.4g}"))


def cell_names(cells: list[Data], everyone: list[Data]) -> list[str]:
    """Each cell's label, with whatever tells it from the others of that label."""
    names = []
    for cell in cells:
        rivals = [other for other in everyone if other["label"] == cell["label"]]
        target = cell["target"] if len({other["target"] for other in rivals}) > 1 else ""
        names.append(literal(f"{cell['label']} {target} {told_apart(rivals, [cell['key']])}"))
    return names
