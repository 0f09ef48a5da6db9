"""Pan-sharpening: ERGAS by the shared yardstick, and speed beside gdal_pansharpen."""

import sys

import measure
import numpy as np

from support import simulation

TOOLS = measure.checkout.ROOT.parent / "shared/tools"
ADAPTIVE, BROVEY = 0, 5


def accuracy(folder, run):
    sys.path.insert(0, str(TOOLS))
    import wald

    from scalebridge.algorithms.fusion.pair import method_titles

    wald.make(folder / "wald")
    print("ERGAS:", ", ".join(method_titles()))
    for case in sorted((folder / "wald").iterdir()):
        job = {"INPUT": case / "coarse.tif", "PAN": case / "fine.tif", "OUTPUT": folder / "out.tif"}
        scores = [
            wald.score(case, run("pansharpen", METHOD=n, **job)["OUTPUT"])[0] for n in range(len(method_titles()))
        ]
        print(f"  {case.name}: " + " ".join(f"{score:.3f}" for score in scores))


def speed(folder, profile, run):
    random = np.random.default_rng(0)
    fields = np.array([simulation.fractal((2000, 2000), random) for _ in range(5)])
    bands = 9000 + 900 * fields[0] + 300 * fields[1:]
    coarse = bands.reshape(4, 1000, 2, 1000, 2).mean(axis=(2, 4))
    for side in (8000, 25_300):
        pan = measure.repeated_tiff(
            folder / "pan.tif", np.uint16(bands.mean(axis=0))[None], side, (4e5, 15, 0, 45e5, 0, -15)
        )
        colour = measure.repeated_tiff(folder / "bands.tif", np.uint16(coarse), side // 2, (4e5, 30, 0, 45e5, 0, -30))
        job = {"INPUT": colour, "PAN": pan, "OUTPUT": folder / "out.tif"}
        print(f"{side} x {side} pan, four 16-bit bands, to a tiled 16-bit GeoTIFF")
        if side == 8000:
            peers = []
            for options in ("", "-co TILED=YES -co INTERLEAVE=BAND"):
                command = [
                    sys.executable,
                    "/usr/bin/gdal_pansharpen.py",
                    "-threads",
                    2,
                    *options.split(),
                    pan,
                    colour,
                    folder / "out.tif",
                ]
                peers.append(
                    measure.writing_seconds(lambda command=command: measure.whole_process(command), job["OUTPUT"], 3)
                )
                print(f"  gdal_pansharpen {options}: {peers[-1]:.2f} s, {measure.whole_process(command)[1]:.0f} MB")
            for title, method in (("Brovey", BROVEY), ("adaptive", ADAPTIVE)):
                ours = measure.writing_seconds(
                    lambda job=job, n=method: run("pansharpen", METHOD=n, **job), job["OUTPUT"], 3
                )
                print(f"  {title}, warm: {ours:.2f} s; {ours / min(peers):.2f} of GDAL's better time")
        print(f"  adaptive, cold: {measure.cold_run(profile, 'pansharpen', **job)}")


with measure.workbench() as (folder, profile, run):
    if TOOLS.is_dir():
        accuracy(folder, run)
    speed(folder, profile, run)
