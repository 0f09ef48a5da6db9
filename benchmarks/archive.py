"""Composites of simulated two-minute GAC passes: passes a minute, and memory. Needs python3-distributed."""

import shutil
import time

import measure

from support.cluster import cluster, write_archive

GRID = {"EXTENT": "-200000,1300000,3800000,5000000 [EPSG:32630]", "RESOLUTION": 4000}

with measure.workbench() as (folder, profile, run):
    for count in (10, 100):
        job = {"INPUT": write_archive(folder / f"{count}", count), "OUTPUT": folder / "out", **GRID}
        start = time.perf_counter()
        cold = measure.cold_run(profile, "avhrrcomposite", **job)
        print(f"{count} passes, here: {cold}; {60 * count / (time.perf_counter() - start):.0f} a minute")
        shutil.rmtree(folder / "out")
    with cluster(folder / "dask") as (address, _):
        start = time.perf_counter()
        profile.run("avhrrcomposite", SCHEDULER=address, **job)
        print(f"{count} passes, two Dask workers: {60 * count / (time.perf_counter() - start):.0f} a minute")
