"""Replaces a damaged store by one of its intact rows."""

import itertools
import shutil
from collections import Counter
from contextlib import closing
from pathlib import Path

from ...errors import InputError
from .damage import DamageError, intact_rows
from .disk import connect, only_writer, refusing
from .schema import STORE_NAME, put, transaction, upgrade
from .store import Store


def salvage(folder: Path) -> tuple[int, Path]:
    """Returns how many trials were saved, and where the damaged file is kept."""
    path = folder / STORE_NAME
    try:
        with Store.available(folder) as store:
            reason = f"{path} is not damaged" if store else f"{folder} holds no trials"
    except DamageError:
        with refusing(path), only_writer(folder):
            return _replace(path.resolve())
    raise InputError(reason)


def _replace(path: Path) -> tuple[int, Path]:
    new, saved = path.with_name(f".{path.name}.partial"), Counter[str]()
    new.unlink(missing_ok=True)
    try:
        with closing(connect(new)) as db, transaction(db):
            upgrade(db, 0)
            for table, row in intact_rows(path):
                put(db, table, [row])
                saved[table] += 1
        names = (path.with_name(f"{path.name}.damaged-{n}") for n in itertools.count(1))
        kept = shutil.copyfile(path, next(name for name in names if not name.exists()))
        new.replace(path)
    finally:
        new.unlink(missing_ok=True)
    return saved["trials"], kept
