"""Degradation beside gdalwarp's average, and the error of block means on a real Landsat scene.

With a file name as its argument, it also draws that scene at nadir and at the swath's edge.
"""

import sys
from pathlib import Path

import measure
import numpy as np
from osgeo import gdal

from support import scenes, simulation
from support.files import read_bands
from support.reference import Pass

TOKYO = measure.checkout.ROOT.parent / "shared/data/optical/wide_tokyo_l8/l8_150m_bgr.tif"


def speed(folder, profile, run):
    swath = scenes.make_swath(run, folder, np.zeros((1440, 2048), np.uint8))
    patch = np.uint16(9000 + 900 * simulation.fractal((2000, 2000), np.random.default_rng(0)))
    for side in (8000, 25_300):
        transform = scenes.fine_grid(Pass(scenes.IBERIA), 1024, 720, 30, (side, side))
        fine = measure.repeated_tiff(folder / "fine.tif", patch[None], side, transform)
        job = {"INPUT": fine, "SWATH": swath, "OUTPUT": folder / "degraded.tif"}
        print(f"{side} x {side}, 16 bits, 30 m, at nadir")
        if side == 8000:
            ours = measure.warm_seconds(lambda job=job: run("avhrrdegrade", **job))
            command = ["gdalwarp", "-overwrite", "-r", "average", "-tr", 1100, 1100, fine, folder / "average.tif"]
            peer = measure.warm_seconds(lambda command=command: measure.whole_process(command))
            print(f"  warm: {ours:.2f} s; gdalwarp -r average: {peer:.2f} s; ratio {ours / peer:.2f}")
        print(f"  cold: {measure.cold_run(profile, 'avhrrdegrade', **job)}")


def block_error(folder, run):
    print("Tokyo, red band. Scan angle: RMS error of block means, and of the 3 x 3 window, in % of the deviation")
    red = str(folder / "red.tif")
    gdal.Translate(red, str(TOKYO), bandList=[3])
    for angle in (0, 15, 30, 40, 45, 50, 53.5):
        job = {"INPUT": red, "SCAN_ANGLE": angle, "OUTPUT": folder / "map.tif", "OUTPUT_SWATH": folder / "swath.tif"}
        true, cut, blocks = (read_bands(run("avhrrsimulate", RESPONSE=n, **job)["OUTPUT_SWATH"]) for n in range(3))
        errors = [100 * np.sqrt(np.nanmean((other - true) ** 2)) / np.nanstd(true) for other in (blocks, cut)]
        print(f"  {angle}: {errors[0]:.1f}, {errors[1]:.1f}")


def picture(folder, run, path):
    from qgis.core import QgsRasterLayer, QgsRectangle

    import pictures

    colour = str(folder / "colour.tif")
    gdal.Translate(colour, str(TOKYO), bandList=[3, 2, 1])
    views = {
        "Nadir": {},
        "Edge (53.5°)": {"SCAN_ANGLE": 53.5},
        "Block means at the edge": {"SCAN_ANGLE": 53.5, "RESPONSE": 2},
    }
    layers = {"Landsat 8, 150 m": QgsRasterLayer(colour)}
    for n, (title, options) in enumerate(views.items()):
        layers[title] = QgsRasterLayer(
            run("avhrrsimulate", INPUT=colour, OUTPUT=folder / f"{n}.tif", **options)["OUTPUT"]
        )
    layers["Landsat 8, 150 m"].setRenderer(layers["Nadir"].renderer().clone())
    for title in list(views)[1:]:
        layers[title].setRenderer(layers["Nadir"].renderer().clone())
    bay = QgsRectangle(365_000, 3_905_000, 445_000, 3_995_000)
    pictures.save_side_by_side({title: pictures.draw(layer, [], 300, bay) for title, layer in layers.items()}, path)


with measure.workbench() as (folder, profile, run):
    speed(folder, profile, run)
    if TOKYO.exists():
        block_error(folder, run)
        if sys.argv[1:]:
            picture(folder, run, Path(sys.argv[1]))
