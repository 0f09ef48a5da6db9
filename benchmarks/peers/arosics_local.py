"""AROSICS's local mode on two cores, from files to a file, on a grid of about 400 points. Prints warm seconds."""

import math
import sys
import time
import warnings

from arosics import COREG_LOCAL
from osgeo import gdal

warnings.simplefilter("ignore")
moving, reference, output, repeats = sys.argv[1:]
dataset = gdal.Open(reference)
step, times = round(math.sqrt(dataset.RasterXSize * dataset.RasterYSize / 400)), []
for _ in range(int(repeats) + 1):
    began = time.perf_counter()
    try:
        options = {"max_shift": 100, "path_out": output, "fmt_out": "GTIFF", "CPUs": 2, "q": True, "progress": False}
        job = COREG_LOCAL(reference, moving, step, **options)
        job.correct_shifts()
        outcome = "" if job.success else "fails"
    except (AssertionError, RuntimeError, ValueError) as error:
        outcome = f"fails: {' '.join(str(error).split())[:100]}"
    times.append(time.perf_counter() - began)
print(min(times[1:] or times), outcome)
