import os
import sys

import pytest
import warm
from hypothesis import HealthCheck, settings
from support import ROOT

from aisbench.runtime.pools import local

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="session", autouse=sys.platform == "linux")
def warm_workers():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(ROOT / "tests"), prepend=os.pathsep)  # for the server
        patch.setattr(local, "ProcessPoolExecutor", warm.executor)
        yield
