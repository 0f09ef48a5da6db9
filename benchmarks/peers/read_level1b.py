"""Reads a level-1b file with pygac or satpy, and saves channels 1, 2, 3B, 4, 5 and 3A."""

import sys
import warnings

import numpy as np

warnings.simplefilter("ignore")
reader_name, path, result = sys.argv[1:]
if reader_name == "satpy":
    from satpy.readers.eps_l1b import EPSAVHRRFile

    file = EPSAVHRRFile(path, {"start_time": None, "end_time": None}, {})
    file._read_all()
    kinds = dict.fromkeys(("1", "2", "3B", "4", "5", "3A"), "reflectance") | dict.fromkeys(
        ("3B", "4", "5"), "brightness_temperature"
    )
    values = [
        file._get_calibrated_dataarray({"name": name, "calibration": kind}).values for name, kind in kinds.items()
    ]
else:
    import pygac

    reader = pygac.get_reader_class(path)(adjust_clock_drift=False)
    reader.get_tle_lines = lambda: ("", "")  # only copied into its metadata
    reader.read(path)
    values = np.moveaxis(reader.get_calibrated_channels(), -1, 0)
    values = values[[0, 1, 3, 4, 5, 2]] if len(values) == 6 else values
    # pygac also scales by the Sun's distance, which ScaleBridge leaves to the user.
    values[[0, 1, 5][: len(values) - 3]] /= reader.get_sun_earth_distance_correction()
np.save(result, values)
