"""The coordinates of a program."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ...core.layout import Layout, names_of
from ...errors import InputError
from ...kernels import Array
from ..domain import Domain
from ..free.blocks import Logit
from ..free.space import Plan, without_prior
from ..free.steps import Counted
from ..priors.mass import Mass
from .program import Program
from .supports import discrete_values, fixed_ends


class ProgramDomain(Domain):
    """That of a `program`, whose functions take its unconstrained coordinates."""

    is_invertible = has_density = False

    def __init__(
        self,
        program: Program,
        dim: int | None,
        mean: Sequence[float] | None,
        periodic: Sequence[str | int] = (),
    ) -> None:
        self._program = program
        self._shapes = {name: each.shape for name, each in program.variables.items()}
        super().__init__(dim, names=names_of(self._shapes), periodic=periodic, mean=mean)
        self.function_dim, self.labels = program.size, program.labels
        self.report = lambda points: program.parameters(points.T).T
        self.unreport = lambda parameters: program.unconstrained(parameters.T).T

    @property
    def mass(self) -> Mass:
        return self._program.mass if isinstance(self._program.mass, Mass) else Mass()

    @property
    def no_evidence(self) -> str | None:
        return self._program.mass if isinstance(self._program.mass, str) else None

    def _read(self, periodic: list[int]) -> None:
        program, first = self._program, 0
        self.ends = self._open_bounds()
        unconstrained: dict[int, int] = {}  # the column of each own one, where they go one to one
        for name, shape in self._shapes.items():
            own = slice(first, first := first + math.prod(shape))
            self.ends[own] = fixed_ends(program, name, own)
            unconstrained |= zip(range(own.start, own.stop), program.columns(name), strict=False)
        angles, discrete = (
            [own for own, column in unconstrained.items() if flags[column]]
            for flags in map(program.trait, ("is_angle", "is_discrete"))
        )
        for column in set(periodic) & set(discrete):
            raise InputError(f"periodic: {self.name(column)} is discrete; leave it out")
        periods = {column: self._period(column) for column in sorted({*angles, *periodic})}
        self.layout = Layout(self._shapes, periods, discrete=tuple(discrete))
        self.periodic = [unconstrained[column] for column in periods]

    def _is_mapped(self) -> bool:
        return True

    def _plans(self) -> Iterator[Plan]:
        program = self._program
        for name, variable in program.variables.items():
            for column in program.columns(name).tolist():
                starts = program.starts[:, column]
                if variable.is_discrete:
                    values = discrete_values(program, name, column)
                    yield Plan([column], partial(Counted, values, _roughly(starts, values)))
                elif variable.is_angle:
                    yield without_prior(column, np.array([-math.pi, math.pi]), starts)
                elif column in self.periodic:
                    yield Plan([column], Logit)
                else:
                    yield without_prior(column, np.array([-np.inf, np.inf]), starts)


def _roughly(draws: Array, values: Array) -> Array:
    """Log masses like those of the draws, with the heavy tails of a Student-t(2)."""
    z = (values - np.median(draws)) / max(draws.std(), 1)
    return -1.5 * np.log1p(z * z / 2)
