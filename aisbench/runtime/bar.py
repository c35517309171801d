"""A progress bar: a line on stderr that rewrites itself, in a terminal or a notebook."""

import logging
import shutil
import sys
from datetime import timedelta

_log = logging.getLogger("aisbench")
_WIDTH = 20


def is_watched() -> bool:
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


def duration(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))


class Bar:
    """It makes way for each warning, until it is closed."""

    def __init__(self) -> None:
        self.length = 0
        _log.addFilter(self._make_way)

    def show(self, share: float | None, status: str, end: str = "") -> None:
        bar = "" if share is None else f"[{'#' * round(_WIDTH * share):.<{_WIDTH}}] "
        text = f"{bar}{status}"[: shutil.get_terminal_size().columns - 1]
        print(f"\r{text:<{self.length}}", end=end, file=sys.stderr, flush=True)
        self.length = 0 if end else len(text)

    def _make_way(self, record: logging.LogRecord | None = None) -> bool:
        if self.length:
            self.show(None, "", "\r")
        return True

    def close(self) -> None:
        self._make_way()
        _log.removeFilter(self._make_way)
