"""Workers for the runs that a test starts in its own process.

A new Python takes a second to import Numba and SciPy, and the tests start hundreds of workers. So
each is forked from a server that has imported this module, and nothing of any test. Runs that a
test starts as a process of their own have the usual workers.
"""

import multiprocessing
import os

import loky
import numpy as np
import scipy.stats  # noqa: F401

from aisbench.bench.config.experiment import load_config
from aisbench.bench.run.worker import run_batch


def executor(count, initializer, initargs, env):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__])
    arguments = dict(os.environ) | env, initializer, initargs
    return loky.ProcessPoolExecutor(count, context=context, initializer=start, initargs=arguments)


def start(environment, initializer, initargs):
    os.environ.clear()
    os.environ.update(environment)
    np.random.seed()
    initializer(*initargs)


run_batch(load_config({"target": "toy5", "algorithm": "apis", "T": 2}).cells[0].job, [0], False)
