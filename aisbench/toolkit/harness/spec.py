"""What the runner knows of a sampler: its settings and its cost."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.util import find_spec
from typing import Any, ClassVar, Literal

from ...core.settings import REQUIRED, Count, Setting, Settings, changed, settings_of
from ...core.target import Target
from ...errors import InputError
from ..steps.proposals import check_init

MEMORY_LIMIT = 4 * 2**30
# Trials advance together while their arrays take so much. Twice as much is slower again, as the
# caches miss more than Python's overhead saves.
_CACHE_BYTES = 2_000_000
BUDGET = Setting("budget", Count)


def not_installed(names: Iterable[str]) -> str:
    return f"to run {', '.join(names)}, install the extra: pip install 'aisbench[rivals]'"


def samples_per_iteration(settings: Settings) -> int:
    return int(settings.get("N", 1) * settings.get("K", 1))


def plain_cost(settings: Settings, target: Target) -> int:
    return samples_per_iteration(settings) * int(settings["T"])


def draw_and_move(settings: Settings) -> int:
    """The evaluations with which each of N points is drawn, and moved once."""
    return 2 * int(settings["N"])


def step_floats(settings: Settings, dim: int) -> int:
    """About how many floats one iteration of one trial holds."""
    return samples_per_iteration(settings) * (dim + 6)


def matrix_floats(s: Settings, dim: int) -> int:
    """As `step_floats`, for proposals that may each have a full covariance."""
    matrices = 0 if s.get("covariance") == "fixed" else s.get("N", 1) * s.get("components", 1)
    return step_floats(s, dim) + 8 * dim * (s.get("components", 0) + dim * matrices)


@dataclass(frozen=True)
class Sampler:
    """`run(target, rng, out, **settings)` is the algorithm.

    A variant of it has other `defaults`, and `fixed` arguments that are no settings of its own.
    """

    summary: str
    run: Callable[..., None]
    version: int  # raise it with any change to the numbers that a trial gives
    defaults: Mapping[str, Any] = field(default_factory=dict)
    fixed: Mapping[str, Any] = field(default_factory=dict)
    cost: Callable[[Settings, Target], int | None] = plain_cost  # evaluations, if known ahead
    floats: Callable[[Settings, int], int] = step_floats
    estimator: str | None = None  # the default, for a generator that has this setting
    batched: bool = False  # whether several trials can advance together
    # When its normal draws and its target may use float32. That saves little on a dear target.
    single: Literal["never", "if cheap", "always"] = "never"
    # Whether line searches make it cost more than `cost`. A budget then ends it early if need be.
    searches: bool = False
    uses_derivatives: bool = False  # so that their prices concern it
    suited: Callable[[Target], Settings] = lambda _: {}  # the defaults that depend on the target
    check: Callable[[Settings, Target], None] | None = None  # refuses settings that do not fit
    least_budget: Callable[[Settings], int] | None = None  # with which it can run at all
    # Whether it runs in a model's free coordinates even if the model has a density in its own.
    prefers_free: bool = False
    moves_seams: bool = False  # whether it finds both sides of a peak at an angle's seam
    # Whether a run that ended at the first settings can go on to the second. It is then given the
    # settings at which it has ended so far, as `earlier`.
    goes_on: Callable[[Settings, Settings], bool] | None = None
    package: str | None = None  # that it imports, from the extra `rivals`
    uses_kernels: ClassVar[bool] = True  # which a tiny trial loads before the first real one

    @property
    def is_installed(self) -> bool:
        return self.package is None or find_spec(self.package) is not None

    @cached_property
    def settings(self) -> dict[str, Setting]:
        return {
            name: replace(setting, default=self.defaults.get(name, setting.default))
            for name, setting in self._keywords().items()
            if name not in self.fixed
        }

    def _keywords(self) -> dict[str, Setting]:
        return settings_of(self.run)

    def can_go_on(self, chosen: Settings, now: Settings) -> bool:
        """From a run whose settings, but for the `chosen` ones, were at their defaults."""
        return self.goes_on is not None and self.goes_on(self.with_defaults(chosen), now)

    def after(self, earlier: Sequence[Settings]) -> "Sampler":
        """For a run that goes on from these choices of settings, one after the other."""
        return replace(
            self, fixed={**self.fixed, "earlier": list(map(self.with_defaults, earlier))}
        )

    def chosen(self, settings: Settings) -> Settings:
        """Those that are not at their default."""
        return changed(settings, self.accepted())

    @property
    def takes_T_or_budget(self) -> bool:
        return "budget" in self.accepted() and "budget" not in self.settings

    def with_defaults(self, chosen: Settings) -> Settings:
        return {name: chosen.get(name, each.default) for name, each in self.settings.items()}

    def accepted(self) -> dict[str, Setting]:
        """The settings that may be given: its own, and `budget` in place of `T`."""
        return {**self.settings, "budget": BUDGET} if "T" in self.settings else self.settings

    def setting(self, name: str) -> Setting | None:
        return self.accepted().get(name)

    def complete(self, given: Settings, target: Target) -> Settings:
        """All the settings of a trial, from valid given ones. A `budget` becomes `T`."""
        if not target.has_density and not (self.prefers_free and target.is_invertible):
            target = target.free()  # in which `init` then is
        settings = self.with_defaults({**self.suited(target), **given})
        if "init" in settings and "init" not in given and (own := target.default_init):
            with suppress(InputError):  # a grid cannot start from a prior
                settings["init"] = self.settings["init"].read(own)
        if self.takes_T_or_budget and "budget" in given:
            if "T" in given:
                raise InputError("budget: the sampler takes T or budget, not both; remove one")
            settings["T"] = self._iterations_within(given["budget"], settings, target)
            settings |= {"budget": given["budget"]} if self.searches else {}
        for name, value in settings.items():
            if value is REQUIRED:
                raise InputError(f"{'T or budget' if name == 'T' else name} is missing")
        self._check(settings, target)
        return settings

    def _iterations_within(self, budget: int, settings: Settings, target: Target) -> int:
        def cost(T: int) -> int:
            return self.cost({**self.fixed, **settings, "T": T}, target) or 0

        if cost(1) > budget:
            raise InputError(f"budget: {budget} is less than one iteration's {cost(1)} evaluations")
        low, high = 1, budget
        while low < high:
            middle = (low + high + 1) // 2
            low, high = (middle, high) if cost(middle) <= budget else (low, middle - 1)
        return low

    def _check(self, settings: Settings, target: Target) -> None:
        size = settings.get("N", 1) * settings.get("components", 1)
        init, weighting = settings.get("init"), settings.get("weighting")
        if self.check:
            self.check(settings, target)
        if self.least_budget and settings["budget"] < (least := self.least_budget(settings)):
            raise InputError(
                f"budget: {settings['budget']} is less than the {least} evaluations that it needs "
                f"with N = {size}"
            )
        if init is not None:
            is_any_number = (
                "budget" in self.settings and isinstance(init, dict) and "points" in init
            )
            check_init(init, len(init["points"]) if is_any_number else size, target)
        if isinstance(weighting, dict) and size % weighting["groups"]:
            raise InputError(f"weighting: groups must divide N, which is {size}")
        if self._footprint(settings, target.dim) > MEMORY_LIMIT:
            raise InputError(
                f"one trial would need more than the limit of {MEMORY_LIMIT // 2**30} GB of "
                "memory; lower N, K, T_a or the length of the run"
            )

    def _footprint(self, settings: Settings, dim: int) -> int:
        return 8 * self.floats({**self.fixed, **settings}, dim)

    def evaluations(self, settings: Settings, target: Target) -> int | None:
        planned = self.cost({**self.fixed, **settings}, self.view(target))
        return settings.get("budget", planned) if self.searches else planned

    def view(self, target: Target) -> Target:
        """The target in the coordinates that this sampler draws."""
        return target.free() if self.prefers_free or not target.has_density else target

    def together(self, settings: Settings, dim: int) -> int:
        """How many trials are best advanced at once."""
        return (
            max(1, min(_CACHE_BYTES // self._footprint(settings, dim), 256)) if self.batched else 1
        )


# The traits of one that plans its own iterations within a `budget`, in a model's free coordinates.
BY_BUDGET: dict[str, Any] = {
    "cost": lambda settings, _: settings["budget"],
    "floats": lambda settings, dim: settings["budget"] * (3 * dim + 6),
    "estimator": None,
    "prefers_free": True,
}


def by_budget(summary: str, run: Callable[..., None], **traits: Any) -> Sampler:
    return Sampler(summary, run, **BY_BUDGET | traits)
