"""A corner plot: each coordinate's weighted histogram, and contours for each pair."""

import io

import corner
import numpy as np
from matplotlib.figure import Figure

from ...core.text import literal
from ...kernels import Array

_MOST = 12  # coordinates
_SHARES = (0.68, 0.95)  # of the mass, inside the contours
_BLUR = 0.8  # bins, which takes the noise out of a contour
_STYLE = {"color": "#0072B2", "fill_contours": True, "plot_datapoints": False, "max_n_ticks": 3}


class _Shown(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows it without pyplot, which would keep every figure alive."""
        self.savefig(buffer := io.BytesIO(), format="png")
        return buffer.getvalue()


def corner_plot(x: Array, w: Array, names: list[str], is_discrete: Array, ess: float) -> Figure:
    dim, most = min(len(names), _MOST), int(np.clip(ess**0.4, 12, 50))
    bins, ranges = zip(*(_bins(x[:, c], w, is_discrete[c], most) for c in range(dim)), strict=True)
    figure = _Shown((1.5 + 2 * dim, 1.5 + 2 * dim))
    options = {"weights": w, "labels": list(map(literal, names[:dim])), "levels": _SHARES, **_STYLE}
    smooth = None if is_discrete.any() else _BLUR
    corner.corner(x[:, :dim], bins, range=ranges, smooth=smooth, quiet=True, fig=figure, **options)
    if len(names) > dim:
        figure.suptitle(f"The first {dim} of {len(names)} coordinates")
    return figure


def _bins(values: Array, w: Array, is_discrete: bool, most: int) -> tuple[int, list[float]]:
    """Their number and range. Each has equally many discrete values, with a bin to spare."""
    low, high = np.quantile(values, [0.001, 0.999], weights=w, method="inverted_cdf")
    if not is_discrete:
        margin = 0.05 * (high - low) if high > low else 1e-6 * abs(low) + 1e-6
        return most, [low - margin, high + margin]
    spacing = np.diff(np.unique(values)).min(initial=max(high - low, 1))
    width = spacing * np.ceil(((high - low) / spacing + 1) / most)
    edges = np.arange(low - spacing / 2 - width, high + 2 * width, width)
    return len(edges) - 1, [edges[0], edges[-1]]
