"""A real Dask scheduler and its workers, on loopback, and simulated archives for them."""

import contextlib
import os
import subprocess
import sys
import time
from datetime import datetime, timedelta

import numpy as np

from checkout import ROOT

from . import level1b, scenes, simulation
from .reference import Pass


@contextlib.contextmanager
def cluster(folder, workers=2, with_package=True):
    """Gives the scheduler's address and the workers' processes."""
    import distributed

    folder.mkdir()
    if with_package:
        (folder / "scalebridge").symlink_to(ROOT)
    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": str(folder)}
    with distributed.LocalCluster(**options) as scheduler:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        command += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        settings = {"cwd": folder, "env": {**os.environ, "PYTHONPATH": str(folder)}, "stderr": subprocess.DEVNULL}
        processes = [subprocess.Popen(command, **settings) for _ in range(workers)]
        try:
            deadline = time.monotonic() + 60
            while len(scheduler.scheduler.workers) < workers:
                assert time.monotonic() < deadline
                time.sleep(0.1)
            yield scheduler.scheduler_address, processes
        finally:
            for process in processes:
                process.kill()
                process.wait()


def write_archive(folder, count, lines=240):
    """GAC passes over Iberia, each with other clouds, a day or so apart. Their clocks are a second slow."""
    folder.mkdir()
    for n in range(count):
        start = (
            datetime.fromisoformat(scenes.IBERIA) + timedelta(minutes=14 * 102.15 * (n % 3), seconds=3 * (n // 3 % 40))
        ).isoformat(timespec="seconds")
        land = simulation.land_share(Pass(start, line_seconds=0.5, clock=1), lines, gac=True)
        counts = level1b.klm_counts(simulation.channels(land, 0.2, seed=n))
        level1b.write_klm(folder / f"pass{n:03}", Pass(start, line_seconds=0.5), np.asarray(counts))
    return folder
