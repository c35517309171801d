"""Workers on this machine."""

import faulthandler
import io
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any

import psutil
from loky import ProcessPoolExecutor, cpu_count

from ...usercode.cargo import Cargo, receive
from ..environment import environment
from ..threads import ONE_THREAD

# loky would replace a worker that has grown by 300 MB, and lose all that it has been sent and has
# loaded. A model that does leak ends in a crash, after which its call runs on a new worker.
_NEVER_REPLACED = {"LOKY_MAX_MEMORY_LEAK_SIZE": str(2**62)}


class LocalPool:
    """One executor for each worker, so that a crash takes down one known call and no other."""

    remote = False

    def __init__(self, jobs: int | None = None) -> None:
        self._environment = environment()
        self._size = jobs or cpu_count()
        self._workers: list[_Worker] = []

    def width(self) -> int:
        return self._size

    def submit(
        self, function: Callable[..., Any], *args: Any, cargo: Cargo | None = None
    ) -> Future[Any]:
        worker = next((each for each in self._workers if each.last.done()), None)
        if worker is None:
            self._workers.append(worker := _Worker())
        new = {key: load for key, load in (cargo or {}).items() if key not in worker.holds}
        try:
            with _with_streams():
                worker.last = worker.executor.submit(_with_cargo, new, function, *args)
        except BrokenExecutor:
            self._workers.remove(worker)
            return self.submit(function, *args, cargo=cargo)
        worker.holds |= new.keys()
        return worker.last

    def environment(self) -> dict[str, Any]:
        return self._environment

    def is_stalled(self) -> bool:
        return False  # loky reports a dead worker by itself

    def close(self) -> None:
        for worker in self._workers:
            worker.executor.shutdown(kill_workers=not worker.last.done())


class _Worker:
    def __init__(self) -> None:
        self.executor = ProcessPoolExecutor(
            1, initializer=_start_worker, initargs=(os.getpid(),), env=ONE_THREAD | _NEVER_REPLACED
        )
        self.holds: set[str] = set()
        self.last: Future[Any] = Future()


@contextmanager
def _with_streams() -> Iterator[None]:
    """loky flushes stdout and stderr as it starts a worker. Under pythonw there are none."""
    with redirect_stdout(sys.stdout or io.StringIO()), redirect_stderr(sys.stderr or io.StringIO()):
        yield


def _with_cargo(cargo: Cargo, function: Callable[..., Any], *args: Any) -> Any:
    receive(cargo)
    return function(*args)


def _start_worker(driver: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the driver handles Ctrl-C
    sys.stderr = sys.stderr or Path(os.devnull).open("w")  # noqa: SIM115 - for the worker's life
    with suppress(OSError):  # under pythonw there is neither
        os.dup2(2, 1)  # what a user's model prints is no result
    sys.stdout = sys.stderr
    faulthandler.disable()
    threading.Thread(target=_follow, args=(driver,), daemon=True).start()


def _follow(driver: int) -> None:
    """End this worker when the driver is gone. On Windows an orphan keeps its parent's number."""
    with suppress(psutil.Error):
        process = psutil.Process(driver)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    os._exit(1)
