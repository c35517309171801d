"""Which files make up a user's model, and digests of them that neither litter nor CRLF changes."""

import ast
import hashlib
import importlib.util
import sys
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path, PurePath

from ..errors import InputError

Hashes = tuple[tuple[str, str], ...]  # of files, by name and in order

# What file managers, editors and tools leave in a folder.
_LITTER = (
    *(".DS_Store", "._*", "__MACOSX", "Thumbs.db", "desktop.ini", ".directory"),
    *("~$*", ".~lock.*#", ".*.swp", "*~", ".ipynb_checkpoints", "__pycache__", "*.pyc", ".git"),
)


def gather(main: Path, data: Sequence[Path]) -> list[Path]:
    """The file, the modules beside it that it imports, and its data without the litter."""
    files: set[Path] = set()
    waiting = [*data, main]
    while waiting:
        path = waiting.pop()
        if path.is_dir():
            inside = filter(Path.is_file, path.rglob("*" if path in data else "*.py"))
            waiting += [each for each in inside if not _is_litter(each.relative_to(path))]
        elif path not in files:
            files.add(path)
            if path.suffix == ".py":
                waiting += _helpers(path, main)
    return sorted(files)


def _is_litter(path: PurePath) -> bool:
    return any(fnmatchcase(part, pattern) for part in path.parts for pattern in _LITTER)


def _helpers(path: Path, main: Path) -> Iterator[Path]:
    """The modules and packages beside `main` that a file names in an import statement."""
    try:
        nodes = list(ast.walk(ast.parse(read(path), path.name)))
    except (SyntaxError, ValueError) as error:
        if path == main:
            raise InputError(f"{path.name} is not valid Python: {error}") from None
        return  # it fails if it is ever imported
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [n.module for n in nodes if isinstance(n, ast.ImportFrom) and n.module and not n.level]
    for top in {name.partition(".")[0] for name in names} - {"aisbench"}:
        module, folder = main.with_name(f"{top}.py"), main.with_name(top)
        if is_imported_from_beside(top, module.is_file() or (folder / "__init__.py").is_file()):
            yield from filter(Path.is_file, [module])
            yield from filter(Path.is_dir, [folder])


def is_imported_from_beside(name: str, is_module: bool) -> bool:
    """Whether Python would take what lies beside a script: a module, or else a bare folder.

    A built-in module comes before both, and an installed one before a bare folder.
    """
    if name in sys.builtin_module_names:
        return False
    if is_module:
        return True
    try:
        installed = importlib.util.find_spec(name)
    except (ImportError, ValueError):  # no module's name, or that of one made by hand
        return False
    return installed is None or installed.origin is None


def read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None


def stamp(path: Path) -> tuple[int, ...]:
    """What changes with a file's contents, and costs nothing to look up."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def digest(raw: bytes) -> str:
    """As for git, a file is text unless it holds a zero byte."""
    return hashlib.sha256(raw if b"\0" in raw else raw.replace(b"\r\n", b"\n")).hexdigest()


def hashes(contents: Mapping[str, bytes]) -> Hashes:
    return tuple(sorted((name, digest(raw)) for name, raw in contents.items()))
