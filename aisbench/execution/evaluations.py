"""The evaluations of one run's model: shared among workers, logged, and counted on a bar."""

import pickle
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from ..config.recipes import TargetRecipe, cargo_of
from ..errors import RunError
from ..kernels import Array
from ..targets.user.calls import Answer, UserFunction
from ..usercode.ownership import describe
from ..usercode.watch import opened_files, users_files
from .checkpoint import Checkpoint
from .pool import Pool
from .worker import built

_PIECES = 32  # of a shared call, however many the workers, so that their number moves no bit
_TASK_SECONDS, _LOGGED_SECONDS = 0.5, 0.05  # of pieces that go together; a kill loses a logged task
_TRIED = 3  # points of a checkpoint that is in doubt


@dataclass
class _Done:
    answer: Answer
    seconds: float
    files: set[Path]


def _evaluate(function: UserFunction, points: Array, size: int, watch: bool) -> _Done:
    start = time.perf_counter()
    with opened_files(watch) as opened:
        parts = [function(points[i : i + size]) for i in range(0, len(points), size)]
    files = {path for path in users_files(opened) if path.suffix != ".py"}
    return _Done(Answer.joined(parts), time.perf_counter() - start, files)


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


def _evaluate_there(recipe: TargetRecipe, remote: bool, role: str, *task: Any) -> _Done | _Raised:
    try:
        return _evaluate(built(recipe, remote).functions[role], *task)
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
        self._checkpoint, self._advance = checkpoint, advance
        self._cargo = cargo_of([recipe], pool.remote) if pool else {}
        self._calls, self._seconds = 0, np.inf  # for one point, as last measured

    def __call__(self, role: str, points: Array) -> Answer:
        function, call, log = self._functions[role], self._calls, self._checkpoint
        self._calls += 1
        found = log.answers(call, points, function.shape) if log else {}
        missing = np.ones(len(points), bool)
        for start, answer in found.items():
            missing[start : start + len(answer.values)] = False
            self._try_again(function, points[start:], answer)
        count = self._advance if role == "log_density" else lambda _: None
        count(int((~missing).sum()))
        size = self._piece(function, len(points))
        for start, done in self._run(role, points, self._tasks(missing, size), size):
            length = len(done.answer.values)
            found[start], self._seconds = done.answer, done.seconds / length
            if log:
                log.add(call, start, points[start : start + length], done.answer, done.files)
            count(length)
        return Answer.joined([found[start] for start in sorted(found)])

    def _try_again(self, function: UserFunction, points: Array, logged: Answer) -> None:
        log = self._checkpoint
        if log and log.is_in_doubt and len(finite := np.flatnonzero(np.isfinite(logged.values))):
            some = finite[:_TRIED]
            if not np.allclose(function(points[some]).values, logged.values[some], 1e-12, 0):
                log.refuse("was written for another model")
            log.is_in_doubt = False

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
        flying: dict[Future[Any], slice] = {}
        retries: deque[slice] = deque()
        crashed: set[int] = set()
        while True:
            while len(flying) < pool.width() and (
                task := retries.popleft() if retries else next(tasks, None)
            ):
                arguments = self._recipe, pool.remote, role, points[task], size, watch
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
