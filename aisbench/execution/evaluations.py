"""The evaluations of one run's model: shared among workers, logged, and counted on a bar."""

import pickle
import time
import traceback
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import cloudpickle
import numpy as np
from threadpoolctl import threadpool_limits

from ..config.recipes import TargetRecipe, cargo_of
from ..errors import RunError
from ..kernels import Array
from ..targets.user.calls import Answer, UserFunction
from ..usercode.ownership import describe
from ..usercode.source import forget_modules
from ..usercode.watch import Opened, opened_files
from .checkpoint import Checkpoint, Piece
from .pool import Pool

_PIECES = 32  # of a shared call, however many the workers, so that their number moves no bit
_TASK_SECONDS, _LOGGED_SECONDS = 0.5, 0.05  # of pieces that go together; a kill loses a logged task
_MOST_RUNS = 4  # whose models a cluster's worker keeps loaded
_LOADED: dict[str, Any] = {}


@dataclass
class _Done:
    answer: Answer
    seconds: float
    opened: Opened


def _evaluate(function: UserFunction, points: Array, size: int, watch: bool) -> _Done:
    start = time.perf_counter()
    with opened_files(watch) as opened:
        parts = [function(points[i : i + size]) for i in range(0, len(points), size)]
    return _Done(Answer.joined(parts), time.perf_counter() - start, opened)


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


def _loaded(run: str, recipe: TargetRecipe, remote: bool) -> Any:
    """Anew for each run, since a cluster's worker may have read the model's data long ago."""
    if (target := _LOADED.get(run)) is None:
        forget_modules()
        target = _LOADED[run] = recipe.build(remote)
        threadpool_limits(1)  # now that the user's libraries are loaded; bits vary with threads
        for earlier in list(_LOADED)[:-_MOST_RUNS]:
            _LOADED.pop(earlier, None)
    return target


def _evaluate_there(
    model: tuple[str, TargetRecipe, bool], role: str, *task: Any
) -> _Done | _Raised:
    try:
        return _evaluate(_loaded(*model).functions[role], *task)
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
    ) -> None:
        self._recipe, self._functions, self._pool = recipe, functions, pool
        self._run_name = uuid.uuid4().hex
        self._checkpoint, self._advance = checkpoint, advance
        self._cargo = cargo_of([recipe], pool.remote) if pool else {}
        self._calls, self._seconds = 0, np.inf  # for one point, as last measured

    def __call__(self, role: str, points: Array) -> Answer:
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
                log.inputs.note(done.opened)
                log.add(Piece(call, start, role, points[start : start + length], done.answer))
            count(length)
        return Answer.joined([found[start] for start in sorted(found)])

    def _unlogged(self, points: Array, singly: bool) -> Array:
        """The log density's values, from where the model runs."""
        size = 1 if singly else self._piece(self._functions["log_density"], len(points))
        tasks = (slice(start, start + size) for start in range(0, len(points), size))
        values = np.empty(len(points))
        for start, done in self._run("log_density", points, tasks, size):
            values[start : start + size] = done.answer.values
            if self._checkpoint:
                self._checkpoint.inputs.note(done.opened)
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
        pool, watch = self._pool, self._checkpoint is not None
        if pool is None:
            yield from (
                (t.start, _evaluate(self._functions[role], points[t], size, watch)) for t in tasks
            )
            return
        model = self._run_name, self._recipe, pool.remote
        flying: dict[Future[Any], slice] = {}
        retries: deque[slice] = deque()
        crashed: set[int] = set()
        while True:
            while len(flying) < pool.width() and (
                task := retries.popleft() if retries else next(tasks, None)
            ):
                arguments = model, role, points[task], size, watch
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
                    yield task.start, result
