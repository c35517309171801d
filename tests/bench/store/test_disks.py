"""Stores and caches on file systems that are full, read-only, linked or without locks."""

import errno
import os
import subprocess
import sys

import pytest
from support import (
    SMALL,
    cli,
    export,
    limit_file_size,
    posix_only,
    process,
    with_permissions,
    without_privileges,
    write,
)


@posix_only
def test_a_store_is_where_the_system_would_look(here):
    (here / "deep/inner").mkdir(parents=True)
    (here / "link").symlink_to("deep/inner")
    cli("run", write("c.yaml", SMALL), "--out", "link/../odd ?#%41 name", "--jobs", 1)
    assert export("deep/odd ?#%41 name") == export("link/../odd ?#%41 name")
    assert sorted(path.name for path in here.iterdir()) == ["c.yaml", "deep", "link"]
    assert export(f"/{here}/deep") == export("deep")  # two slashes, as a Windows share starts


@posix_only
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS])
def test_a_file_system_without_locks_is_named(here, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", refuse)
    assert "has no locks" in cli("run", write("c.yaml", SMALL), status=2).stderr


KILLED_WRITER = """
    import os, sqlite3
    db = sqlite3.connect("results/c/trials.sqlite", isolation_level=None)
    db.executescript("PRAGMA cache_size = 1; BEGIN; UPDATE trials SET record = zeroblob(50000)")
    os._exit(0)
"""


@with_permissions
def test_a_read_only_store_with_a_journal_gives_its_committed_trials(here):
    cli("run", write("c.yaml", SMALL), "--jobs", 1)
    before = cli("export", "results/c").stdout
    subprocess.run([sys.executable, write("kill.py", KILLED_WRITER)], check=True)
    assert (here / "results/c/trials.sqlite-journal").stat().st_size
    for path in [*(here / "results/c").iterdir(), here / "results/c"]:
        path.chmod(0o555)
    assert process("export", "results/c", preexec_fn=without_privileges).stdout == before


COMPILER = """
    import sys
    import numpy as np
    from aisbench.kernels.samplers.resampling import take
    x, index = np.ones((1, 1, 3), sys.argv[1]), np.zeros((1, 2), int)
    assert take(x, index, np.zeros(1), np.zeros((1, 1, 2), x.dtype)).tolist() == [[[1, 1]]]
    print(len(take.stats.cache_misses))
"""


def compilers(here, kinds, **options):
    """How many of these processes, started together, had to compile."""
    env = os.environ | {"NUMBA_CACHE_DIR": str(here / "cache")}
    command = [sys.executable, write("compile.py", COMPILER)]
    running = [
        subprocess.Popen([*command, k], env=env, stdout=subprocess.PIPE, **options) for k in kinds
    ]
    return sum(int(each.communicate()[0]) for each in running)


def test_each_kernel_is_compiled_once_and_its_cache_stays_sound(here):
    assert compilers(here, ["f8", "f4", "f8"]) == 2
    assert compilers(here, ["f8", "f4"]) == 0
    for path in (here / "cache").rglob("*.nbc"):
        path.write_bytes(path.read_bytes()[:100])
    assert compilers(here, ["f8"]) == 1


@posix_only
def test_a_full_cache_is_done_without(here):
    assert compilers(here, ["f8"], preexec_fn=lambda: limit_file_size(4000)) == 1
    assert not list((here / "cache").rglob("*.nb?"))


def test_without_the_compiler_tables_print_and_a_run_says_why_not(here):
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    assert "NUMBA_DISABLE_JIT" in process("run", write("c.yaml", SMALL), status=2, env=env).stderr
    assert "APIS Table III" in process("table", "toy5", env=env).stdout
