"""A corner plot: each coordinate's weighted histogram, and contours for each pair."""

import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import gaussian_filter

from ..kernels import Array
from ..reporting.render.figures.panels import COLOURS, literal

_MOST = 12  # coordinates
_SHARES = (0.95, 0.68)  # of the mass, inside the contours


class _Shown(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows it without pyplot, which would keep every figure alive."""
        self.savefig(buffer := io.BytesIO(), format="png")
        return buffer.getvalue()


def corner(x: Array, w: Array, names: list[str], ess: float) -> Figure:
    dim, bins = min(len(names), _MOST), int(np.clip(ess**0.4, 12, 50))
    low, high = np.quantile(x, [0.001, 0.999], axis=0, weights=w, method="inverted_cdf")
    margin = np.where(high > low, 0.05 * (high - low), 1e-6 * np.abs(low) + 1e-6)
    edges = np.linspace(low - margin, high + margin, bins + 1).T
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
            _contours(ax, x[:, [column, row]], w, edges[[column, row]])
            ax.set(ylim=edges[row, [0, -1]], ylabel="" if column else literal(names[row]))
            ax.yaxis.set_major_locator(MaxNLocator(3))
        ax.set(xlim=edges[column, [0, -1]], xlabel=literal(names[column]) if row == dim - 1 else "")
        ax.xaxis.set_major_locator(MaxNLocator(3))
        ax.tick_params(labelbottom=row == dim - 1, labelleft=column == 0, labelsize=8)
    if len(names) > dim:
        figure.suptitle(f"The first {dim} of {len(names)} coordinates")
    return figure


def _contours(ax: Axes, pair: Array, w: Array, edges: Array) -> None:
    mass = gaussian_filter(np.histogramdd(pair, bins=list(edges), weights=w)[0], 0.8).T
    ordered = np.sort(mass.ravel())[::-1]
    levels = np.unique(ordered[np.searchsorted(ordered.cumsum(), np.multiply(_SHARES, mass.sum()))])
    centres = (edges[:, 1:] + edges[:, :-1]) / 2
    ax.contourf(
        *centres, mass, [*levels, 2 * mass.max()], colors=["#a8cfe6", COLOURS[0]][-len(levels) :]
    )
