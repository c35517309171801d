"""Gives the model of one run its workers, its checkpoint and its bar."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Any

from ..core.settings import Flag, Setting, Settings
from ..core.target import Target
from ..errors import InputError, RunError
from ..model.target import ModelTarget
from ..runtime.job import Job
from ..runtime.pools.pool import open_pool
from ..runtime.recipes import TargetRecipe, digest_of
from ..usercode.liveobject import LiveObject
from .checkpoint import SETTINGS_KEY, VERSION_KEY, Checkpoint
from .evaluations import Evaluations
from .progress import Progress


@dataclass(frozen=True)
class Equipment:
    """The arguments of `sample` that say where and how a model is evaluated."""

    jobs: int | None
    client: Any
    progress: bool | None
    checkpoint: str | os.PathLike[str] | None

    def open_checkpoint(
        self,
        recipe: TargetRecipe,
        job: Job,
        algorithm: Any,
        warn: Callable[[str], None],
        goes_on: Callable[[Settings], bool],
    ) -> Checkpoint | None:
        if self.checkpoint is None or recipe.built_in:
            return None
        return Checkpoint(self.checkpoint, _identity(recipe, job, algorithm), recipe, warn, goes_on)

    @contextmanager
    def fitted_to(
        self,
        recipe: TargetRecipe,
        target: Target,
        log: Checkpoint | None,
        total: int | None,
        seed: int,
    ) -> Iterator[None]:
        """Meanwhile the target evaluates through it. `total` is the run's cost, if known."""
        if recipe.built_in:
            if (self.jobs, self.client, self.checkpoint) != (None, None, None):
                raise InputError("jobs, client and checkpoint go with a model of your own")
            yield
            return
        assert isinstance(target, ModelTarget)
        wanted = None if self.progress is None else Setting("progress", Flag).read(self.progress)
        with ExitStack() as stack:
            pool = None
            if log is not None:
                stack.callback(log.close)
            if self.jobs is not None or self.client is not None:
                pool = stack.enter_context(closing(open_pool(self.jobs, self.client)))
            bar = stack.enter_context(closing(Progress(total, wanted)))
            target.evaluator = Evaluations(recipe, target.functions, pool, log, bar.advance, seed)
            with _shapes_checked(target):
                yield


@contextmanager
def _shapes_checked(target: ModelTarget) -> Iterator[None]:
    """Only once the run has failed, so that `evaluations` counts every call.

    A model that rejects points is checked first, or a function of one point would never fail.
    """
    if target.functions["log_density"].rejects:
        target.check_shapes()
    try:
        yield
    except (InputError, RunError):
        raise
    except Exception:
        target.check_shapes()
        raise


def _identity(recipe: TargetRecipe, job: Job, algorithm: Any) -> Settings:
    """What must be equal for a checkpoint to be used."""
    codes = {k: getattr(code, "code_digest", code.digest) for k, code in recipe.parts.items()}
    own = LiveObject(algorithm).code_digest if callable(algorithm) else job.sampler.fingerprint
    return {
        "model": digest_of([recipe.name, recipe.settings, recipe.release, codes]),
        "algorithm": [job.sampler.name, own],
        VERSION_KEY: job.sampler.version,
        SETTINGS_KEY: job.chosen,
        "seed": job.seed,
    }
