"""A store's tables, the checksum of each row, and the migration from earlier formats."""

import json
import sqlite3
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from ...runtime.recipes import digest_of

STORE_NAME = "trials.sqlite"
FORMAT_VERSION = 4
FIRST_WITH_CHECKSUMS = 4
APPLICATION_ID = int.from_bytes(b"AISB")
COLUMNS = {  # but for the checksum
    "plan": ("id", "json"),
    "runs": ("id", "started", "environment"),
    "cells": ("id", "key", "identity", "fields"),
    "trials": ("cell", "trial", "run", "record"),
    "witnesses": ("subject", "content"),
}
_FIRST_TABLES = (  # of formats 1 to 3, which differ only in what a plan may hold
    "CREATE TABLE plan (id INTEGER PRIMARY KEY CHECK (id = 1), json TEXT NOT NULL)",
    "CREATE TABLE runs (id INTEGER PRIMARY KEY, started TEXT NOT NULL, environment TEXT NOT NULL)",
    """CREATE TABLE cells (
        id INTEGER PRIMARY KEY, key TEXT NOT NULL UNIQUE, identity TEXT NOT NULL,
        fields TEXT NOT NULL)""",
    """CREATE TABLE trials (
        cell INTEGER NOT NULL REFERENCES cells, trial INTEGER NOT NULL,
        run INTEGER NOT NULL REFERENCES runs, record BLOB NOT NULL,
        PRIMARY KEY (cell, trial)) WITHOUT ROWID""",
)
_WITNESSES = "CREATE TABLE witnesses (subject TEXT PRIMARY KEY, content BLOB NOT NULL)"
# What a row without a checksum can be held to.
_PLAUSIBLE = {
    "plan": "is_json(json)",
    "runs": "is_json(environment)",
    "cells": "is_cell(key, identity, fields)",
    "trials": "is_record(record, trial, (SELECT fields FROM cells WHERE id = cell))",
}


@contextmanager
def transaction(db: sqlite3.Connection, kind: str = "IMMEDIATE") -> Iterator[None]:
    db.execute(f"BEGIN {kind}")
    with db:
        yield


def tables_of(version: int) -> list[str]:
    return list(COLUMNS if version >= FIRST_WITH_CHECKSUMS else _PLAUSIBLE)


def upgrade(db: sqlite3.Connection, version: int) -> None:
    """From this format, or from an empty file if it is 0, to the present one."""
    if version == 0:
        db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        for statement in _FIRST_TABLES:
            db.execute(statement)
    if version < FIRST_WITH_CHECKSUMS:
        db.execute(_WITNESSES)
        for table in COLUMNS:
            db.execute(f"ALTER TABLE {table} ADD COLUMN checksum INTEGER")
            db.execute(f"UPDATE {table} SET checksum = {_checksum(table)}")
    db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


def put(db: sqlite3.Connection, table: str, rows: Iterable[Sequence[Any]]) -> None:
    """Write rows with their checksums, in place of any that have the same key."""
    given = ", ".join(f"? AS {name}" for name in COLUMNS[table])
    db.executemany(f"REPLACE INTO {table} SELECT *, {_checksum(table)} FROM (SELECT {given})", rows)


def is_intact(table: str, version: int) -> str:
    """The SQL condition on a row."""
    if version < FIRST_WITH_CHECKSUMS:
        return _PLAUSIBLE[table]
    return f"checksum IS {_checksum(table)}"


def _checksum(table: str) -> str:
    """In SQL, which takes a third of Python's time. The types count too."""
    *first, last = COLUMNS[table]
    head = " || ',' || ".join([*(f"quote({name})" for name in first), f"typeof({last})"])
    return f"crc32(CAST(ifnull({last}, '') AS BLOB), crc32(CAST({head} AS BLOB)))"


@cache
def record_type(fields: str) -> np.dtype[Any]:
    return np.dtype([(name, kind, tuple(shape)) for name, kind, shape in json.loads(fields)])


def add_functions(db: sqlite3.Connection) -> None:
    """Those that the conditions above call."""
    db.create_function("crc32", -1, zlib.crc32)
    for test in _is_json, _is_cell, _is_record:
        db.create_function(test.__name__.removeprefix("_"), -1, _false_on_error(test))


def _false_on_error(test: Callable[..., bool]) -> Callable[..., bool]:
    def tried(*columns: Any) -> bool:
        try:
            return test(*columns)
        except (ValueError, TypeError, SyntaxError):  # NumPy parses a type's name as Python
            return False

    return tried


def _is_json(text: str) -> bool:
    return isinstance(json.loads(text), dict)


def _is_cell(key: str, identity: str, fields: str) -> bool:
    return digest_of(json.loads(identity))[:32] == key and record_type(fields).itemsize > 0


def _is_record(record: bytes, trial: int, fields: str) -> bool:
    """It starts with its own number."""
    is_whole = len(record) == record_type(fields).itemsize
    return is_whole and int.from_bytes(record[:8], "little") == trial
