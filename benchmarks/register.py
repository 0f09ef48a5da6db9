"""Registration beside AROSICS's local mode: the yardstick's cases, and a simulated pair of 4000 x 5920."""

import runpy

import measure
import numpy as np
from scipy import ndimage

from support import pairs, simulation

YARDSTICK = measure.checkout.ROOT.parent / "shared/tools/misregister.py"


def compare(run, case, repeats):
    job = {"INPUT": case / "moving.tif", "REFERENCE": case / "reference.tif", "OUTPUT": case / "out.tif"}
    ours = measure.warm_seconds(lambda: run("register", TIE_POINTS=case / "ties.gpkg", **job), 3)
    arguments = job["INPUT"], job["REFERENCE"], case / "peer.tif", repeats
    seconds, _, outcome = (
        measure.run_peer("arosics_local.py", *arguments, peers="arosics").splitlines()[-1].partition(" ")
    )
    print(f"{case.name}: {ours:.2f} s; AROSICS {float(seconds):.2f} s; {float(seconds) / ours:.1f} times {outcome}")
    return job


with measure.workbench() as (folder, profile, run):
    if YARDSTICK.exists():
        yardstick = runpy.run_path(str(YARDSTICK))
        yardstick["make"](folder)
        for name in yardstick["CASES"]:
            compare(run, folder / name, 1)
            print(f"  RMS {yardstick['score'](folder / name, folder / name / 'ties.gpkg'):.3f} px")
    large, random = folder / "4000x5920", np.random.default_rng(0)
    large.mkdir()
    ground = 5000 + 600 * simulation.fractal((5920, 4000), random, 1.2)
    moved = ndimage.affine_transform(ground, [[1, 0.001], [-0.001, 1]], (3.3, -2.6), mode="nearest")
    for name, image in (("reference", ground), ("moving", moved + random.normal(0, 60, ground.shape))):
        pairs.write(large / f"{name}.tif", np.uint16(image), 10, nodata=0)
    print(f"  cold: {measure.cold_run(profile, 'register', **compare(run, large, 1))}")
