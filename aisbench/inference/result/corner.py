"""A corner plot: each coordinate's weighted histogram, and contours for each pair."""

import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import gaussian_filter

from ...bench.report.render.figures.panels import COLOURS
from ...core.text import literal
from ...kernels import Array

_MOST = 12  # coordinates
_SHARES = (0.95, 0.68)  # of the mass, inside the contours
_BLUR = 0.8  # bins, which takes the noise out of a contour


class _Shown(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows it without pyplot, which would keep every figure alive."""
        self.savefig(buffer := io.BytesIO(), format="png")
        return buffer.getvalue()


def corner(x: Array, w: Array, names: list[str], is_discrete: Array, ess: float) -> Figure:
    dim, bins = min(len(names), _MOST), int(np.clip(ess**0.4, 12, 50))
    low, high = np.quantile(x, [0.001, 0.999], axis=0, weights=w, method="inverted_cdf")
    edges = [
        _edges_between(x[:, c], low[c], high[c], bins)
        if is_discrete[c]
        else _even_edges(low[c], high[c], bins)
        for c in range(dim)
    ]
    figure = _Shown((1.2 + 1.7 * dim + (dim == 1), 1 + 1.7 * dim), layout="constrained")
    grid = figure.add_gridspec(dim, dim)
    for row, column in ((r, c) for r in range(dim) for c in range(r + 1)):
        ax = figure.add_subplot(grid[row, column])
        if row == column:
            ax.stairs(
                np.histogram(x[:, row], edges[row], weights=w)[0],
                edges[row],
                fill=True,
                color=COLOURS[0],
            )
            ax.set_yticks([])
        else:
            pair = [column, row]
            _contours(ax, x[:, pair], w, [edges[c] for c in pair], is_discrete[pair])
            ax.set(ylim=edges[row][[0, -1]], ylabel="" if column else literal(names[row]))
            ax.yaxis.set_major_locator(MaxNLocator(3, integer=is_discrete[row]))
        ax.set(xlim=edges[column][[0, -1]], xlabel=literal(names[column]) if row == dim - 1 else "")
        ax.xaxis.set_major_locator(MaxNLocator(3, integer=is_discrete[column]))
        ax.tick_params(labelbottom=row == dim - 1, labelleft=column == 0, labelsize=8)
    if len(names) > dim:
        figure.suptitle(f"The first {dim} of {len(names)} coordinates")
    return figure


def _even_edges(low: float, high: float, bins: int) -> Array:
    margin = 0.05 * (high - low) if high > low else 1e-6 * abs(low) + 1e-6
    return np.linspace(low - margin, high + margin, bins + 1)


def _edges_between(values: Array, low: float, high: float, bins: int) -> Array:
    """Halfway between discrete values, with equally many in each bin and a bin to spare."""
    spacing = np.diff(np.unique(values)).min(initial=max(high - low, 1))
    width = spacing * np.ceil(((high - low) / spacing + 1) / bins)
    return np.arange(low - spacing / 2 - width, high + 2 * width, width)


def _contours(ax: Axes, pair: Array, w: Array, edges: list[Array], is_discrete: Array) -> None:
    blur = np.where(is_discrete, 0, _BLUR)
    mass = gaussian_filter(np.histogramdd(pair, bins=edges, weights=w)[0], blur).T
    ordered = np.sort(mass.ravel())[::-1]
    levels = np.unique(ordered[np.searchsorted(ordered.cumsum(), np.multiply(_SHARES, mass.sum()))])
    centres = [(own[1:] + own[:-1]) / 2 for own in edges]
    ax.contourf(
        *centres, mass, [*levels, 2 * mass.max()], colors=["#a8cfe6", COLOURS[0]][-len(levels) :]
    )
