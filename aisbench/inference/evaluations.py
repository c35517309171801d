"""The evaluations of one run's model: shared among workers, logged, and counted on a bar."""

import pickle
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import cloudpickle
import numpy as np

from ..errors import RunError
from ..kernels import Array
from ..model.calls import Answer, UserFunction
from ..runtime.loading import load, new_name
from ..runtime.pools.pool import Pool
from ..runtime.recipes import TargetRecipe, cargo_of
from ..runtime.signature import POINTS, UNSIGNED, NoiseStreams, Signature, sign
from ..usercode.generators import reseed
from ..usercode.imports import noting_imports
from ..usercode.ownership import describe
from .checkpoint import Checkpoint, Piece

_PIECES = 32  # of a shared call, however many the workers, so that their number moves no bit
_TASK_SECONDS, _LOGGED_SECONDS = 0.5, 0.05  # of pieces that go together; a kill loses a logged task


@dataclass
class _Done:
    answer: Answer
    seconds: float
    signature: Signature = UNSIGNED


def _evaluate(function: UserFunction, points: Array, size: int) -> _Done:
    start = time.perf_counter()
    parts = [function(points[i : i + size]) for i in range(0, len(points), size)]
    return _Done(Answer.joined(parts), time.perf_counter() - start)


@dataclass
class _Raised:
    """An exception on its way from a worker. Its class may be one that only the worker has."""

    pickled: bytes
    text: str
    trace: str

    def again(self) -> BaseException:
        try:
            error: BaseException = pickle.loads(self.pickled)
        except Exception:
            error = RunError(self.text)
        error.add_note(f"On a worker:\n{self.trace}")
        return error


@dataclass
class _Model:
    """As the workers of one run are told of it. Each signs at the same `points`."""

    recipe: TargetRecipe
    remote: bool
    points: Array
    run: str = field(default_factory=new_name)
    signature: Signature = UNSIGNED  # the first that a worker gave


def _evaluate_there(
    model: _Model, seed: np.random.SeedSequence, role: str, points: Array, size: int
) -> _Done | _Raised:
    try:
        loaded, signature = load(model.recipe, model.run, model.remote), UNSIGNED
        with noting_imports():
            if loaded.is_new:
                signature = sign(loaded, model.points, model.signature)
            reseed(loaded.generators, seed)
            done = _evaluate(loaded.value.functions[role], points, size)
        reseed((), None)  # the process may be the user's own
        return replace(done, signature=signature)
    except BaseException as error:
        pickled = b""
        with suppress(Exception):
            pickled = cloudpickle.dumps(error)
        return _Raised(pickled, describe(error), "".join(traceback.format_tb(error.__traceback__)))


class Evaluations:
    """The `evaluator` of a user's target. `advance` is told of each number of finished points."""

    def __init__(
        self,
        recipe: TargetRecipe,
        functions: dict[str, UserFunction],
        pool: Pool | None,
        checkpoint: Checkpoint | None,
        advance: Callable[[int], None],
        seed: int,
    ) -> None:
        self._recipe, self._functions, self._pool = recipe, functions, pool
        self._model: _Model | None = None
        self._streams, self._seed, self._submitted = NoiseStreams(), seed, 0
        self._checkpoint, self._advance = checkpoint, advance
        self._cargo = cargo_of([recipe], pool.remote) if pool else {}
        self._calls, self._seconds = 0, np.inf  # for one point, as last measured

    def __call__(self, role: str, points: Array, is_part_of_run: bool = True) -> Answer:
        if not is_part_of_run:
            return Answer(self._unlogged(role, points, False))
        function, call, log = self._functions[role], self._calls, self._checkpoint
        self._calls += 1
        found: dict[int, Answer] = {}
        if log:
            found = {p.start: p.answer for p in log.replay(call, role, points, function.shape)}
            log.retry_when_due(self._unlogged)
        missing = np.ones(len(points), bool)
        for start, answer in found.items():
            missing[start : start + len(answer.values)] = False
        count = self._advance if role == "log_density" else lambda _: None
        count(int((~missing).sum()))
        size = self._piece(function, len(points))
        for start, done in self._run(role, points, self._tasks(missing, size), size):
            length = len(done.answer.values)
            found[start], self._seconds = done.answer, done.seconds / length
            if log:
                log.add(Piece(call, start, role, points[start : start + length], done.answer))
            count(length)
        return Answer.joined([found[start] for start in sorted(found)])

    def _unlogged(self, role: str, points: Array, singly: bool) -> Array:
        """The function's values, from where the model runs."""
        function = self._functions[role]
        size = 1 if singly else self._piece(function, len(points))
        tasks = (slice(start, start + size) for start in range(0, len(points), size))
        values = np.empty((len(points), *function.shape))
        for start, done in self._run(role, points, tasks, size):
            values[start : start + size] = done.answer.values
        return values

    def _piece(self, function: UserFunction, count: int) -> int:
        """The most points in one call of the function."""
        if not function.vectorized:
            return 1
        return function.max_batch or (-(-count // _PIECES) if self._pool else count)

    def _tasks(self, missing: Array, size: int) -> Iterator[slice]:
        """Runs of missing points, in whole pieces. A task is sized when it is asked for.

        Long tasks shrink towards the end of a call, so that the workers finish together.
        """
        longest = _LOGGED_SECONDS if self._checkpoint else _TASK_SECONDS
        start, width = 0, self._pool.width() if self._pool else 1
        while len(left := np.flatnonzero(missing[start:])):
            start += int(left[0])
            each = max(self._seconds * size, 1e-9)
            share = max(len(left) / (2 * size * width), _LOGGED_SECONDS / each)
            pieces = min(longest / each, share, len(missing) / (size * width))
            run = missing[start : start + size * max(int(pieces), 1)]
            stop = start + (len(run) if run.all() else int(run.argmin()))
            yield slice(start, stop)
            start = stop

    def _run(
        self, role: str, points: Array, tasks: Iterator[slice], size: int
    ) -> Iterator[tuple[int, _Done]]:
        if (pool := self._pool) is None:
            yield from ((t.start, _evaluate(self._functions[role], points[t], size)) for t in tasks)
            return
        model = self._model = self._model or _Model(self._recipe, pool.remote, points[:POINTS])
        flying: dict[Future[Any], slice] = {}
        retries: deque[slice] = deque()
        crashed: set[int] = set()
        while True:
            while len(flying) < pool.width() and (
                task := retries.popleft() if retries else next(tasks, None)
            ):
                arguments = model, self._next_seed(task), role, points[task], size
                flying[pool.submit(_evaluate_there, *arguments, cargo=self._cargo)] = task
            if not flying:
                return
            if not (done := wait(flying, 0.5, FIRST_COMPLETED).done):
                pool.is_stalled()
            for future in done:
                task = flying.pop(future)
                if isinstance(future.exception(), BrokenExecutor):
                    if task.start in crashed:
                        first = points[task.start].tolist()
                        raise RunError(f"the model killed its worker twice, near x = {first}")
                    crashed.add(task.start)
                    retries.append(task)
                elif isinstance(result := future.result(), _Raised):
                    raise result.again()
                else:
                    self._streams.admit(self._recipe.name, result.signature)
                    model.signature = (
                        model.signature if model.signature.loading else result.signature
                    )
                    yield task.start, result

    def _next_seed(self, task: slice) -> np.random.SeedSequence:
        """Of the model's own generators. No two tasks share one, even after an interruption."""
        self._submitted += 1
        key = self._calls, task.start, self._submitted
        return np.random.SeedSequence(self._seed, spawn_key=key)
