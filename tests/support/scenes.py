"""Simulated passes on the made-up orbit."""

import numpy as np

from scalebridge.core.avhrr.satellites import SATELLITES
from scalebridge.core.orbit import tle
from scalebridge.core.orbit.times import parse_time
from scalebridge.core.swath.scan import HRPT

from .files import write_tiff
from .reference import Pass, made_up_tle

IBERIA = "2012-07-14T14:57:00"
IBERIA_BY_NIGHT = "2012-07-15T03:19:30"
POLE = "2012-07-14T13:28:30"
DATE_LINE = "2012-07-14T15:29:00"


def navigation(start=IBERIA, lines=1440, mode=HRPT, satellite="NOAA-19", elements=None):
    first = next(tle.element_sets(list(elements or made_up_tle())))
    return SATELLITES[satellite].navigation(mode, lines, parse_time(start), first.elements("test"))


def position_ramps(width, lines):
    """Two bands that hold each pixel's own column and row."""
    return (np.indices((lines, width))[::-1] + 0.5).astype(np.float32)


def make_swath(run, folder, values, start=IBERIA, name="swath", **more):
    image, orbit = write_tiff(folder / f"{name}-image.tif", values), Pass(start).write_tle(folder / "orbit.txt")
    inputs = {"INPUT": image, "ORBIT": orbit, "SATELLITE": "NOAA-19", "START_TIME": start, **more}
    return run("avhrrnavigate", OUTPUT=folder / f"{name}.tif", **inputs)["OUTPUT"]
