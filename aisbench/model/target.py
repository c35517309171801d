"""The target that a `Model` makes."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np

from ..core.bounds import start_box
from ..core.differences import differences
from ..core.readout import Readout
from ..core.target import Target
from ..errors import InputError, RunError
from ..kernels import Array
from ..kernels.vector.streams import Streams
from .batches import MOST_EVALUATIONS, BatchError, Evaluate, Suspect, Suspects, refuse_leak
from .calls import Answer, UserFunction, functions_of
from .free.target import FreeTarget
from .model import Model
from .precision import SingleSigns
from .programs.domain import ProgramDomain
from .programs.program import Program
from .results import DerivedValuesError, WrongShapeError
from .weighted_domains import PriorDomain

_OUTLINED = 8  # draws of the prior


class Evaluator(Protocol):
    """Answers a call of the function with this role, here or anywhere else.

    A checkpoint holds a call that `is_part_of_run`, and no mere check.
    """

    def __call__(self, role: str, points: Array, is_part_of_run: bool = True) -> Answer: ...


class ModelTarget(Target):
    """Each call gets one trial's points, and none that the bounds or the prior rule out."""

    version = 1
    audit_cost = MOST_EVALUATIONS

    def __init__(self, model: Model) -> None:
        self._domain = domain = model.domain()
        self._truth = None if model.mean is None else np.array(model.mean, float), model.log_z
        self.dim, self.names, self.layout = domain.dim, domain.names, domain.layout
        self.labels, self.has_evidence = domain.labels, domain.no_evidence is None
        self.has_density, self.is_invertible = domain.has_density, domain.is_invertible
        self.prior, self.bounds = domain.prior, domain.bounds if domain.has_density else None

        self.functions = functions_of(model, domain.function_dim)
        self.has_gradient = "gradient" in self.functions
        self.has_hessian = "hessian" in self.functions
        self.evaluator: Evaluator | None = None
        self._suspects = Suspects()
        self._forget()

    @property
    def log_z_se(self) -> float:
        return self._domain.mass.se

    def _forget(self) -> None:
        self.rejected, self._first_rejection = 0, ""
        self._signs = SingleSigns()
        self._remarks: dict[str, str] = {}
        if reason := self._domain.no_evidence:
            self._remarks["evidence"] = f"the model has no evidence, since {reason}"

    def for_trials(self, data: Any, noise: Any) -> "ModelTarget":
        """A copy, which notes what goes wrong in these trials alone."""
        fresh = copy.copy(self)
        fresh._forget()
        return fresh

    def through(self, evaluator: Evaluator | None) -> "ModelTarget":
        """A copy that evaluates so, and whose `audit` is of all its own trials."""
        fresh = copy.copy(self)
        fresh.evaluator, fresh._suspects = evaluator, Suspects()
        return fresh

    @property
    def default_init(self) -> Any:
        return self._domain.default_init

    def free(self) -> Target:
        if self._domain.space is None:
            return self
        return FreeTarget(self, self._domain, self._ask, self._ask_at, self._remarks)

    def readout(self, parameters: Callable[[Array], Array] | None = None) -> Readout:
        return Readout(self.dim, self.layout, parameters, self._domain.suspects)

    def _ask(self, role: str, x: Array, allowed: Array) -> Array:
        """`(B, M, ...)` values; elsewhere -inf for a density, and NaN for a derivative."""
        function = self.functions[role]
        values = np.full((*allowed.shape, *function.shape), np.nan if function.shape else -np.inf)
        for own, chosen, out in zip(x, allowed, values, strict=True):
            if len(points := own.T[chosen]):
                answer = self._evaluate(role, points)
                out[chosen] = answer.values
                self._note(answer, points)
        return values if function.shape else values - self._domain.mass.log

    def _ask_at(self, x: Array) -> float:
        self._note(answer := self._evaluate("log_density", points := x[None]), points)
        return float(answer.values[0]) - self._domain.mass.log

    def _evaluate(self, role: str, points: Array, is_part_of_run: bool = True) -> Answer:
        if self.evaluator is None:
            return self.functions[role](points)
        return self.evaluator(role, points, is_part_of_run)

    def _note(self, answer: Answer, points: Array) -> None:
        if answer.rejected and not self.rejected:
            i = min(answer.rejected)
            report = self._domain.report
            point = points[i] if report is None else report(points[[i]].T)[:, 0]
            self._first_rejection = f"x = {point.tolist()} ({answer.rejected[i]})"
        self.rejected += len(answer.rejected)
        if answer.values.ndim == 1:
            self._signs.note(points, answer.values, answer.is_single)
            self._suspects.note(points, answer)

    def log_density(self, x: Array) -> Array:
        offsets = self._domain.offsets(x)
        return self._ask("log_density", x, offsets > -np.inf) + offsets

    def gradient(self, x: Array) -> Array:
        own = self._ask("gradient", x, self._domain.offsets(x) > -np.inf).transpose(0, 2, 1)
        return np.ascontiguousarray(own + self._prior_gradient(x))

    def hessian(self, x: Array) -> Array:
        own = self._ask("hessian", x, self._domain.offsets(x) > -np.inf)
        if not isinstance(self._domain, PriorDomain):
            return own
        return own + differences(self._prior_gradient, x, 1e-4).transpose(1, 3, 0, 2)

    def _prior_gradient(self, x: Array) -> Any:
        if not isinstance(self._domain, PriorDomain):
            return 0.0
        return differences(self._domain.log_prior, x, 1e-6).transpose(1, 0, 2)

    def truth(self) -> tuple[Array | None, float | None]:
        return self._truth

    def remarks(self) -> dict[str, str]:
        rejected = f"{self.rejected} points were rejected and given zero density, the first at "
        own = {"rejected": rejected + self._first_rejection} if self.rejected else {}
        return self._remarks | own

    def doubts(self, mean: Array, variance: Array, moves_seams: bool) -> dict[str, str]:
        readout, names, doubts = self.readout(), list(map(self._domain.name, range(self.dim))), {}
        wrapping = readout.wrapping(variance)
        cut = [] if moves_seams else readout.cut_at_seam(mean, variance)
        [mean], [variance] = readout.moments(mean[None], variance[None])
        if text := self._signs.too_coarse(
            mean, variance, names, [*self.layout.fixed, *self.layout.discrete]
        ):
            doubts["precision"] = text
        program = self.functions["log_density"].function
        if isinstance(program, Program) and program.never_possible and np.isnan(mean).all():
            doubts["support"] = (
                f"{program.never_possible} has zero density at every point that was tried; look "
                "for data outside its support"
            )
        for column in wrapping:
            doubts[f"wrap {column}"] = (
                f"{names[column]} has mass at both ends of a full turn, so its mean and deviation "
                "mislead if it is an angle; then list it as periodic, in a Model or a config"
            )
        for column in cut:
            doubts[f"seam {column}"] = (
                f"{names[column]} has a peak where the ends of its range meet, and this sampler "
                "found only one side of it; move the range, or use auto"
            )
        return doubts

    def audit(self, is_last: bool = True) -> int:
        """A run that goes on from a checkpoint must repeat its calls, so only the last audit tries
        a second point."""
        suspects, calls = self._suspects, []

        def evaluate(is_part_of_run: bool, points: Array) -> Answer:
            calls.append(points)
            return self._evaluate("log_density", points, is_part_of_run)

        self._refuse_leak(suspects.latest, suspects.top, partial(evaluate, True))
        if is_last:
            self._refuse_leak(suspects.other, suspects.top, partial(evaluate, False))
        return len(calls)

    def _refuse_leak(self, suspect: Suspect | None, top: float, first: Evaluate) -> None:
        function = self.functions["log_density"]
        if suspect is None or not function.vectorized or function.max_batch == 1:
            return
        more = partial(self._evaluate, "log_density", is_part_of_run=False)
        try:
            refuse_leak(function.name, suspect, top, first, more)
        except (BatchError, RunError):
            raise
        except Exception:  # a function need not work for one point
            return

    def check_shapes(self) -> None:
        """Try the functions on a few points, and refuse a wrong shape or a gross leak.

        A function of one point that is handed many often fails on an index or a broadcast. If it
        then works on one point, that is the cause. Any other exception is left to the trials.
        """
        if isinstance(self._domain, ProgramDomain):  # whose functions are ours
            return
        points = self.probes
        for function in self.functions.values() if len(points) else ():
            strict = replace(function, rejects=False)
            try:
                answer = strict(points)
            except WrongShapeError as error:
                raise InputError(str(error)) from None
            except Exception as error:
                if _works(replace(strict, vectorized=not strict.vectorized), points):
                    takes, flag = (
                        ("one point", "false") if strict.vectorized else ("many points", "true")
                    )
                    raise InputError(
                        f"{strict.name} takes {takes}, so set vectorized to {flag} ({error})"
                    ) from None
            else:
                if not function.shape and len(points) > 1:  # the top is not known yet
                    self._refuse_leak(Suspect(points, answer, 1), 0.0, function)

    def outline(self) -> Array:
        """Numbers that change with its prior and its coordinates, and take no evaluation."""
        rng, numbers = Streams([np.random.SeedSequence(0)]), [np.zeros(0)]
        if isinstance(free := self.free(), FreeTarget):
            numbers += free.forward(rng.normal(free.dim, _OUTLINED))
        if self.prior is not None:
            numbers.append(self.prior.draw(rng, _OUTLINED))
        return np.concatenate(numbers, axis=None)

    @cached_property
    def probes(self) -> Array:
        """A few points at which its functions may be called, as rows; always the same."""
        count, rng = self.dim + 2, Streams([np.random.SeedSequence(0)])
        if isinstance(free := self.free(), FreeTarget) and not self.has_density:
            x, offsets = free.forward(rng.normal(free.dim, 20 * count))
            return x[0].T[offsets[0] > -np.inf][:count]
        x = 0.1 + 0.8 * rng.uniform(self.dim, 20 * count)
        if self.prior is not None:
            x = self.prior.draw(rng, 20 * count)
        elif self.bounds is not None:
            low, high = start_box(self.bounds).T[..., None]
            x = low + (high - low) * x
        return x[0].T[self._domain.offsets(x)[0] > -np.inf][:count]


def _works(function: UserFunction, points: Array) -> bool:
    try:
        function(points)
    except DerivedValuesError as error:
        raise InputError(str(error)) from None
    except Exception:
        return False
    return True
