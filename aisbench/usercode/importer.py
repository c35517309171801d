"""Imports a user's files from the bytes that were read, apart from every other user's files."""

import builtins
import importlib.abc
import importlib.machinery
import importlib.util
import itertools
import sys
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from .files import is_imported_from_beside

PREFIX = "aisbench_user_"
_NUMBERS = itertools.count()


class PrivateFolder(importlib.abc.MetaPathFinder):
    """The folder becomes a package with a name of its own.

    In its modules, `import helper` means that package's `helper`. So two models can each have one,
    and neither an earlier version nor stale bytecode can stand in for it.
    """

    def __init__(self, main: Path, files: dict[Path, bytes]) -> None:
        self._main, self._folder, self._files = main, main.parent, files
        self._package = f"{PREFIX}{next(_NUMBERS)}"
        self._module: ModuleType | None = None
        below = (path.relative_to(self._folder) for path in files if self._folder in path.parents)
        tops = {path.parts[0].removesuffix(".py") for path in below}
        self._helpers = {top for top in tops if is_imported_from_beside(top, self._is_module(top))}
        sys.meta_path.insert(0, self)

    def _is_module(self, name: str) -> bool:
        return any(
            self._folder / each in self._files for each in (f"{name}.py", f"{name}/__init__.py")
        )

    def module(self) -> ModuleType:
        """That of the main file, which is run unless that has been done since `forget`."""
        if self._module is None:
            for name in [name for name in sys.modules if name.partition(".")[0] == self._package]:
                del sys.modules[name]
            sys.modules[self._package] = ModuleType(self._package)
            sys.modules[self._package].__path__ = []
            spec = self._spec(f"{self._package}.{self._main.stem.replace('.', '_')}", self._main)
            assert spec and spec.loader
            module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            self._module = module
        return self._module

    def forget(self) -> None:
        self._module = None

    def find_spec(
        self, name: str, path: Any = None, target: Any = None
    ) -> importlib.machinery.ModuleSpec | None:
        package, *parts = name.split(".")
        if package != self._package:
            return None
        stem = self._folder.joinpath(*parts)
        for file in (stem / "__init__.py", stem.with_suffix(".py")):
            if file in self._files:
                return self._spec(name, file)
        if any(stem in file.parents for file in self._files):
            return importlib.machinery.ModuleSpec(name, None, is_package=True)
        return None

    def _spec(self, name: str, file: Path) -> importlib.machinery.ModuleSpec | None:
        raw, own_builtins = self._files[file], vars(builtins) | {"__import__": self._import}

        class Loader(importlib.machinery.SourceFileLoader):
            def get_code(self, fullname: str) -> CodeType:
                return compile(raw, str(file), "exec", dont_inherit=True)

            def exec_module(self, module: ModuleType) -> None:
                vars(module)["__builtins__"] = own_builtins
                super().exec_module(module)

        return importlib.util.spec_from_file_location(name, file, loader=Loader(name, str(file)))

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        top = name.partition(".")[0]
        if level or top not in self._helpers:
            return __import__(name, globals, locals, fromlist, level)
        module = __import__(f"{self._package}.{name}", globals, locals, fromlist)
        return module if fromlist else sys.modules[f"{self._package}.{top}"]
