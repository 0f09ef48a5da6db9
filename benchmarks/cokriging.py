"""Cokriging: accuracy, coherence and variance by the shared yardstick, and speed beside gdal_pansharpen."""

import sys

import measure
import numpy as np

from support import simulation
from support.files import read_bands

TOOLS = measure.checkout.ROOT.parent / "shared/tools"
INNER, CUBIC = np.s_[:, 8:-8, 8:-8], 10


def accuracy(folder, run):
    sys.path.insert(0, str(TOOLS))
    import wald

    wald.make(folder / "wald")
    for case in sorted((folder / "wald").iterdir()):
        job = {"INPUT": case / "coarse.tif", "OUTPUT": case / "out.tif"}
        run("cokrige", COVARIATES=[str(case / "fine.tif")], VARIANCE=case / "variance.tif", **job)
        found, variance, truth, coarse = (read_bands(case / f"{n}.tif") for n in ("out", "variance", "truth", "coarse"))
        again = wald.reduce(found, truth.shape[1] // coarse.shape[1], case.name[-3:])
        coherence = np.sqrt(((again - coarse)[:, 4:-4, 4:-4] ** 2).mean((1, 2))) / coarse.std((1, 2))
        ratios = variance[INNER].mean((1, 2)) / ((found - truth)[INNER] ** 2).mean((1, 2))
        print(
            f"{case.name}: ERGAS {wald.score(case, job['OUTPUT'])[0]:.3f}; degraded again {coherence.max():.2%}; "
            f"variance over squared error {ratios.round(2)}"
        )
        if case.name == "etm_box":
            cubic = read_bands(run("pansharpen", PAN=case / "fine.tif", METHOD=CUBIC, **job)["OUTPUT"])
            for title, values in (("cubic", cubic), ("cokriged", found)):
                by_band = [np.corrcoef(a.ravel(), b.ravel())[0, 1] for a, b in zip(values[INNER], truth[INNER])]
                print(f"  correlation, {title}: {np.round(by_band, 4)}")


def speed(folder, profile, run):
    random = np.random.default_rng(0)
    fields = np.array([simulation.fractal((2000, 2000), random) for _ in range(5)])
    bands = 9000 + 900 * fields[0] + 300 * fields[1:]
    coarse, output = np.uint16(bands.reshape(4, 1000, 2, 1000, 2).mean(axis=(2, 4))), folder / "out.tif"
    pan = measure.repeated_tiff(
        folder / "pan.tif", np.uint16(bands.mean(axis=0))[None], 8000, (4e5, 15, 0, 45e5, 0, -15)
    )
    one, four = (
        measure.repeated_tiff(folder / f"{count}.tif", coarse[:count], 4000, (4e5, 30, 0, 45e5, 0, -30))
        for count in (1, 4)
    )
    job = {"INPUT": one, "OUTPUT": output}
    command = [sys.executable, "/usr/bin/gdal_pansharpen.py", "-threads", 2, pan, four, output]
    ours, peer = (
        measure.writing_seconds(function, output, 2)
        for function in (lambda: run("cokrige", COVARIATES=[str(pan)], **job), lambda: measure.whole_process(command))
    )
    print(f"One band to 8000 x 8000, warm: {ours:.2f} s; gdal_pansharpen: {peer:.2f} s; ratio {ours / peer:.2f}")
    print(f"  cold: {measure.cold_run(profile, 'cokrige', COVARIATES=pan, **job)}")


with measure.workbench() as (folder, profile, run):
    if TOOLS.is_dir():
        accuracy(folder, run)
    speed(folder, profile, run)
