"""Whether a file is a sound store, and which rows of a damaged one are intact."""

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NoReturn

from ...errors import InputError
from ...runtime.migrations import FIRST_WITH_CHECKSUMS
from .disk import connect
from .schema import APPLICATION_ID, COLUMNS, FORMAT_VERSION, checks, transaction

Row = tuple[Any, ...]
# Errors that tell of the file's surroundings, and nothing of its contents.
_OF_THE_SYSTEM = ("BUSY", "LOCKED", "IOERR", "CANTOPEN", "READONLY", "FULL", "PERM")
# What damaged bytes can make the sqlite3 module raise.
_FAULTS = (sqlite3.DatabaseError, UnicodeDecodeError, MemoryError)


class DamageError(InputError):
    """A store that is not as it was written."""


def checked_format(db: sqlite3.Connection, path: Path) -> int:
    """The format of a sound store, or 0 for an empty file. Anything else is refused."""
    try:
        with transaction(db, "DEFERRED"):  # so that no writer changes the file meanwhile
            version = _format(db, path)
            fault = version and _fault(db, path, version)
    except _FAULTS as error:
        name = getattr(error, "sqlite_errorname", "").removeprefix("SQLITE_")
        if name.startswith(_OF_THE_SYSTEM):
            raise
        if name == "NOTADB":
            _refuse_foreign(path)
        fault = "SQLite cannot read all of it"
    if fault:
        raise DamageError(f"{path} is damaged: {fault}. {_what_can_be_saved(path)}")
    return version


def _format(db: sqlite3.Connection, path: Path) -> int:
    [(application, version, objects)] = db.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) "
        "FROM pragma_application_id, pragma_user_version"
    ).fetchall()
    if (application, version, objects) == (0, 0, 0) and not _is_one_foreign_byte(path):
        return 0
    if application != APPLICATION_ID:
        _refuse_foreign(path)
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has store format {version}, so it is from a newer aisbench or its header is "
            f"damaged; this one reads up to format {FORMAT_VERSION}. Upgrade it, or restore a copy"
        )
    return int(version) or -1


def _is_one_foreign_byte(path: Path) -> bool:
    """SQLite takes any one byte for an empty file: on FAT under macOS, it starts each with S."""
    return path.stat().st_size == 1 and path.read_bytes() != b"S"


def _refuse_foreign(path: Path) -> NoReturn:
    raise InputError(
        f"{path} is not an aisbench store, or its header is damaged and nothing can be saved; "
        "restore a copy, move it away, or use another folder"
    ) from None


def _fault(db: sqlite3.Connection, path: Path, version: int) -> str | None:
    """SQLite itself reads a missing end as zeros, and has no checksums."""
    [(size,)] = db.execute("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size")
    if path.stat().st_size < size:
        return "it is cut short"
    if version < 0 or _has_checksums(db) != (version >= FIRST_WITH_CHECKSUMS):
        return "its tables are not those of its format"
    if db.execute("PRAGMA integrity_check(1)").fetchall() != [("ok",)]:
        return "its pages do not fit together"
    for table, check in checks(version).items():
        if db.execute(f"SELECT count(*) FROM {table} WHERE NOT {check}").fetchall() != [(0,)]:
            return f"a row of its table `{table}` is not as it was written"
    return None


def _has_checksums(db: sqlite3.Connection) -> bool:
    return "checksum" in [name for _, name, *_ in db.execute("PRAGMA table_info(trials)")]


def _what_can_be_saved(path: Path) -> str:
    if count := sum(table == "trials" for table, _ in intact_rows(path)):
        return (
            f"{count:,} trials can be saved: `aisbench salvage {path.parent}` keeps those, and "
            "the next run computes the rest"
        )
    return "No trial can be saved; restore a copy, or move it away and run the experiment again"


def intact_rows(path: Path) -> Iterator[tuple[str, Row]]:
    """Each row that can be read and holds, with its table. A trial needs its cell."""
    with suppress(*_FAULTS), _whole_pages(path) as db:
        intact, cells = checks(FORMAT_VERSION if _has_checksums(db) else 1), []
        for table in [each for each in intact if each != "trials"]:
            for row in _from_both_ends(db, table, intact[table]):
                cells += [row[0]] * (table == "cells")
                yield table, row
        for cell in cells:
            found = _from_both_ends(db, "trials", f"cell = {cell} AND {intact['trials']}")
            yield from (("trials", row) for row in found if row[0] == cell)  # a bad page misleads


@contextmanager
def _whole_pages(path: Path) -> Iterator[sqlite3.Connection]:
    """A copy without a last page that is cut short, which SQLite opens although pages lack."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(shutil.copyfile(path, Path(folder, path.name)))
        with closing(connect(copy)) as db:
            db.execute("PRAGMA writable_schema = ON")
            [(page,)] = db.execute("PRAGMA page_size")
            os.truncate(copy, copy.stat().st_size // page * page)
        with closing(connect(copy)) as db:
            db.execute("PRAGMA writable_schema = ON")
            yield db


def _from_both_ends(db: sqlite3.Connection, table: str, where: str) -> list[Row]:
    """A bad page ends a scan, so the rows behind it are read backwards."""
    columns, rows = COLUMNS[table], {}
    key = 2 if table == "trials" else 1  # how many columns it has
    query = f"SELECT {', '.join(columns)} FROM {table} WHERE {where}"
    for direction in "ASC", "DESC":
        with suppress(*_FAULTS):
            for row in db.execute(f"{query} ORDER BY {columns[key - 1]} {direction}"):
                rows[row[:key]] = row
    return list(rows.values())
