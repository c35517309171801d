"""Reading and writing the rows of a store."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, RunError
from ...kernels import Array
from ...runtime import migrations
from ...runtime.job import Job, as_stored, fullest, key_of, record_type
from .damage import checked_format
from .disk import LOCK_NAME, connect, only_writer, open_for_reading, refusing
from .schema import STORE_NAME, checks, put, transaction, upgrade


class Store:
    """Open it with `reading` or `writing`, which refuse one that is damaged anywhere.

    Every later read is a short transaction of its own.
    """

    def __init__(self, db: sqlite3.Connection, path: Path) -> None:
        self._db, self.path = db, path
        self._run: tuple[int, str] | None = None  # its number, and when it first stored a trial

    @classmethod
    @contextmanager
    def reading(cls, folder: Path) -> Iterator["Store"]:
        path = folder / STORE_NAME
        try:
            with open_for_reading(path) as db:
                if not checked_format(db, path):
                    raise InputError(f"{path} holds no trials yet; run the experiment first")
                yield cls(db, path)
        except (sqlite3.Error, OSError) as error:
            raise InputError(f"{path} cannot be read as an aisbench store: {error}") from None

    @classmethod
    @contextmanager
    def available(cls, folder: Path) -> Iterator["Store | None"]:
        """For reading before a run, if there is one. Refuses one that a run could not write to."""
        path = folder / STORE_NAME
        with ExitStack() as stack:
            with refusing(path):
                if (folder / LOCK_NAME).exists():
                    with only_writer(folder):
                        pass
                db = stack.enter_context(closing(connect(path))) if path.exists() else None
                store = cls(db, path) if db and checked_format(db, path) else None
            yield store

    @classmethod
    @contextmanager
    def writing(cls, folder: Path, plan: dict[str, Any]) -> Iterator["Store"]:
        """Become the folder's single writer, and make `plan` its experiment."""
        path = folder / STORE_NAME
        with ExitStack() as stack:
            with refusing(path):
                folder.mkdir(parents=True, exist_ok=True)
                stack.enter_context(only_writer(folder))
                db = stack.enter_context(closing(connect(path)))
                version = checked_format(db, path)
                with transaction(db):
                    upgrade(db, version)
                    put(db, "plan", [(1, json.dumps(plan))])
            try:
                yield cls(db, path)
            except sqlite3.Error as error:
                raise RunError(
                    f"cannot write to {path}: {error}. The trials stored so far are intact; free "
                    "some space and run the command again"
                ) from None

    def plan(self) -> dict[str, Any]:
        for (text,) in self._db.execute("SELECT json FROM plan").fetchall():
            return dict(json.loads(text))
        raise InputError(f"{self.path} has lost its tables' layout; run its config again")

    def runs(self) -> dict[int, dict[str, Any]]:
        rows = self._db.execute("SELECT id, started, environment FROM runs ORDER BY id").fetchall()
        return {run: {"started": started, **json.loads(text)} for run, started, text in rows}

    def identities(self) -> list[dict[str, Any]]:
        """Of every cell that has trials, whether the current plan shows it or not."""
        rows = self._db.execute("SELECT identity FROM cells").fetchall()
        return [migrations.identity(json.loads(text)) for (text,) in rows]

    @cached_property
    def _old_keys(self) -> dict[str, str]:
        """Of the cells that an earlier release stored, by the keys that they have now."""
        query = f"SELECT key, identity FROM cells WHERE {migrations.HAS_OLD_KEY} ORDER BY id"
        rows = self._db.execute(query).fetchall()
        return {key_of(migrations.identity(json.loads(text))): key for key, text in rows}

    def _cell(self, key: str) -> tuple[int, np.dtype[Any]] | None:
        query = "SELECT id, fields FROM cells WHERE key = ?"
        rows = self._db.execute(query, [self._old_keys.get(key, key)]).fetchall()
        return next(((cell, record_type(fields)) for cell, fields in rows), None)

    def stored(self, key: str) -> Array:
        """The numbers of a cell's trials, in order."""
        query = "SELECT trial FROM trials JOIN cells ON cell = id WHERE key = ? ORDER BY trial"
        rows = self._db.execute(query, [self._old_keys.get(key, key)])
        return np.fromiter((trial for (trial,) in rows), np.int64)

    def records(self, key: str, limit: int = -1) -> Array | None:
        """A cell's trials in order, as a structured array; None if it has none."""
        if (found := self._cell(key)) is None:
            return None
        query = "SELECT record FROM trials WHERE cell = ? ORDER BY trial DESC LIMIT ?"
        raw = b"".join([record for (record,) in self._db.execute(query, [found[0], limit])])
        return np.frombuffer(raw, found[1])[::-1] if raw else None

    def first_records(self, key: str) -> dict[int, Any]:
        """The first of a cell's trials from each run that stored any, by the run's number."""
        if (found := self._cell(key)) is None:
            return {}
        query = "SELECT run, record, min(trial) FROM trials WHERE cell = ? GROUP BY run"
        rows = self._db.execute(query, [found[0]]).fetchall()
        return {run: np.frombuffer(record, found[1])[0] for run, record, _ in rows}

    def witness(self, subject: str) -> bytes | None:
        [(version,)] = self._db.execute("PRAGMA user_version").fetchall()
        query = "SELECT content FROM witnesses WHERE subject = ?"
        rows = self._db.execute(query, [subject]) if "witnesses" in checks(version) else ()
        return next((content for (content,) in list(rows)), None)

    def add(
        self,
        batches: list[tuple[Job, Array]],
        witnesses: Mapping[str, bytes],
        environment: dict[str, Any],
    ) -> None:
        """Commit some batches of records together, with the witnesses that are new since."""
        with transaction(self._db):
            put(self._db, "witnesses", witnesses.items())
            for job, given in batches:
                run = self._enter_run(environment)
                cell, records = self._enter_cell(job, given)
                put(self._db, "trials", _rows(cell, run, records))

    def _enter_run(self, environment: dict[str, Any]) -> int:
        """Anew each time, since a worker may have joined."""
        if self._run is None:
            started = datetime.now(UTC).isoformat(timespec="seconds")
            self._run = self._next_id("runs"), started
        put(self._db, "runs", [(*self._run, json.dumps(environment))])
        return self._run[0]

    def _next_id(self, table: str) -> int:
        return int(self._db.execute(f"SELECT ifnull(max(id), 0) + 1 FROM {table}").fetchall()[0][0])

    def _enter_cell(self, job: Job, records: Array) -> tuple[int, Array]:
        """The cell's number, and the records without any field that its earlier trials lack."""
        if (found := self._cell(job.key)) is None:
            self._put_cell(cell := self._next_id("cells"), job, records.dtype)
            return cell, records
        cell, stored = found
        if job.cpu_limit:
            stored = self._widened(cell, job, stored, fullest(stored, records.dtype))
        records = as_stored(records, stored)
        if stored != records.dtype:
            raise RunError(f"{self.path} holds these trials with other fields; use another --out")
        return cell, records

    def _put_cell(self, cell: int, job: Job, kind: np.dtype[Any]) -> None:
        fields = [[name, kind[name].base.str, kind[name].shape] for name in kind.names or ()]
        put(self._db, "cells", [(cell, job.key, json.dumps(job.identity), json.dumps(fields))])

    def _widened(
        self, cell: int, job: Job, stored: np.dtype[Any], wanted: np.dtype[Any]
    ) -> np.dtype[Any]:
        """Trials that were stopped early make room for what later ones have. Returns their type."""
        if wanted == stored:
            return stored
        rows = self._db.execute("SELECT run, record FROM trials WHERE cell = ?", [cell]).fetchall()
        records = as_stored(np.frombuffer(b"".join(raw for _, raw in rows), stored), wanted)
        self._put_cell(cell, job, records.dtype)
        for (run, _), record in zip(rows, records[:, None], strict=True):
            put(self._db, "trials", _rows(cell, run, record))
        return records.dtype


def _rows(cell: int, run: int, records: Array) -> Iterable[tuple[int, int, int, bytes]]:
    raw, size = records.tobytes(), records.itemsize
    for i, trial in enumerate(records["trial"].tolist()):
        yield cell, trial, run, raw[i * size : (i + 1) * size]
