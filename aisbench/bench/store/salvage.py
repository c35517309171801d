"""Replaces a damaged store by one of its intact rows."""

import itertools
from collections import Counter
from contextlib import closing
from pathlib import Path

from ...errors import InputError
from ...runtime.files import free_name, replacing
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
    kept, saved = free_name(path, (f"damaged-{n}" for n in itertools.count(1))), Counter[str]()
    with closing(connect(None)) as db:
        with transaction(db):
            upgrade(db, 0)
            for table, row in intact_rows(path):
                put(db, table, [row])
                saved[table] += 1
        with replacing(path, kept) as file:
            file.write(db.serialize())
    return saved["trials"], kept
