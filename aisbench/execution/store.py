"""The trials of one experiment, in one SQLite file. docs/store.md describes the format."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.recfunctions import repack_fields

from ..config.cell import Job
from ..errors import InputError, RunError
from ..kernels import Array
from .disk import LOCK_NAME, connect, only_writer, open_for_reading

STORE_NAME = "trials.sqlite"
FORMAT_VERSION = 3
_APPLICATION_ID = int.from_bytes(b"AISB")
_METRICS_OF_FORMAT_2 = (
    *("mse", "spread_mse", "relative_error", "variance", "mean", "std", "rank", "failed"),
    *("z", "z_mse", "z_relative_error", "log_z_mse"),
    *("ess", "ness", "max_weight", "kl", "evaluations", "gradient_evaluations", "seconds"),
)
_REDUCTIONS_OF_FORMAT_2 = (None, "best", "worst", "average", "tuned")
_SCHEMA = (
    f"PRAGMA application_id = {_APPLICATION_ID}",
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


class Store:
    """Open it with `reading` or `writing`. Every read is a short transaction of its own."""

    def __init__(self, db: sqlite3.Connection, path: Path) -> None:
        self._db, self.path = db, path
        self._run: int | None = None
        self._environment: dict[str, Any] = {}

    @classmethod
    @contextmanager
    def reading(cls, folder: Path) -> Iterator["Store"]:
        path = folder / STORE_NAME
        try:
            with open_for_reading(path) as db:
                if not _is_initialised(db, path):
                    raise InputError(f"{path} holds no trials yet; run the experiment first")
                yield cls(db, path)
        except (sqlite3.Error, OSError) as error:
            raise InputError(f"{path} cannot be read as an aisbench store: {error}") from None

    @staticmethod
    def check_available(folder: Path) -> bool:
        """Whether there is a store. Refuses a foreign one or one in use, and writes nothing."""
        path, exists = folder / STORE_NAME, False
        with _refusing(folder):
            if (folder / LOCK_NAME).exists():
                with only_writer(folder):
                    pass
            if path.exists():
                with closing(connect(path)) as db:
                    exists = _is_initialised(db, path)
        return exists

    @classmethod
    @contextmanager
    def writing(
        cls, folder: Path, plan: dict[str, Any], jobs: Iterable[Job] = ()
    ) -> Iterator["Store"]:
        """Become the folder's single writer, and make `plan`, with these cells, its experiment."""
        path = folder / STORE_NAME
        cls.check_available(folder)
        with ExitStack() as stack:
            with _refusing(folder):
                folder.mkdir(parents=True, exist_ok=True)
                stack.enter_context(only_writer(folder))
                db = stack.enter_context(closing(connect(path)))
                with _transaction(db):
                    for statement in () if _is_initialised(db, path) else _SCHEMA:
                        db.execute(statement)
                    db.execute(f"PRAGMA user_version = {format_for(plan)}")
                    db.execute("REPLACE INTO plan VALUES (1, ?)", [json.dumps(plan)])
                    store = cls(db, path)
                    store._adopt(jobs)
            try:
                yield store
            except sqlite3.Error as error:
                raise RunError(
                    f"cannot write to {path}: {error}. The trials stored so far are intact; free "
                    "some space and run the command again"
                ) from None

    def key_of(self, job: Job) -> str:
        """Under which this store has the job's trials, or would put them."""
        if self._cell(job.key) or not self._db.execute("SELECT 1 FROM cells LIMIT 1").fetchall():
            return job.key
        return next(filter(self._cell, job.former_keys()), job.key)

    def _adopt(self, jobs: Iterable[Job]) -> None:
        for job in jobs:
            if (former := self.key_of(job)) != job.key:
                row = [job.key, json.dumps(job.identity), former]
                self._db.execute("UPDATE cells SET key = ?, identity = ? WHERE key = ?", row)

    def plan(self) -> dict[str, Any]:
        return dict(json.loads(self._db.execute("SELECT json FROM plan").fetchall()[0][0]))

    def runs(self) -> list[dict[str, Any]]:
        rows = self._db.execute("SELECT started, environment FROM runs ORDER BY id").fetchall()
        return [{"started": started, **json.loads(environment)} for started, environment in rows]

    def identities(self) -> list[dict[str, Any]]:
        """Of every cell that has trials, whether the current plan shows it or not."""
        return [json.loads(text) for (text,) in self._db.execute("SELECT identity FROM cells")]

    def _cell(self, key: str) -> tuple[int, np.dtype[Any]] | None:
        for cell, fields in self._db.execute(
            "SELECT id, fields FROM cells WHERE key = ?", [key]
        ).fetchall():
            return cell, np.dtype(
                [(name, kind, tuple(shape)) for name, kind, shape in json.loads(fields)]
            )
        return None

    def stored(self, key: str) -> Array:
        """The numbers of a cell's trials, in order."""
        query = "SELECT trial FROM trials JOIN cells ON cell = id WHERE key = ? ORDER BY trial"
        return np.fromiter((trial for (trial,) in self._db.execute(query, [key])), np.int64)

    def records(self, key: str, limit: int = -1) -> Array | None:
        """A cell's trials in order, as a structured array; None if it has none."""
        if (found := self._cell(key)) is None:
            return None
        query = "SELECT record FROM trials WHERE cell = ? ORDER BY trial DESC LIMIT ?"
        raw = b"".join([record for (record,) in self._db.execute(query, [found[0], limit])])
        return np.frombuffer(raw, found[1])[::-1]

    def add(self, batches: Iterable[tuple[Job, Array]], environment: dict[str, Any]) -> None:
        """Commit some batches of records together."""
        with _transaction(self._db):
            if self._run is None:
                started = datetime.now(UTC).isoformat(timespec="seconds")
                row: list[Any] = [started, json.dumps(environment)]
                self._run = self._db.execute("INSERT INTO runs VALUES (NULL, ?, ?)", row).lastrowid
            elif environment != self._environment:  # a worker has joined
                row = [json.dumps(environment), self._run]
                self._db.execute("UPDATE runs SET environment = ? WHERE id = ?", row)
            self._environment = environment
            for job, given in batches:
                cell, records = self._enter(job, given)
                raw, size = records.tobytes(), records.itemsize
                self._db.executemany(
                    "INSERT INTO trials VALUES (?, ?, ?, ?)",
                    (
                        (cell, trial, self._run, raw[i * size : (i + 1) * size])
                        for i, trial in enumerate(records["trial"].tolist())
                    ),
                )

    def _enter(self, job: Job, records: Array) -> tuple[int | None, Array]:
        """The cell's number, and the records without any field that its earlier trials lack."""
        dtype = records.dtype
        if (found := self._cell(job.key)) is None:
            fields = [[name, dtype[name].base.str, dtype[name].shape] for name in dtype.names or ()]
            row = [job.key, json.dumps(job.identity), json.dumps(fields)]
            return self._db.execute(
                "INSERT INTO cells VALUES (NULL, ?, ?, ?)", row
            ).lastrowid, records
        names = list(found[1].names or ())
        if set(names) < set(dtype.names or ()):
            records = repack_fields(records[names])
        if found[1] != records.dtype:
            raise RunError(f"{self.path} holds these trials with other fields; use another --out")
        return found[0], records


def format_for(plan: dict[str, Any]) -> int:
    """The lowest format whose reader would get the tables right."""
    entries = [entry for table in plan["tables"] for entry in table["entries"]]
    has_periods = any("periods" in target for target in plan["targets"].values())
    has_later_metric = any(entry["metric"] not in _METRICS_OF_FORMAT_2 for entry in entries)
    has_later_reduction = any(entry["reduce"] not in _REDUCTIONS_OF_FORMAT_2 for entry in entries)
    if has_periods or has_later_metric or has_later_reduction:
        return 3
    is_plain = not any("data_sets" in target for target in plan["targets"].values())
    is_plain &= not any("reference" in e or e["reduce"] == "tuned" for e in entries)
    return 1 if is_plain else 2


@contextmanager
def _refusing(folder: Path) -> Iterator[None]:
    """What stops a run from starting, as bad input."""
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        raise InputError(
            f"cannot store trials in {folder / STORE_NAME}: {error}; check the file, its "
            "permissions and the free space, or use --out"
        ) from None


@contextmanager
def _transaction(db: sqlite3.Connection) -> Iterator[None]:
    db.execute("BEGIN IMMEDIATE")
    with db:
        yield


def _is_initialised(db: sqlite3.Connection, path: Path) -> bool:
    """False for an empty file. Refuses anything that is neither empty nor a store we can read."""
    try:
        [(application, version, objects)] = db.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master) "
            "FROM pragma_application_id, pragma_user_version"
        ).fetchall()
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_NOTADB:
            raise
        application = version = objects = None
    if (application, version, objects) == (0, 0, 0) and not _is_one_foreign_byte(path):
        return False
    if application != _APPLICATION_ID:
        raise InputError(f"{path} is not an aisbench store; move it away, or use another folder")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has store format {version}, from a newer aisbench; this one reads up to "
            f"format {FORMAT_VERSION}, so upgrade it"
        )
    return True


def _is_one_foreign_byte(path: Path) -> bool:
    """SQLite takes any one byte for an empty file: on FAT under macOS, it starts each with S."""
    return path.stat().st_size == 1 and path.read_bytes() != b"S"
