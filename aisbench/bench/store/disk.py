"""Opening and locking a store's files, on file systems that cannot do all that is asked."""

import os
import shutil
import sqlite3
import tempfile
import uuid
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import filelock

from ...errors import InputError
from ...runtime import migrations

LOCK_NAME = "run.lock"


def connect(path: Path | None) -> sqlite3.Connection:
    """By the path that the system would open, or in memory. A URI cannot name a Windows share."""
    db = sqlite3.connect(
        os.path.realpath(path) if path else ":memory:", timeout=120, isolation_level=None
    )
    db.create_function("crc32", -1, zlib.crc32)
    migrations.add_functions(db)
    return db


@contextmanager
def refusing(path: Path) -> Iterator[None]:
    """What stops a run from starting, as bad input."""
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        raise InputError(
            f"cannot store trials in {path}: {error}; check the file, its permissions and the "
            "free space, or use --out"
        ) from None


@contextmanager
def open_for_reading(path: Path) -> Iterator[sqlite3.Connection]:
    """SQLite undoes what a killed writer left half done. Where it may not write, it gets a copy."""
    journal = Path(f"{os.path.realpath(path)}-journal")
    path.stat()  # or connecting would create it
    with ExitStack() as stack:
        db = stack.enter_context(closing(connect(path)))
        try:
            db.execute("PRAGMA schema_version")
        except sqlite3.OperationalError as error:
            if not journal.exists() and error.sqlite_errorcode != sqlite3.SQLITE_IOERR_LOCK:
                raise
            copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), path.name)
            shutil.copyfile(path, copy)
            if journal.exists():
                shutil.copyfile(journal, f"{copy}-journal")
            db = stack.enter_context(closing(connect(copy)))
        except sqlite3.DatabaseError:  # no database at all, which the caller says in its own words
            pass
        yield db


@contextmanager
def only_writer(folder: Path) -> Iterator[None]:
    place = Path(os.path.realpath(folder))
    lock = _lock(place / LOCK_NAME)
    try:
        lock.acquire()
    except (OSError, NotImplementedError) as error:
        if os.access(place, os.W_OK) and not _has_locks(place):
            raise InputError(
                f"the file system of {folder} has no locks, which a store needs; use --out with a "
                "folder on a local disk, and copy it afterwards"
            ) from None
        if isinstance(error, filelock.Timeout):
            raise InputError(f"another run is writing to {folder}; wait, or use --out") from None
        raise
    try:
        yield
    finally:
        lock.release()


def _lock(path: Path) -> filelock.BaseFileLock:
    """The system's own. A marker file in its place would outlive a killed run."""
    return filelock.FileLock(path, timeout=0, fallback_to_soft=False)


def _has_locks(folder: Path) -> bool:
    """Whether a file that no one else knows of can be locked."""
    path = folder / f".{uuid.uuid4().hex}.lock"
    try:
        path.touch()
    except OSError:  # a full disk says nothing of locks
        return True
    try:
        with _lock(path):
            return True
    except (OSError, NotImplementedError):
        return False
    finally:
        with suppress(OSError):
            path.unlink()
