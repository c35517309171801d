"""A target made of a user's plain functions of `(n, dim)` arrays."""

import copy
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...kernels import Array
from ...kernels.vector.streams import Streams
from ..base import Target
from ..differences import differences
from .batches import Witness
from .bounds import inside, read_bounds, start_box
from .calls import Answer, UserFunction
from .precision import SingleSigns
from .priors import ScipyPrior
from .results import DerivedValuesError, WrongShapeError

# Answers a call of the function with this role at these points, here or anywhere else.
Evaluator = Callable[[str, Array], Answer]
_NOTICEABLE_LOSS = 0.01  # of a prior's mass, to the bounds


class FunctionTarget(Target):
    """Each call gets one trial's points, and none that the bounds or a likelihood's prior rule out.

    With `is_likelihood`, the prior is added to the functions. Without, it is a place to start.
    """

    version = 1
    prior: ScipyPrior | None

    def __init__(
        self,
        log_density: Callable[..., Any],
        dim: int | None = None,
        vectorized: bool = True,
        gradient: Callable[..., Any] | None = None,
        prior: Any = None,
        mean: list[float] | None = None,
        log_z: float | None = None,
        *,
        hessian: Callable[..., Any] | None = None,
        is_likelihood: bool = False,
        names: Sequence[str] | None = None,
        bounds: Any = None,
        args: Sequence[Any] = (),
        kwargs: Mapping[str, Any] | None = None,
        on_error: str = "raise",
        max_batch: int | None = None,
    ) -> None:
        if not callable(log_density) or not all(
            f is None or callable(f) for f in (gradient, hessian)
        ):
            raise InputError("a log density, a gradient or a Hessian must be a function")
        if is_likelihood and prior is None:
            raise InputError("log_likelihood needs a prior")
        self.prior = None if prior is None else ScipyPrior(prior)
        self._factor = self.prior if is_likelihood else None
        ends = None if bounds is None else read_bounds(bounds)
        self.dim = _dimension(dim, self.prior, names, ends, mean)
        self.names = _names(names, self.prior)
        self.bounds = None if ends is None else np.broadcast_to(ends, (self.dim, 2))
        self._truth = None if mean is None else np.array(mean, float), log_z
        name = "log_likelihood" if is_likelihood else "log_density"
        first = UserFunction(
            log_density, name, (), vectorized, args, kwargs or {}, on_error == "reject", max_batch
        )
        self.functions = {"log_density": first}
        for order, (role, function) in enumerate([("gradient", gradient), ("hessian", hessian)], 1):
            if function is not None:
                shape = (self.dim,) * order
                self.functions[role] = replace(first, function=function, name=role, shape=shape)
        self.has_gradient, self.has_hessian = gradient is not None, hessian is not None
        self.evaluator: Evaluator | None = None
        self._standing_remarks = (self.prior.remarks if self.prior else {}) | self._cut_prior()
        self._forget()

    def _cut_prior(self) -> dict[str, str]:
        if self._factor is None or self.bounds is None:
            return {}
        kept = self._factor.mass_within(self.bounds)
        if not 1 - kept > _NOTICEABLE_LOSS:
            return {}
        drop = f"{-np.log(kept):.4g}" if kept else "a great deal"
        return {
            "bounds": f"bounds cut off {1 - kept:.1%} of the prior's mass, which lowers log Z by "
            f"{drop}; for the evidence under a truncated prior, truncate the prior itself, as with "
            "stats.truncnorm or stats.truncate(stats.Normal(), lb=0)"
        }

    def _forget(self) -> None:
        self.rejected, self._first_rejection = 0, ""
        self._signs = SingleSigns()
        self._witness: Witness | None = None
        self._remarks = dict(self._standing_remarks)

    def for_trials(self, data: Any, noise: Any) -> "FunctionTarget":
        """A copy, which notes what goes wrong in these trials alone."""
        fresh = copy.copy(self)
        fresh._forget()
        return fresh

    @property
    def default_init(self) -> Any:
        if self.prior is not None:
            return "prior"
        return None if self.bounds is None else {"uniform": start_box(self.bounds).tolist()}

    @property
    def support(self) -> Array | None:
        if self._factor is None:
            return self.bounds
        ends = np.array([self._factor.support(), *([] if self.bounds is None else [self.bounds])])
        return np.c_[ends[..., 0].max(axis=0), ends[..., 1].min(axis=0)]

    def _offsets(self, x: Array) -> Array:
        """What is added to the function at these points: -inf where it is not to be called."""
        offsets = np.zeros(x[:, 0].shape) if self._factor is None else self._factor.log_density(x)
        return (
            offsets if self.bounds is None else np.where(inside(x, self.bounds), offsets, -np.inf)
        )

    def _ask(self, role: str, x: Array, allowed: Array) -> Array:
        """`(B, M, ...)` values; elsewhere -inf for a density, and NaN for a derivative."""
        function = self.functions[role]
        values = np.full((*allowed.shape, *function.shape), np.nan if function.shape else -np.inf)
        for own, chosen, out in zip(x, allowed, values, strict=True):
            if len(points := own.T[chosen]):
                answer = self._evaluate(role, points)
                out[chosen] = answer.values
                self._note(answer, points)
        return values

    def _evaluate(self, role: str, points: Array) -> Answer:
        return self.evaluator(role, points) if self.evaluator else self.functions[role](points)

    def _note(self, answer: Answer, points: Array) -> None:
        if answer.rejected and not self.rejected:
            i = min(answer.rejected)
            self._first_rejection = f"x = {points[i].tolist()} ({answer.rejected[i]})"
        self.rejected += len(answer.rejected)
        if answer.values.ndim == 1:
            self._signs.note(points, answer.values, answer.is_single)
            self._witness = Witness.of(points, answer) or self._witness

    def log_density(self, x: Array) -> Array:
        offsets = self._offsets(x)
        return self._ask("log_density", x, offsets > -np.inf) + offsets

    def gradient(self, x: Array) -> Array:
        own = self._ask("gradient", x, self._offsets(x) > -np.inf).transpose(0, 2, 1)
        return np.ascontiguousarray(own + self._prior_gradient(x))

    def hessian(self, x: Array) -> Array:
        own = self._ask("hessian", x, self._offsets(x) > -np.inf)
        if self._factor is None:
            return own
        return own + differences(self._prior_gradient, x, 1e-4).transpose(1, 3, 0, 2)

    def _prior_gradient(self, x: Array) -> Any:
        if self._factor is None:
            return 0.0
        return differences(self._factor.log_density, x, 1e-6).transpose(1, 0, 2)

    def truth(self) -> tuple[Array | None, float | None]:
        return self._truth

    def remarks(self) -> dict[str, str]:
        rejected = f"{self.rejected} points were rejected and given zero density, the first at "
        own = {"rejected": rejected + self._first_rejection} if self.rejected else {}
        return self._remarks | own

    def doubts(self, mean: Array, variance: Array) -> dict[str, str]:
        names = self.names or [f"x{d}" for d in range(self.dim)]
        text = self._signs.too_coarse(mean, variance, names)
        return {"precision": text} if text else {}

    def audit(self) -> int:
        """Try a point of the latest batch alone. Returns the evaluations that this took."""
        function, calls = self.functions["log_density"], []
        if self._witness is None or not function.vectorized or function.max_batch == 1:
            return 0

        def evaluate(point: Array) -> Answer:
            calls.append(point)
            return self._evaluate("log_density", point)

        with suppress(Exception):  # a function need not work for one point; the result stands
            if text := self._witness.leak(function.name, evaluate):
                self._remarks["batch"] = text
        return len(calls)

    def check_shapes(self) -> None:
        """Try the functions on a few points, and refuse a result of the wrong shape.

        A function of one point that is handed many often fails on an index or a broadcast. If it
        then works on one point, that is the cause. Any other exception is left to the trials.
        """
        points = self._probes()
        for function in self.functions.values() if len(points) else ():
            strict = replace(function, rejects=False)
            try:
                answer = strict(points)
                if not function.shape:
                    self._witness = Witness.of(points, answer)
                function.has_masked = strict.has_masked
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

    def _probes(self) -> Array:
        count, rng = self.dim + 2, Streams([np.random.SeedSequence(0)])
        x = 0.1 + 0.8 * rng.uniform(self.dim, 20 * count)
        if self.prior is not None:
            x = self.prior.draw(rng, 20 * count)
        elif self.bounds is not None:
            low, high = start_box(self.bounds).T[..., None]
            x = low + (high - low) * x
        return x[0].T[self._offsets(x)[0] > -np.inf][:count]


def _works(function: UserFunction, points: Array) -> bool:
    try:
        function(points)
    except DerivedValuesError as error:
        raise InputError(str(error)) from None
    except Exception:
        return False
    return True


def _dimension(dim: int | None, prior: Any, names: Any, bounds: Array | None, mean: Any) -> int:
    sizes = {
        "prior has {} coordinates": prior and prior.dim,
        "names has {} entries": None if names is None else len(names),
        "bounds has {} pairs": len(bounds) if bounds is not None and bounds.ndim == 2 else None,
        "mean has {} entries": None if mean is None else len(mean),
    }
    dim = dim or next(filter(None, sizes.values()), None)
    if dim is None:
        raise InputError("dim is missing; expected the number of coordinates")
    for text, size in sizes.items():
        if size not in (None, dim):
            raise InputError(f"{text.format(size)}, but dim is {dim}")
    return int(dim)


def _names(names: Sequence[str] | None, prior: ScipyPrior | None) -> list[str] | None:
    own, of_prior = None if names is None else list(names), prior.names if prior else None
    if own and of_prior and own != of_prior:
        raise InputError("names differs from the keys of prior; leave it out")
    chosen = own or of_prior
    if chosen and len({*chosen, "log_weight"}) <= len(chosen):
        raise InputError("names must differ from each other, and from log_weight")
    return chosen
