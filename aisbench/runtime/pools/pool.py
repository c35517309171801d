"""What the runner needs of a back end, and which one the arguments ask for."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Protocol

from ...core.settings import Count, Setting
from ...errors import InputError
from ...usercode.cargo import Cargo
from .cluster import ClusterPool
from .local import LocalPool


class Pool(Protocol):
    remote: bool  # whether workers may lack this machine's files

    def width(self) -> int:
        """How many calls to keep in flight."""

    def submit(
        self, function: Callable[..., Any], *args: Any, cargo: Cargo | None = None
    ) -> Future[Any]:
        """A future that fails with `BrokenExecutor` if the call itself seems to kill its worker.

        The worker has the `cargo` by then. None is sent the same twice.
        """

    def environment(self) -> dict[str, Any]: ...

    def is_stalled(self) -> bool:
        """Whether no worker can take a call. Raises if none ever will."""

    def close(self) -> None: ...


def open_pool(jobs: int | None, cluster: Any) -> Pool:
    if cluster is None:
        return LocalPool(None if jobs is None else Setting("jobs", Count).read(jobs))
    if jobs is not None:
        raise InputError("jobs counts local workers; a cluster brings its own, so give only one")
    return ClusterPool(cluster)
