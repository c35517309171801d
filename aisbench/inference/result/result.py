"""The weighted samples of one run, and what can be estimated from them."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core.layout import Labels, Layout, circular_variance, on_circle
from ...core.target import Target
from ...kernels.vector.streams import Streams
from ...toolkit.steps import diagnostics
from ...toolkit.steps.estimate import Estimate, Mode
from ...toolkit.steps.resampling import choose
from ...toolkit.steps.weights import Weights
from . import archive

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Floats = NDArray[np.float64]
_QUANTILES = {"2.5%": 0.025, "50%": 0.5, "97.5%": 0.975}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """What `aisbench.sample` returns. The estimates of a `degenerate` result are NaN."""

    mean: Floats
    log_z: float
    ess: float
    evaluations: int
    gradient_evaluations: int
    status: Literal["ok", "degenerate"]
    mean_se: Floats | None  # standard errors, if the sampler has its own
    log_z_se: float | None
    samples: Floats = field(repr=False)  # (n, dim)
    log_weights: Floats = field(repr=False)  # (n,)
    names: list[str] = field(default_factory=list)
    rejected: int = 0
    modes: list[Mode] = field(default_factory=list)  # that `auto` found, the heaviest first
    warnings: list[str] = field(default_factory=list)
    _layout: Layout = Layout()
    _labels: Labels = Labels()

    def __post_init__(self) -> None:
        if not self.names:
            object.__setattr__(self, "names", [f"x{d}" for d in range(len(self.mean))])

    @classmethod
    def _of(cls, out: Estimate, own: dict[str, Any], target: Target) -> "Result":
        samples, log_weights = out.samples()
        return cls(
            mean=own["mean"],
            log_z=float(own["log_z"]),
            ess=float(own["ess"]),
            evaluations=int(own["evaluations"]),
            gradient_evaluations=int(own["gradient_evaluations"]),
            status="ok" if own["ess"] > 0 else "degenerate",
            mean_se=own.get("mean_se"),
            log_z_se=float(own["log_z_se"]) if "log_z_se" in own else None,
            samples=samples[0].T.copy(),
            log_weights=log_weights[0],
            names=target.names or [],
            _layout=target.layout,
            _labels=target.labels,
            rejected=out.rejected,
            modes=out.modes,
            warnings=list(dict.fromkeys([*out.remarks.values(), *out.doubts[0]])),
        )

    @cached_property
    def _weights(self) -> Weights:
        return Weights(self.log_weights[None])

    @cached_property
    def weights(self) -> Floats:
        """The `(n,)` weights, normalised to sum to 1; all 0 if the result is degenerate."""
        scaled = self._weights.scaled[0]
        return scaled / max(scaled.sum(), 1.0)

    @property
    def _unwrapped(self) -> Floats:
        return self._layout.unwrapped(self.samples, self.mean)

    def expectation(self, function: Callable[[Floats], ArrayLike]) -> Any:
        """The weighted average of `function`, which maps `(n, dim)` points to `(n, ...)` values.

        It is given only the samples that have weight, so none from outside the support.
        """
        held = self._held()
        values = np.asarray(function(self.samples[held]), float)
        if values.shape[:1] != (len(held),):
            raise ValueError(f"expected one value for each of {len(held)} rows, not {values.shape}")
        return np.tensordot(self.weights[held], values, axes=1)[()]

    @cached_property
    def covariance(self) -> Floats:
        """The `(dim, dim)` weighted covariance. An angle counts within half a turn of its mean."""
        offsets = self._unwrapped - self.mean
        return (offsets.T * self.weights) @ offsets

    def resample(self, n: int, seed: int | None = None) -> Floats:
        """`(n, dim)` draws of equal weight, taken independently from the weighted samples."""
        self._held()
        return self.samples[choose(self._weights, n, Streams([np.random.SeedSequence(seed)]))[0]]

    @cached_property
    def perplexity(self) -> float:
        """The exponential of the weights' entropy, per sample: 1 if they are all equal."""
        return diagnostics.perplexity(self.weights)

    @cached_property
    def pareto_k(self) -> float:
        """The shape of the weights' upper tail. Above 0.7, the estimates are not reliable."""
        return diagnostics.pareto_k(self._weights.scaled[0])

    def summary(self) -> "pd.DataFrame":
        """A row for each name: the mean, the deviation, the mean's standard error and quantiles.

        Unless the sampler has its own, the standard error is that of independent samples.
        """
        import pandas as pd  # slow to import

        columns = dict.fromkeys(["mean", "sd", "se", *_QUANTILES], np.full(len(self.mean), np.nan))
        if self.status == "ok":
            x, w = self._unwrapped[self._held()], self.weights[self._held()]
            squares = (x - self.mean) ** 2
            se = np.sqrt(w**2 @ squares) if self.mean_se is None else self.mean_se
            cuts = np.quantile(x, list(_QUANTILES.values()), 0, weights=w, method="inverted_cdf")
            variances = w @ squares
            for column, ends in self._layout.periods.items():
                spread = sum(w @ (own - w @ own) ** 2 for own in on_circle(x[:, column], ends))
                variances[column] = circular_variance(np.asarray(spread), ends)
            columns = dict(zip(columns, [self.mean, np.sqrt(variances), se, *cuts], strict=True))
        return pd.DataFrame(columns, index=self.names)

    def __repr__(self) -> str:
        from .text import as_text

        return as_text(self)

    def plot(self) -> "Figure":
        """A corner plot of the weighted samples."""
        from .corner import corner_plot  # slow to import

        shown = [c for c in range(len(self.names)) if c not in self._layout.fixed]
        x, names = self._unwrapped[self._held()][:, shown], [self.names[c] for c in shown]
        is_discrete = np.isin(shown, self._layout.discrete)
        return corner_plot(x, self.weights[self._held()], names, is_discrete, self.ess)

    def to_dataframe(self) -> "pd.DataFrame":
        """The samples by name, with `log_weight`."""
        import pandas as pd

        return pd.DataFrame(self.samples, columns=self.names).assign(log_weight=self.log_weights)

    def to_arviz(self, seed: int | None = 0) -> Any:
        """Draws of equal weight in four chains: as many as the ESS, and at most 4000.

        A variable with the name of a dimension, such as `draw`, gets an underscore after it.
        """
        from .inference_data import CHAINS, MOST_DRAWS, posterior_of

        count = int(np.clip(self.ess // CHAINS, 4, MOST_DRAWS))
        draws = self.resample(CHAINS * count, seed)
        return posterior_of(draws, self.names, self._layout, self._labels)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file that `Result.load` reads: a NumPy archive that holds no pickle."""
        archive.save(path, {each.name: getattr(self, each.name) for each in fields(self)})

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Result":
        return cls(**archive.load(path))

    def _held(self) -> NDArray[np.intp]:
        if self.status == "degenerate":
            raise ValueError("the result is degenerate: no sample has a finite weight")
        return np.flatnonzero(self.weights)
