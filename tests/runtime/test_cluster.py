"""A real Dask scheduler and two worker processes, on 127.0.0.1."""

import json
import os
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager

import dask
import pytest
from distributed import Client, Future, LocalCluster, Security, Status
from distributed.comm import CommClosedError
from support import ROOT, TIMES, cli, export, process, start, stored, wait_for, write

import aisbench
from aisbench.bench.store import Store
from aisbench.runtime.pools import roster

DASK = [sys.executable, "-m", "dask"]
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
MODEL = """
    import time
    from pathlib import Path
    from helper import normal

    CENTRE = float(Path(__file__).with_name("centre.txt").read_text())

    def f(x):
        time.sleep(0.02)
        return normal(x - CENTRE)
"""
CONFIG = """
    target: [toy5, {python: "model.py:f", dim: 2, data: [centre.txt]}]
    algorithm: apis
    T: 40
    sigma: [1, 2, 3]
    trials: 60
"""


@contextmanager
def running(*args, **options):
    child = subprocess.Popen([*DASK, *args], stderr=subprocess.DEVNULL, **options)
    try:
        yield child
    finally:
        child.kill()
        child.wait()


def worker(address, folder, **options):
    return running("worker", address, *LOCAL, "--nthreads=1", "--no-nanny", cwd=folder, **options)


def wait_for_workers(address, count):
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(count, timeout=120)


@pytest.fixture
def cluster(tmp_path_factory):
    """The scheduler's address, a folder with none of the user's files, and the scheduler.

    The scheduler cannot import aisbench.
    """
    folder = tmp_path_factory.mktemp("cluster")
    file = folder / "scheduler.json"
    bare = starting_with(folder, "bare", "import sys\nsys.modules['aisbench'] = None")
    with running(
        "scheduler", *LOCAL, "--port=0", f"--scheduler-file={file}", cwd=folder, env=bare
    ) as scheduler:
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        yield json.loads(file.read_text())["address"], folder, scheduler


@pytest.fixture
def config(here):
    write("own/model.py", MODEL)
    write("own/helper.py", "def normal(x): return -0.5 * (x**2).sum(axis=1)")
    write("own/centre.txt", "1")
    return write("own/c.yaml", CONFIG)


def test_a_cluster_gives_the_local_bits_though_a_worker_is_killed(here, cluster, config):
    address, folder, _ = cluster
    cli("run", config, "--out", "local", "--jobs", 3)
    run = start("run", config, "--scheduler", address)
    assert "waiting for some to join" in run.stderr.readline()
    (here / "own").rename("hidden")  # from here on, the files can only come with the work
    with worker(address, folder) as doomed, worker(address, folder):
        wait_for_workers(address, 2)
        wait_for(lambda: stored("results/c") >= 60)
        doomed.kill()
        assert stored("results/c") < 360
        errors = run.communicate(timeout=200)[1]
        assert run.returncode == 0, errors
        assert export("results/c") == export("local")

        closure = {"python": lambda x: -((x[:, 0] - len(address)) ** 2), "dim": 1}
        mapping = {"target": closure, "algorithm": "pis", "T": 5, "trials": 3}
        with Client(address, set_as_default=False) as client:
            remote = aisbench.load(aisbench.run(mapping, "remote", client=client))
            assert client.status == "running"
    near = aisbench.load(aisbench.run(mapping, "near", jobs=1))
    assert remote.drop(columns=TIMES).equals(near.drop(columns=TIMES))


def test_samplers_in_the_toolkit_give_the_local_bits(here, cluster):
    address, folder, _ = cluster
    code = (ROOT / "examples/own_sampler/classics.py").read_text("utf-8")
    write("mine.py", code.replace("@sampler", "@sampler(batched=True)", 1))
    own = "[{python: 'mine.py:lr_pmc'}, {python: 'mine.py:apis'}]"
    write("c.yaml", f"{{target: toy5, algorithm: {own}, budget: 5000, trials: 9}}")
    cli("run", "c.yaml", "--out", "local", "--jobs", 1)
    with worker(address, folder):
        cli("run", "c.yaml", "--out", "remote", "--scheduler", address)
    assert export("remote") == export("local") and stored("local") == 18


OTHER_AISBENCH = "import aisbench.version as v\nv.__version__ = '0.0.7'"
OTHER_PYTHON = """
    import distributed.versions as v
    real = v.get_system_info
    v.get_system_info = lambda: real() | {"python": "3.99.1.final.0"}
"""


def starting_with(folder, name, code):
    """The environment of a process that first runs this code."""
    write(folder / name / "sitecustomize.py", code)
    return os.environ | {"PYTHONPATH": str(folder / name)}


def test_unfit_workers_are_refused_at_the_start_and_passed_over_later(here, cluster):
    address, folder, _ = cluster
    config = write("c.yaml", "{target: toy5, algorithm: pis, T: 5, trials: 20}")
    run = start("run", config, "--scheduler", address)
    assert "waiting for some to join" in run.stderr.readline()
    with worker(address, folder, env=starting_with(folder, "a", OTHER_AISBENCH)):
        assert "has aisbench 0.0.7" in run.stderr.readline()
        refused = cli("run", config, "--scheduler", address, "--out", "no", status=2)
        assert "has aisbench 0.0.7" in refused.stderr
    with worker(address, folder, env=starting_with(folder, "b", OTHER_PYTHON)) as foreign:
        assert "has Python 3.99.1, but this is Python 3." in run.stderr.readline()
        refused = cli("run", config, "--scheduler", address, "--out", "no", status=2)
        assert "has Python 3.99.1" in refused.stderr and not (here / "no").exists()
        with worker(address, folder):
            assert run.wait(120) == 0, run.stderr.read()
        assert foreign.poll() is None
    assert stored("results/c") == 20
    with Store.reading(here / "results/c") as store:
        assert [each["aisbench"] for each in store.runs()[1]["workers"]] == [aisbench.__version__]


KILLER = """
    import os, time
    def f(x):
        time.sleep(0.3)
        if abs(x).max() > 500:
            os._exit(1)
        return -x[:, 0] ** 2
"""
IN_PROCESS = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}


@contextmanager
def revived_worker(address, folder):
    """With two threads. On a busy machine, Dask's own nanny may fail to bring one back."""
    is_over = threading.Event()

    def revive():
        while not is_over.is_set():
            with running(
                "worker", address, *LOCAL, "--nthreads=2", "--no-nanny", cwd=folder
            ) as own:
                while own.poll() is None and not is_over.is_set():
                    is_over.wait(0.1)

    keeper = threading.Thread(target=revive)
    keeper.start()
    try:
        yield
    finally:
        is_over.set()
        keeper.join()


def test_only_the_cell_that_kills_its_worker_fails(here, cluster):
    address, folder, _ = cluster
    target = {"python": write("model.py", KILLER) + ":f", "dim": 1}
    config = {"target": target, "algorithm": "mis", "T": 1, "sigma": [1, 1000], "trials": 3}
    with (
        revived_worker(address, folder),
        Client(address, set_as_default=False) as client,
        pytest.raises(aisbench.RunError, match="sigma=1000.*worker died") as caught,
    ):
        aisbench.run(config, "out", client=client)
    assert "\n" not in str(caught.value)
    assert aisbench.load("out")["sigma"].tolist() == [1, 1, 1]


def test_a_paused_worker_is_reported_and_the_time_limit_holds(here, monkeypatch):
    monkeypatch.setattr(roster, "_PATIENCE", 1)
    config = write("c.yaml", "{target: toy5, algorithm: pis, T: 5, trials: 100000000}")
    with (
        dask.config.set({"distributed.worker.memory.pause": False}),
        Client(n_workers=1, processes=False, **IN_PROCESS) as client,
    ):

        def pause():
            wait_for(lambda: (here / "results/c/trials.sqlite").exists())
            client.run(lambda dask_worker: setattr(dask_worker, "status", Status.paused))

        threading.Thread(target=pause).start()
        result = cli("run", config, "--scheduler", client.scheduler.address, "--time", "3s")
    assert "every worker is paused" in result.stderr and "out of time" in result.stderr


def test_a_tls_address_uses_dasks_own_configuration(here):
    security = Security.temporary()
    write("cert.pem", security.tls_ca_file)
    write("key.pem", security.tls_client_key)
    own = {"ca-file": "cert.pem", "client": {"cert": "cert.pem", "key": "key.pem"}}
    write(
        "dask.yaml", json.dumps({"distributed": {"comm": {"require-encryption": True, "tls": own}}})
    )
    config = write("c.yaml", "{target: toy5, algorithm: pis, T: 5, trials: 2}")
    secure = IN_PROCESS | {"protocol": "tls://", "security": security}
    with LocalCluster(n_workers=1, processes=False, **secure) as cluster:
        arguments = "run", config, "--scheduler", cluster.scheduler_address
        assert "distributed.comm.tls" in cli(*arguments, status=2).stderr
        process(*arguments, env=os.environ | {"DASK_CONFIG": "dask.yaml"})
    assert stored("results/c") == 2


def test_losing_the_scheduler_ends_the_run(cluster, config):
    address, folder, scheduler = cluster
    with worker(address, folder):
        run = start("run", config, "--scheduler", address, "--trials", 10_000)
        wait_for(lambda: stored("results/c") >= 6)
        scheduler.kill()
        errors = run.communicate(timeout=100)[1]
    assert run.returncode == 1
    assert "Error: lost the Dask scheduler" in errors
    assert stored("results/c") >= 6


def test_losing_the_scheduler_while_a_result_is_fetched_ends_the_run(here, monkeypatch):
    def cut_off(future):
        raise CommClosedError("Stream is closed")

    config = {"target": "toy5", "algorithm": "pis", "T": 5, "trials": 2}
    with Client(n_workers=1, processes=False, **IN_PROCESS) as client:
        monkeypatch.setattr(Future, "result", cut_off)
        with pytest.raises(aisbench.RunError, match="lost the Dask scheduler .Stream is closed"):
            aisbench.run(config, "out", client=client)


def test_an_unreachable_scheduler_is_refused(here, config):
    with socket.socket() as ours:  # bound, so that no one else can be there, but not listening
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        result = process("run", config, "--scheduler", address, status=2)
    assert f"no Dask scheduler answers at {address}" in result.stderr
    assert not (here / "results").exists()
