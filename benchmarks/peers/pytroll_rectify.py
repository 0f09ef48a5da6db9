"""pyorbital's geolocate and pyresample's nearest neighbour, from and to memory. Prints warm seconds."""

import statistics
import sys
import time

import numpy as np
from pyorbital.geoloc import geolocate
from pyorbital.geoloc_instrument_definitions import avhrr
from pyorbital.orbital import Orbital
from pyresample import geometry, kd_tree

tle_file, start, image_file, positions_file, *bounds = sys.argv[1:]
with open(tle_file) as file:
    first, second = file.read().splitlines()
orbit, image = Orbital("pass", line1=first, line2=second), np.load(image_file)
lines = image.shape[0]
area = geometry.AreaDefinition("utm", "", "", "EPSG:32630", 1024, 1024, [float(value) for value in bounds])


def positions(scan, first_time):
    return np.reshape(geolocate(orbit, scan, scan.times(first_time), nadir_convention="geodetic")[:2], (2, -1, 2048))


times = []
for _ in range(4):
    began = time.perf_counter()
    lon, lat = positions(avhrr(lines, np.arange(2048)), np.datetime64(start))
    kd_tree.resample_nearest(geometry.SwathDefinition(lon, lat), image, area, 5000, fill_value=np.nan)
    times.append(time.perf_counter() - began)
print(statistics.median(times[1:]))

# Given flat arrays, pyorbital propagates the orbit to each sample's own time.
scan = avhrr(lines, np.arange(2048))
flat = type(scan)(scan.fovs.reshape(2, -1), scan.times(np.datetime64(start)).ravel() - np.datetime64(start))
np.save(positions_file, [positions(flat, np.datetime64(start)), (lon, lat)])
