"""Workers of an existing Dask cluster.

Each call goes to a worker of our choice. Left to itself, Dask would send it to workers that have
not been checked, and would blame a worker's death on every call that it held.
"""

import logging
import pickle
import threading
import uuid
import warnings
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import suppress
from typing import Any

from ...errors import InputError, RunError
from ...usercode.cargo import Cargo, receive
from ..environment import environment
from .roster import Roster, Sealed, Seat

_CONNECT_SECONDS, _POLL_SECONDS = 5, 0.5
_log = logging.getLogger("aisbench")


class _Interrupted(Exception):
    """A call's worker died, or was paused while another is free."""


class ClusterPool:
    """`cluster` is a scheduler's address, or a `distributed.Client`, which is left open."""

    remote = True

    def __init__(self, cluster: Any) -> None:
        self._owned = isinstance(cluster, str)
        self._client = _connect(cluster) if self._owned else cluster
        if not hasattr(self._client, "scheduler_info"):
            raise InputError("client must be a distributed.Client, or a scheduler's address")
        self._roster, self._changed = Roster(self._client), threading.Condition()
        self._closed, self._failure = threading.Event(), ""
        self._environments: dict[str, dict[str, Any]] = {}
        self._own, self._suspects = environment(), 0
        try:
            for seat in self._roster.refresh():
                self._admit(seat, is_late=False)
            self._roster.refuse_unfit()
        except BaseException:
            self.close()
            raise
        _in_thread(self._watch)

    def _admit(self, seat: Seat, is_late: bool = True) -> None:
        try:
            self._roster.check(seat)
        except Exception:  # it has gone, or will be asked again
            self._roster.seats.pop(seat.address, None)
        if seat.environment is not None:
            self._environments[str(seat.environment)] = seat.environment
        elif seat.refusal and is_late:
            _log.warning(f"{seat.refusal}. It gets no work")
        with self._changed:
            self._changed.notify_all()

    def _watch(self) -> None:
        while not self._closed.wait(_POLL_SECONDS):
            try:
                if self._client.status != "running":
                    raise OSError("the connection is closed")
                for seat in self._roster.refresh():
                    _in_thread(self._admit, seat)
            except Exception as error:
                self._lose_scheduler(error)
            with self._changed:
                self._changed.notify_all()

    def _lose_scheduler(self, error: Exception) -> None:
        self._failure = " ".join(str(error).split())[:300] or type(error).__name__
        self._closed.set()

    def width(self) -> int:
        return max(sum(s.threads for s in list(self._roster.seats.values()) if s.is_usable), 1)

    def submit(
        self, function: Callable[..., Any], *args: Any, cargo: Cargo | None = None
    ) -> Future[Any]:
        result: Future[Any] = Future()
        call = Sealed(function, *args).dumps()

        def attend() -> None:
            try:
                result.set_result(self._run(call, cargo or {}))
            except BaseException as error:
                result.set_exception(error)

        _in_thread(attend)
        return result

    def _run(self, call: bytes, cargo: Cargo) -> Any:
        """A call that dies beside others runs again alone, so that only the guilty is blamed."""
        alone = False
        while True:
            seat = self._take_seat(alone)
            try:
                with seat.delivery:
                    if new := {key: load for key, load in cargo.items() if key not in seat.holds}:
                        self._wait_for(seat, self._scattered(seat, Sealed(receive, new).dumps()))
                        seat.holds |= new.keys()
                return self._wait_for(seat, call)
            except _Interrupted:
                if seat.status != "paused" and (alone or seat.threads == 1):
                    raise BrokenExecutor from None
                alone |= seat.status != "paused"
            finally:
                with self._changed:
                    seat.calls, seat.is_reserved = seat.calls - 1, False
                    self._changed.notify_all()

    def _free_seats(self, alone: bool) -> list[Seat]:
        seats = (s for s in list(self._roster.seats.values()) if s.is_usable and not s.is_reserved)
        return [seat for seat in seats if seat.calls < (1 if alone else seat.threads)]

    def _take_seat(self, alone: bool) -> Seat:
        """While a call waits to run alone, the others wait behind it."""
        with self._changed:
            self._suspects += alone
            while not (free := self._free_seats(alone)) or (self._suspects and not alone):
                self._check_open()
                self._changed.wait(_POLL_SECONDS)
            self._suspects -= alone
            seat = min(free, key=lambda each: each.calls)
            seat.calls, seat.is_reserved = seat.calls + 1, alone
            return seat

    def _scattered(self, seat: Seat, raw: bytes) -> Any:
        """Bulk goes as data, which the scheduler passes on, and not as part of a task."""
        try:
            return self._client.scatter([raw], workers=[seat.address], hash=False)[0]
        except Exception:
            self._check_open()
            raise _Interrupted from None

    def _wait_for(self, seat: Seat, sealed: Any) -> Any:
        from distributed import KilledWorker

        self._check_open()
        key = f"aisbench-{uuid.uuid4()}"
        task = self._client.submit(pickle.loads, sealed, key=key, workers=[seat.address])
        done = threading.Event()
        task.add_done_callback(lambda _: done.set())
        try:
            while not done.wait(_POLL_SECONDS / 5):
                self._check_open()
                if seat.status == "gone" or (seat.status == "paused" and self._free_seats(True)):
                    raise _Interrupted
            return task.result()
        except (KilledWorker, CancelledError):
            self._closed.wait(2 * _POLL_SECONDS)  # by then the roster knows who is gone
            self._check_open()
            seat.holds.clear()
            raise _Interrupted from None
        except OSError as error:
            if task.status != "error":  # not the call's own: results come through the scheduler
                self._lose_scheduler(error)
            self._check_open()
            raise
        finally:
            with suppress(Exception):
                task.release()

    def _check_open(self) -> None:
        if self._closed.is_set():
            raise RunError(f"lost the Dask scheduler ({self._failure}); stored trials are intact")

    def environment(self) -> dict[str, Any]:
        return self._own | {"workers": list(self._environments.values())}

    def is_stalled(self) -> bool:
        self._check_open()
        return self._roster.is_stalled()

    def close(self) -> None:
        self._closed.set()
        if self._owned:
            self._client.close()


def _in_thread(function: Callable[..., None], *args: Any) -> None:
    threading.Thread(target=function, args=args, daemon=True).start()


def _connect(address: str) -> Any:
    """Certificates for a `tls://` address come from Dask's own configuration."""
    try:
        import distributed
    except ImportError:
        raise InputError("a cluster needs the extra: pip install '.[cluster]'") from None
    try:
        with warnings.catch_warnings():  # the versions that matter are checked by the roster
            warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
            return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        advice = ""
        if address.startswith("tls://"):
            advice = "; check distributed.comm.tls in Dask's configuration"
        raise InputError(f"no Dask scheduler answers at {address}: {error}{advice}") from None
