"""A function or prior handed over as a Python object, as from a notebook, rather than as a file."""

import copyreg
import functools
import hashlib
import pickle
import re
import sys
from contextlib import suppress
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np
from numba.core.dispatcher import Dispatcher

from ..errors import InputError
from .cargo import HELD, Cargo
from .generators import Generator
from .importer import PREFIX
from .ownership import describe, is_users

# These add nothing to the function that they hold, and do not pickle by value.
_WRAPPERS = (
    (staticmethod | classmethod, "__func__"),
    (property, "fget"),
    (functools.cached_property, "func"),
    (type(functools.cache(print)), "__wrapped__"),
    (Dispatcher, "py_func"),
)


class LiveObject:
    """Offers what `source.Source` does. It is pickled only once its digest is asked for."""

    def __init__(self, value: Any) -> None:
        self._value, self.name = value, getattr(value, "__name__", type(value).__name__)

    @functools.cached_property
    def _traced(self) -> tuple[str, str, set[ModuleType]]:
        fingerprint = _Fingerprint(digest := _Digest())
        try:
            fingerprint.dump(self._value)
        except Exception as error:
            raise InputError(f"{self.name} cannot be fingerprinted: {describe(error)}") from None
        return digest.hash.hexdigest(), fingerprint.code.hexdigest(), fingerprint.modules

    @property
    def digest(self) -> str:
        return self._traced[0]

    @property
    def code_digest(self) -> str:
        """Of its code alone, without the values that it reaches."""
        return self._traced[1]

    def state(self) -> str:
        """The digest of the values that it reaches now."""
        return LiveObject(self._value).digest

    @functools.cached_property
    def pickled(self) -> bytes:
        """A module that cannot travel by value is a library, which a worker must import itself."""
        modules, home = self._traced[2], getattr(self._value, "__module__", None)
        for chosen in modules, {each for each in modules if each.__name__ == home}, set():
            try:
                pickle.loads(pickled := _pickle_with(self._value, chosen))
            except Exception as error:
                failure = describe(error)
            else:
                return pickled
        raise InputError(f"{self.name} cannot be sent to a worker: {failure}")

    def cargo(self, remote: bool) -> Cargo:
        return {self.digest: self.pickled}

    def __reduce__(self) -> tuple[Any, ...]:
        return _Arrived, (self.name, self.digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LiveObject) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def load(self, remote: bool = False) -> Any:
        return self._value

    def in_its_folder(self, remote: bool, value: Any) -> Any:
        """It has none, and keeps the caller's."""
        return value

    def check_data(self) -> None:
        """Its data travel inside it, and cannot change."""


class _Arrived(LiveObject):
    def __init__(self, name: str, digest: str) -> None:
        self.name, self._traced = name, (digest, "", set())

    def load(self, remote: bool = False) -> Any:
        return pickle.loads(HELD[self.digest])


def generators_of(value: Any) -> list[Generator]:
    """The random generators that it reaches, as far as those can be told."""
    fingerprint = _Fingerprint(_Digest())
    with suppress(Exception):
        fingerprint.dump(value)
    return fingerprint.generators


class _Digest:
    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        self.write = self.hash.update


def _pickle_with(value: Any, modules: set[ModuleType]) -> bytes:
    """Pickle the user's modules by value: a worker's copy may be missing, or another version."""
    added = [m for m in modules if m.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    try:
        for module in added:
            cloudpickle.register_pickle_by_value(module)
        return bytes(cloudpickle.dumps(value))
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


class _Fingerprint(pickle.Pickler):
    """Bytes that change with a user's code or with the values it reaches, but not by session.

    They cannot be unpickled. `modules` and `generators` collect the user's that were met.
    """

    def __init__(self, file: _Digest) -> None:
        super().__init__(file, protocol=4)  # type: ignore[arg-type]
        self.code = hashlib.sha256()
        self.fast = True  # no memo, whose entries depend on which equal objects are identical
        self.modules: set[ModuleType] = set()
        self.generators: list[Generator] = []
        self._seen: dict[int, tuple[int, Any]] = {}

    def persistent_id(self, value: Any) -> Any:
        if isinstance(value, set | frozenset):
            return sorted(map(repr, value))
        return None

    def reducer_override(self, value: Any) -> Any:
        if value is tuple:
            return NotImplemented
        if id(value) in self._seen and not isinstance(value, np.dtype):
            return tuple, ((self._seen[id(value)][0],),)
        self._seen[id(value)] = len(self._seen), value
        parts = self._parts(value)
        return NotImplemented if parts is None else (tuple, (parts,))

    def _parts(self, value: Any) -> tuple[Any, ...] | None:
        if value is np.random.mtrand._rand:  # SciPy's distributions hold it, and we never use it
            return ()
        if isinstance(value, Generator):  # whose state is replaced before it is used
            self.generators.append(value)
            return ()
        if hasattr(type(value), "aisbench_fingerprint"):
            return (value.aisbench_fingerprint(),)
        if isinstance(value, CodeType):
            plain = [c for c in value.co_consts if not isinstance(c, CodeType | frozenset)]
            self.code.update(repr((value.co_code, plain, value.co_names)).encode())
            return value.co_code, value.co_consts, value.co_names, value.co_varnames
        if isinstance(value, ModuleType):
            file = self._is_own(value.__name__) and getattr(value, "__file__", None)
            name = re.sub(rf"^{PREFIX}\d+", "", value.__name__)  # the number varies by session
            return name, Path(file).read_bytes() if file else b""
        if isinstance(value, FunctionType):
            if not self._is_own(value.__module__) and "<" not in value.__qualname__:
                return value.__module__, value.__qualname__
            names = sorted(_global_names(value.__code__))
            reached = [
                (name, value.__globals__[name]) for name in names if name in value.__globals__
            ]
            spaces = [value.__globals__]
            for _, each in reached:  # it grows, following attributes down through packages
                own = isinstance(each, ModuleType) and self._is_own(each.__name__)
                if own and not any(vars(each) is space for space in spaces):
                    spaces.append(vars(each))
                    reached += [(name, vars(each)[name]) for name in names if name in vars(each)]
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            return value.__code__, value.__defaults__, value.__kwdefaults__, cells, reached
        if isinstance(value, type):
            if not self._is_own(value.__module__):
                return value.__module__, value.__qualname__
            members = vars(value).items()
            made = [(k, v) for k, v in members if not k.startswith(("__", "_abc_"))]
            methods = [(k, v) for k, v in members if isinstance(v, FunctionType)]
            return value.__name__, value.__bases__, made, methods
        for kind, attribute in _WRAPPERS:
            if isinstance(value, kind):
                return (getattr(value, attribute),)
        return None if _can_be_reduced(value) else (type(value).__qualname__,)

    def _is_own(self, name: str | None) -> bool:
        module = sys.modules.get(name or "")
        if name == "__main__" or module is None:
            return True
        place = getattr(module, "__file__", None) or next(
            iter(getattr(module, "__path__", ())), None
        )
        own = is_users(place or "<frozen") and not str(place).endswith(tuple(EXTENSION_SUFFIXES))
        if own:
            self.modules.add(module)
        return own


def _can_be_reduced(value: Any) -> bool:
    """A lock, an open file or a library's handle cannot, and holds no number of the model."""
    if isinstance(value, np.ndarray) or type(value) in copyreg.dispatch_table:
        return True
    try:
        value.__reduce_ex__(4)
    except Exception:
        return False
    return True


def _global_names(code: CodeType) -> set[str]:
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*map(_global_names, inner))
