"""What the runner knows of a sampler: its settings, its cost, and how to run trials of it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.util import find_spec
from typing import Any, Literal

import numpy as np

from ...core.settings import REQUIRED, Count, Setting, Settings, changed, settings_of
from ...core.target import Target
from ...errors import InputError
from ...kernels import Array
from ...kernels.vector.streams import Streams, child_seed
from ..steps.counted import Counted
from ..steps.diagnostics import PROBABLY_WRONG
from ..steps.estimate import Estimate
from ..steps.options import Estimator
from ..steps.proposals import check_init
from ..steps.trace import Path, Trace

Seeds = Sequence[np.random.SeedSequence]
MEMORY_LIMIT = 4 * 2**30
# Trials advance together while their arrays take so much. Twice as much is slower again, as the
# caches miss more than Python's overhead saves.
_CACHE_BYTES = 2_000_000
_NOISE_BRANCH = 4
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
    # What to add to `version` under these settings, for a change that touched no others.
    revision: Callable[[Settings], int] | None = None
    defaults: Mapping[str, Any] = field(default_factory=dict)
    fixed: Mapping[str, Any] = field(default_factory=dict)
    cost: Callable[[Settings, Target], int | None] = plain_cost  # evaluations, if known ahead
    floats: Callable[[Settings, int], int] = step_floats
    estimator: str | None = "pooled"  # the default; None if it is no setting of this sampler
    batched: bool = True  # whether several trials can advance together
    # When its normal draws and its target may use float32. "if cheap" adds one to its version on
    # cheap targets. On others it would save little, and cost the stored trials and checkpoints.
    single: Literal["never", "if cheap", "always"] = "never"
    # Whether line searches make it cost more than `cost`. A budget then ends it early if need be.
    searches: bool = False
    check: Callable[[Settings, Target], None] | None = None  # refuses settings that do not fit
    least_budget: Callable[[Settings], int] | None = None  # with which it can run at all
    needs_exact: bool = False
    has_path: bool = True  # whether its proposals move, so that a figure can follow them
    # Whether it runs in a model's free coordinates even if the model has a density in its own.
    prefers_free: bool = False
    moves_seams: bool = False  # whether it finds both sides of a peak at an angle's seam
    # Whether a run that ended at the first settings can go on to the second. It is then given the
    # settings at which it has ended so far, as `earlier`.
    goes_on: Callable[[Settings, Settings], bool] | None = None
    package: str | None = None  # that it imports, from the extra `rivals`

    @property
    def is_installed(self) -> bool:
        return self.package is None or find_spec(self.package) is not None

    @cached_property
    def settings(self) -> dict[str, Setting]:
        own = {
            name: replace(setting, default=self.defaults.get(name, setting.default))
            for name, setting in settings_of(self.run).items()
            if name not in self.fixed
        }
        if self.estimator is not None:
            own["estimator"] = Setting("estimator", Estimator, self.estimator)
        return own

    def version_for(self, settings: Settings, kind: type[Target]) -> int:
        revision = self.revision(settings) if self.revision else 0
        return self.version + revision + self._is_single_as_cheap(kind)

    @property
    def revisions(self) -> int:
        """How many changes to its numbers touched only some settings or targets."""
        return bool(self.revision) + (self.single == "if cheap")

    def _is_single(self, kind: type[Target]) -> bool:
        return self.single == "always" or self._is_single_as_cheap(kind)

    def _is_single_as_cheap(self, kind: type[Target]) -> bool:
        return self.single == "if cheap" and kind.is_cheap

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
        settings = {name: given.get(name, each.default) for name, each in self.settings.items()}
        if "init" in settings and "init" not in given and (own := target.default_init):
            with suppress(InputError):  # a grid cannot start from a prior
                settings["init"] = self.settings["init"].read(own)
        if "T" in settings and "budget" in given:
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
        if self.needs_exact and target.exact is None:
            raise InputError("this target cannot be drawn from exactly; choose another algorithm")
        if init is not None:
            is_any_number = (
                "budget" in self.settings and isinstance(init, dict) and "points" in init
            )
            check_init(init, len(init["points"]) if is_any_number else size, target)
        if isinstance(weighting, dict) and size % weighting["groups"]:
            raise InputError(f"weighting: groups must divide N, which is {size}")
        if self.footprint(settings, target.dim) > MEMORY_LIMIT:
            raise InputError(
                f"one trial would need more than the limit of {MEMORY_LIMIT // 2**30} GB of "
                "memory; lower N, K, T_a or the length of the run"
            )

    def footprint(self, settings: Settings, dim: int) -> int:
        return 8 * self.floats({**self.fixed, **settings}, dim)

    def evaluations(self, settings: Settings, target: Target) -> int | None:
        planned = self.cost({**self.fixed, **settings}, self._view(target))
        return settings.get("budget", planned) if self.searches else planned

    def _view(self, target: Target) -> Target:
        """The target in the coordinates that this sampler draws."""
        return target.free() if self.prefers_free or not target.has_density else target

    def together(self, settings: Settings, dim: int) -> int:
        """How many trials are best advanced at once."""
        return (
            max(1, min(_CACHE_BYTES // self.footprint(settings, dim), 256)) if self.batched else 1
        )

    def trials(
        self,
        target: Target,
        settings: Settings,
        seeds: Seeds,
        data_seeds: Seeds,
        *,
        trace: bool = False,
        keep: bool = False,
        judge: bool = False,
        audit: bool = False,
    ) -> tuple[Estimate, dict[str, Array]]:
        """Run one trial for each seed. With `keep`, the samples are kept.

        With `judge`, the estimate gets each trial's `doubts`, and the target's `remarks`. An
        `audit` may refuse the target. Its evaluations count as far as the budget has room.
        """
        target, rng = self._start(target, seeds, data_seeds)
        watch = Trace(target, rng) if trace else None
        out, counted = self._run(target, rng, settings, keep=keep, trace=watch, tails=judge)
        if audit:
            room = (self.evaluations(settings, target) or 0) - counted.spent
            counted.evaluations += min(target.audit(), max(room, 0))
        if "log_z_se" in out.notes:
            out.notes["log_z_se"] = np.hypot(out.notes["log_z_se"], target.log_z_se)
        if not target.has_evidence:
            unknown = out.notes.keys() & {"log_z_se"} | {"log_z"}
            out.notes |= dict.fromkeys(unknown, np.full(rng.batch, np.nan))
        if judge:
            out.remarks, out.rejected = target.remarks(), target.rejected
            for own, weights, mean, variance, feature_mean, feature_variance in zip(
                out.doubts, out.distrust(), *out.moments(), *out.feature_moments(), strict=True
            ):
                wrapping = out.readout.wrapping(feature_variance)
                cut = []
                if not self.moves_seams:
                    cut = out.readout.cut_at_seam(feature_mean, feature_variance)
                of_target = target.doubts(mean, variance, wrapping, cut)
                out.remarks |= of_target
                has_a_diagnosis = any(text.startswith(PROBABLY_WRONG) for text in own)
                own += of_target.values()
                if weights and not has_a_diagnosis:
                    own.append(weights)
            out.notes["distrusted"] = np.array(list(map(bool, out.doubts)))
        return out, {
            "evaluations": np.full(rng.batch, counted.evaluations),
            "gradient_evaluations": np.full(rng.batch, counted.gradient_evaluations),
            **out.results(),
        }

    def path(self, target: Target, settings: Settings, *seeds: Seeds) -> Array:
        """The `(steps, D, N)` centres of the first trial's proposals."""
        self._run(*self._start(target, *seeds), settings, trace=(path := Path()))
        return np.array(path.centres)[:, 0]

    def _start(self, target: Target, seeds: Seeds, data_seeds: Seeds) -> tuple[Target, Streams]:
        noise = [child_seed(seed, _NOISE_BRANCH) for seed in seeds]
        return target.for_trials(data_seeds, noise), Streams(seeds, self._is_single(type(target)))

    def _run(
        self, target: Target, rng: Streams, settings: Settings, **options: Any
    ) -> tuple[Estimate, Counted]:
        arguments = {**self.fixed, **settings}
        budget = arguments.pop("budget", np.inf) if self.searches else np.inf
        target = self._view(target)
        counted = Counted(target, self._is_single(type(target)), budget)
        estimator = arguments.pop("estimator") if self.estimator else "pooled"
        if estimator == "last_half":
            half = settings.get("T", budget) // 2
            options["unused"] = lambda done: 0 if counted.evaluations > budget / 2 else half - done
        out = Estimate(rng, target.readout(), estimator, **options)
        self.run(counted, rng, out, **arguments)
        return out, counted


def by_budget(summary: str, run: Callable[..., None], **traits: Any) -> Sampler:
    """One that plans its own iterations within a `budget`, in a model's free coordinates."""
    usual: dict[str, Any] = {
        "cost": lambda settings, _: settings["budget"],
        "floats": lambda settings, dim: settings["budget"] * (3 * dim + 6),
        "estimator": None,
        "batched": False,
        "has_path": False,
        "prefers_free": True,
    }
    return Sampler(summary, run, **usual | traits)
