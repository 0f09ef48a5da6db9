"""How much slower the algorithms with numba kernels are without them, warm, on simulated images."""

import os

import measure
import numpy as np

from support import pairs, scenes
from support.files import write_shapes

with measure.workbench() as (folder, profile, run):
    truth = np.float32(pairs.true_bands(3000))
    bands, pan = pairs.fusion_pair(folder, truth)
    image, later = (
        pairs.write(folder / f"{n}.tif", each, 10) for n, each in enumerate((truth, truth + np.roll(truth, 900, 1) / 9))
    )
    areas = write_shapes(folder / "areas.gpkg", [(pairs.box(300 * n, 0, 300 * n + 50, 50), str(n)) for n in range(7)])
    jobs = {
        "avhrrrectify": {"INPUT": scenes.make_swath(run, folder, np.zeros((5, 1440, 2048), np.float32))},
        "pansharpen": {"INPUT": bands, "PAN": pan},
        "cokrige": {"INPUT": bands, "COVARIATES": [pan]},
        "register": {"INPUT": later, "REFERENCE": image},
        "madchange": {"BEFORE": image, "AFTER": later},
        "classify": {"INPUT": image, "TRAINING": areas},
    }
    for key, job in jobs.items():
        seconds = []
        for os.environ["SCALEBRIDGE_NUMBA"] in "10":
            seconds.append(measure.warm_seconds(lambda key=key, job=job: run(key, OUTPUT=folder / "out.tif", **job), 1))
        print(f"{key}: {seconds[0]:.1f} s with numba, {seconds[1]:.1f} s without; {seconds[1] / seconds[0]:.1f} times")
