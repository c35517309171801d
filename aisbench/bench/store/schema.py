"""A store's tables, and the checksum of each row."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ...runtime import migrations

STORE_NAME = "trials.sqlite"
FORMAT_VERSION = 4
APPLICATION_ID = int.from_bytes(b"AISB")
COLUMNS = {  # but for the checksum
    "plan": ("id", "json"),
    "runs": ("id", "started", "environment"),
    "cells": ("id", "key", "identity", "fields"),
    "trials": ("cell", "trial", "run", "record"),
    "witnesses": ("subject", "content"),
}
_TABLES = """
    plan (id INTEGER PRIMARY KEY CHECK (id = 1), json TEXT NOT NULL, checksum INTEGER);
    runs (
        id INTEGER PRIMARY KEY, started TEXT NOT NULL, environment TEXT NOT NULL, checksum INTEGER);
    cells (
        id INTEGER PRIMARY KEY, key TEXT NOT NULL UNIQUE, identity TEXT NOT NULL,
        fields TEXT NOT NULL, checksum INTEGER);
    trials (
        cell INTEGER NOT NULL REFERENCES cells, trial INTEGER NOT NULL,
        run INTEGER NOT NULL REFERENCES runs, record BLOB NOT NULL, checksum INTEGER,
        PRIMARY KEY (cell, trial)) WITHOUT ROWID;
    witnesses (subject TEXT PRIMARY KEY, content BLOB NOT NULL, checksum INTEGER)"""


@contextmanager
def transaction(db: sqlite3.Connection, kind: str = "IMMEDIATE") -> Iterator[None]:
    db.execute(f"BEGIN {kind}")
    with db:
        yield


def upgrade(db: sqlite3.Connection, version: int) -> None:
    """From this format, or from an empty file if it is 0, to the present one."""
    if 0 < version < migrations.FIRST_WITH_CHECKSUMS:
        migrations.add_checksums(db, _checksum)
    for table in _TABLES.split(";"):
        db.execute(f"CREATE TABLE IF NOT EXISTS {table}")
    db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


def checks(version: int) -> dict[str, str]:
    """For each table of this format, the SQL condition that an intact row meets."""
    if version < migrations.FIRST_WITH_CHECKSUMS:
        return migrations.PLAUSIBLE
    return {table: f"checksum IS {_checksum(table)}" for table in COLUMNS}


def put(db: sqlite3.Connection, table: str, rows: Iterable[Sequence[Any]]) -> None:
    """Write rows with their checksums, in place of any that have the same key."""
    given = ", ".join(f"? AS {name}" for name in COLUMNS[table])
    db.executemany(f"REPLACE INTO {table} SELECT *, {_checksum(table)} FROM (SELECT {given})", rows)


def _checksum(table: str) -> str:
    """In SQL, which takes a third of Python's time. The types count too."""
    *first, last = COLUMNS[table]
    head = " || ',' || ".join([*(f"quote({name})" for name in first), f"typeof({last})"])
    return f"crc32(CAST(ifnull({last}, '') AS BLOB), crc32(CAST({head} AS BLOB)))"
