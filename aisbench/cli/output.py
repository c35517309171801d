"""Where a command's result goes: stdout, or the file of `--out`."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import click

from ..bench.report.render.tables import SUFFIXES
from ..bench.report.render.text import Screen
from ..bench.report.results import is_summary
from ..bench.store import STORE_NAME
from ..errors import InputError
from ..runtime.files import replacing


def check_folder(path: Path) -> None:
    if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise InputError(f"cannot write to the folder of {path}; does it exist?")


class Output:
    """`style` is the format that the file's ending stands for."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self.screen = Screen.of_stdout() if path is None else Screen()
        styles = {f".{suffix}": style for style, suffix in SUFFIXES.items()}
        self.style = styles.get(path.suffix.lower(), "text") if path else "text"
        if path is not None and not self._is_device(path):
            check_folder(path)
            if path.resolve().name == STORE_NAME or is_summary(path):
                raise InputError(f"--out {path} would replace results; choose another file")

    @staticmethod
    def _is_device(path: Path) -> bool:
        """Such as /dev/stdout or a pipe, which must be written to and not replaced."""
        return path.exists() and not path.is_file()

    @contextmanager
    def opened(self) -> Iterator[TextIO]:
        if self._path is None:
            yield sys.stdout
            return
        path = self._path
        binary = path.open("wb") if self._is_device(path) else replacing(path.resolve())
        with binary as file, io.TextIOWrapper(file, "utf-8", newline="") as text:
            yield text

    def write(self, text: str) -> None:
        if self._path is None:
            click.echo(text, nl=False)
        else:
            with self.opened() as file:
                file.write(text)
