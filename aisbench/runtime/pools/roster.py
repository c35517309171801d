"""Which workers of a Dask cluster can take work, and what each is doing."""

import logging
import pickle
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from inspect import signature
from typing import Any

from ...errors import InputError
from ..environment import environment

_log = logging.getLogger("aisbench")
_PATIENCE = 10  # seconds without a usable worker, before that is said
_PAUSED = (
    "every worker is paused, as Dask does when one nears its memory limit; waiting for one to go "
    "on (raise --memory-limit, or restart the workers)"
)


class Sealed:
    """A call that happens when it is unpickled.

    The scheduler sees only `pickle.loads` and bytes, so it needs neither aisbench nor our Python.
    """

    def __init__(self, function: Callable[..., Any], *args: Any) -> None:
        self._call = function, args

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call

    def dumps(self) -> bytes:
        return pickle.dumps(self, protocol=5)


@dataclass(eq=False)
class Seat:
    """One worker. It takes no work until its `environment` has been checked."""

    address: str
    threads: int
    status: str = "running"
    environment: dict[str, Any] | None = None
    refusal: str | None = None
    calls: int = 0
    is_reserved: bool = False  # for a call that has to run alone
    holds: set[str] = field(default_factory=set)
    delivery: threading.Lock = field(default_factory=threading.Lock)

    @property
    def is_usable(self) -> bool:
        return self.status == "running" and self.environment is not None


class Roster:
    def __init__(self, client: Any) -> None:
        self._client, self._own = client, environment()
        self.seats: dict[str, Seat] = {}
        self._usable_at, self._said = time.monotonic() - _PATIENCE, ""

    def refresh(self) -> list[Seat]:
        """Ask the scheduler who is there. Returns the newcomers."""
        present = self._client.sync(self._client.scheduler.identity, **self._all())["workers"]
        for address in self.seats.keys() - present.keys():
            self.seats[address].status = "gone"
        new = {a: Seat(a, info["nthreads"]) for a, info in present.items() if a not in self.seats}
        self.seats = {a: seat for a, seat in (self.seats | new).items() if a in present}
        for address, seat in self.seats.items():
            seat.status = present[address].get("status", "running")
        return list(new.values())

    def _all(self) -> dict[str, int]:
        """Later versions of Dask list only a few workers unless they are told otherwise."""
        return (
            {"n_workers": -1}
            if "n_workers" in signature(self._client.scheduler_info).parameters
            else {}
        )

    def check(self, seat: Seat) -> None:
        """Set its `environment`, or its `refusal`. Its Python is checked before any pickle."""
        ours, where = self._own, f"the worker at {seat.address}"
        message = {"op": "versions", "packages": []}
        asked = self._client.sync(
            self._client.scheduler.broadcast, msg=message, workers=[seat.address]
        )
        python = asked[seat.address]["host"]["python"].split(".")
        if python[:2] != ours["python"].split(".")[:2]:
            seat.refusal = (
                f"{where} has Python {'.'.join(python[:3])}, but this is Python {ours['python']}; "
                "code can travel only between equal versions, so use the same one"
            )
            return
        try:
            probe = Sealed(environment).dumps()
            theirs = self._client.run(pickle.loads, probe, workers=[seat.address])[seat.address]
        except (ImportError, AttributeError):
            theirs = {}
        if all(theirs.get(key) == ours[key] for key in ("aisbench", "numerics")):
            seat.environment = theirs
            return
        has = "aisbench {aisbench} (numerics {numerics})".format
        seat.refusal = (
            f"{where} has {has(**theirs) if theirs else 'no aisbench, or an older one'}, but "
            f"this is {has(**ours)}; install the same version on every worker"
        )

    def refuse_unfit(self) -> None:
        for seat in self.seats.values():
            if seat.refusal:
                raise InputError(seat.refusal)

    def is_stalled(self) -> bool:
        """Whether no worker has been usable for a while. Says why, once for each reason."""
        seats = list(self.seats.values())
        if any(seat.is_usable for seat in seats):
            self._usable_at, self._said = time.monotonic(), ""
        if time.monotonic() - self._usable_at < _PATIENCE:
            return False
        is_paused = any(seat.status == "paused" for seat in seats)
        reason = (
            _PAUSED if is_paused else "the cluster has no usable workers; waiting for some to join"
        )
        if reason != self._said:
            _log.warning(reason)
        self._said = reason
        return True
