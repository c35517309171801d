"""A user's Python files, read once, so that what runs is exactly what the store's key describes."""

import contextlib
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from ..core.settings import show, unknown_name
from ..errors import InputError
from . import files
from .cargo import HELD, Cargo
from .folder import ONE_AT_A_TIME, in_folder
from .importer import PrivateFolder
from .liveobject import LiveObject
from .ownership import describe

_OF_NO_FUNCTION = ("logpdf", "logpmf", "aisbench_fingerprint")  # of a distribution, or a program
_FOLDERS: dict[tuple[str, Path], PrivateFolder] = {}
_UNPACKED: dict[str, tempfile.TemporaryDirectory[str]] = {}


@dataclass(frozen=True)
class Source:
    """The object `attribute` of the file `main`, with all the files that it depends on.

    `hashes` lists them by path below `root`, which is the folder they have in common. Their
    contents stay behind when it is pickled, and travel as its `cargo`.
    """

    root: Path
    main: str
    attribute: str
    hashes: files.Hashes
    contents: dict[str, bytes] | None = field(compare=False, repr=False)
    stamps: dict[str, tuple[int, ...]] = field(compare=False, repr=False)

    @classmethod
    def read(cls, reference: str, folder: Path, data: Sequence[str] = ()) -> "Source":
        """`reference` is `file.py:name`. It and the `data` paths are relative to `folder`."""
        file, _, attribute = reference.rpartition(":")
        if not file.endswith(".py") or not all(map(str.isidentifier, attribute.strip().split("."))):
            raise InputError(f"{show(reference)} is not valid; expected file.py:name")
        main = _existing(folder / file.strip())
        paths = files.gather(main, [_existing(folder / name) for name in data])
        root = next((up for up in main.parents if all(up in path.parents for path in paths)), None)
        if root is None:
            raise InputError(f"the data must be on the same drive as {main.name}")
        names = {path: path.relative_to(root).as_posix() for path in paths}
        stamps = {name: files.stamp(path) for path, name in names.items()}
        contents = {name: files.read(path) for path, name in names.items()}
        return cls(root, names[main], attribute.strip(), files.hashes(contents), contents, stamps)

    def __reduce__(self) -> tuple[Any, ...]:
        """The root goes as text, which a worker on another system can unpickle."""
        return _arrived, (str(self.root), self.main, self.attribute, self.hashes, self.stamps)

    @property
    def name(self) -> str:
        return f"{Path(self.main).name}:{self.attribute}"

    @cached_property
    def _files_digest(self) -> str:
        return files.digest(repr((self.main, list(self.hashes))).encode())

    @property
    def digest(self) -> str:
        return f"{self._files_digest}:{self.attribute}"

    def cargo(self, remote: bool) -> Cargo:
        """A worker on this machine reads the data from where they are."""
        own = {k: raw for k, raw in self._contents(remote).items() if remote or k.endswith(".py")}
        return {f"{self._files_digest} {remote}": own}

    def _contents(self, remote: bool) -> dict[str, bytes]:
        return HELD[f"{self._files_digest} {remote}"] if self.contents is None else self.contents

    def load(self, remote: bool = False) -> Any:
        """Run the file and return the object. A `remote` worker runs it in a folder of its own."""
        with ONE_AT_A_TIME:
            found = self._find(self._root(remote), remote)
        return self.in_its_folder(remote, found)

    def in_its_folder(self, remote: bool, value: Any) -> Any:
        """A function, made to run in the file's folder. Anything else stays as it is."""
        is_function = callable(value) and not any(hasattr(value, name) for name in _OF_NO_FUNCTION)
        return in_folder(value, (self._root(remote) / self.main).parent) if is_function else value

    def _root(self, remote: bool) -> Path:
        return self._unpack() if remote else self.root

    def _find(self, root: Path, remote: bool) -> Any:
        found: Any = self._module(root, remote)
        for part in self.attribute.split("."):
            if not hasattr(found, part):
                names = [name for name in dir(found) if not name.startswith("_")]
                raise InputError(f"{self.main}: {unknown_name('name', part, names)}")
            found = getattr(found, part)
        return found

    def state(self) -> str:
        """A digest of the values that the object reaches now, if they can be told."""
        try:
            return LiveObject(self._find(self.root, False)).digest
        except InputError:
            return ""

    def check_data(self) -> None:
        """Refuse to go on if a data file, which the model reads by itself, has been edited."""
        for name, digest in self.hashes:
            path = self.root / name
            touched = not name.endswith(".py") and files.stamp(path) != self.stamps[name]
            if touched and files.digest(files.read(path)) != digest:
                raise InputError(f"{name} changed during the run; run the command again")

    def _unpack(self) -> Path:
        if self._files_digest not in _UNPACKED:
            folder, contents = tempfile.TemporaryDirectory(prefix="aisbench-"), self._contents(True)
            for name, raw in contents.items():
                Path(folder.name, name).parent.mkdir(parents=True, exist_ok=True)
                Path(folder.name, name).write_bytes(raw)
            HELD[f"{self._files_digest} True"] = {
                k: v for k, v in contents.items() if k.endswith(".py")
            }
            _UNPACKED[self._files_digest] = folder
        return Path(_UNPACKED[self._files_digest].name)

    def _module(self, root: Path, remote: bool) -> ModuleType:
        main, key = root / self.main, (self._files_digest, root)
        if key not in _FOLDERS:
            code = {root / k: raw for k, raw in self._contents(remote).items() if k.endswith(".py")}
            _FOLDERS[key] = PrivateFolder(main, code)
        try:
            with (
                ONE_AT_A_TIME,
                contextlib.chdir(main.parent),
                contextlib.redirect_stdout(sys.stderr),
            ):
                return _FOLDERS[key].module()
        except (Exception, SystemExit) as error:
            raise InputError(f"{self.main} cannot be loaded: {describe(error)}") from None


def forget_modules() -> None:
    """Have each file run anew when it is next loaded, so that it reads its data as they are now."""
    with ONE_AT_A_TIME:
        for folder in _FOLDERS.values():
            folder.forget()


def _arrived(root: str, main: str, attribute: str, hashes: Any, stamps: Any) -> Source:
    return Source(Path(root), main, attribute, hashes, None, stamps)


def _existing(path: Path) -> Path:
    try:
        return path.resolve(strict=True)
    except (OSError, ValueError):
        raise InputError(f"{path} does not exist; paths are relative to the config") from None
