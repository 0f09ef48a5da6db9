"""Rectification beside pyorbital and pyresample, on simulated HRPT scenes: speed, positions and memory."""

import subprocess
import sys

import measure
import numpy as np

from support import scenes
from support.files import read_bands
from support.reference import metres_between

LOAD = """
import pathlib, sys, time
sys.path.insert(0, sys.argv[1])
import checkout
application = checkout.start_qgis(pathlib.Path(sys.argv[2]))
began = time.perf_counter()
checkout.import_package()
sys.modules["scalebridge"].classFactory(None).initProcessing()
print(f"{time.perf_counter() - began:.3f}", flush=True)
"""

with measure.workbench() as (folder, profile, run):
    image = np.random.default_rng(0).random((5, 1440, 2048), np.float32)
    np.save(folder / "image.npy", np.ascontiguousarray(np.moveaxis(image, 0, -1)))
    swath = scenes.make_swath(run, folder, image)
    left, bottom, side = -200_000, 3_950_000, 1024 * 1100
    job = {
        "INPUT": swath,
        "EXTENT": f"{left},{left + side},{bottom},{bottom + side} [EPSG:32630]",
        "RESOLUTION": 1100,
        "OUTPUT": folder / "map.tif",
    }
    ours = measure.warm_seconds(lambda: run("avhrrrectify", **job), 9)
    files = folder / "orbit.txt", scenes.IBERIA, folder / "image.npy", folder / "peer.npy"
    peer = float(measure.run_peer("pytroll_rectify.py", *files, left, bottom, left + side, bottom + side))
    print("1440 x 2048 x 5 to 1024 x 1024 UTM")
    print(f"  warm, cubic, file to file: {ours:.3f} s; peer, nearest, in memory: {peer:.2f} s; {peer / ours:.1f} times")
    print(f"  cold: {measure.cold_run(profile, 'avhrrrectify', **job)}")

    found = read_bands(run("avhrrgeometry", INPUT=swath, OUTPUT=folder / "geometry.tif")["OUTPUT"])[:2]
    for name, positions in zip(("flat arrays", "2-D arrays"), np.load(folder / "peer.npy")):
        print(f"  farthest of all pixels from pyorbital ({name}): {metres_between(*found, *positions).max():.2f} m")

    long_pass = scenes.make_swath(run, folder, np.tile(image, (1, 4, 1))[:, :5400], "2012-07-14T14:52:00")
    print("15 minutes, 5400 x 2048 x 5, whole")
    for algorithm in ("avhrrrectify", "avhrrgeometry"):
        print(f"  {algorithm}: {measure.cold_run(profile, algorithm, INPUT=long_pass, OUTPUT=folder / 'long.tif')}")

    command = [sys.executable, "-c", LOAD, measure.checkout.ROOT / "scripts", folder]
    print(f"Loading the provider: {subprocess.run(command, capture_output=True, text=True).stdout.strip()} s")
