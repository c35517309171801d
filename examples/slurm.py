"""Runs the APIS paper's tables on a SLURM cluster, with dask-jobqueue.

Start it on a node that the compute nodes can reach. `security=True` makes temporary certificates,
and passes them on through a folder that the nodes share. Keep `time` under the jobs' wall time, or
the run will wait for workers that are gone. It has been tried only as far as its job script.
"""

from dask_jobqueue import SLURMCluster
from distributed import Client

import aisbench

private = "127.0.0.1:0"
with SLURMCluster(
    cores=16,
    processes=16,
    memory="16GB",
    walltime="02:00:00",
    security=True,
    shared_temp_directory=".",
    scheduler_options={"dashboard_address": private},
    worker_extra_args=["--dashboard-address", private],
) as cluster:
    cluster.scale(jobs=4)
    with Client(cluster) as client:
        aisbench.run("toy5", trials="paper", client=client, time="110m")
