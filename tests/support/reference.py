"""A slow, plain AVHRR model that shares no code with the plugin.

It runs SGP4 for every sample, works in the inertial frame with scipy's rotations, and leaves the ellipsoid to PROJ.
"""

from dataclasses import dataclass
from datetime import datetime
from typing import Callable

import numpy as np
import pyproj
from scipy.spatial.transform import Rotation
from sgp4.api import Satrec, jday
from sgp4.propagation import gstime

GEOD = pyproj.Geod(ellps="WGS84")
TO_GEODETIC = pyproj.Transformer.from_crs("EPSG:4978", "EPSG:4979", always_xy=True)
TO_CARTESIAN = pyproj.Transformer.from_crs("EPSG:4979", "EPSG:4978", always_xy=True)


def with_checksum(line):
    line = line[:68]
    return line + str((sum(int(c) for c in line if c.isdigit()) + line.count("-")) % 10)


def made_up_tle(number=33591, epoch="12196.50000000", node=161.0, anomaly=10.0):
    """An afternoon orbit of NOAA's kind. No satellite flew it."""
    return (
        with_checksum(f"1 {number:05d}U 09005A   {epoch}  .00000150  00000-0  10000-3 0  999"),
        with_checksum(f"2 {number:05d}  98.8500 {node:8.4f} 0014000 120.0000 {anomaly:8.4f} 14.1120000017700"),
    )


def metres_between(lon, lat, other_lon, other_lat):
    return GEOD.inv(*(np.array(a, float) for a in np.broadcast_arrays(lon, lat, other_lon, other_lat)))[2]


@dataclass(frozen=True)
class Pass:
    """`attitude` takes seconds from the stated start and gives roll, pitch and yaw in degrees."""

    start: str
    tle: tuple = made_up_tle()
    line_seconds: float = 1 / 6
    clock: float = 0.0
    attitude: Callable = lambda seconds: (0, 0, 0)
    half_angle: float = 55.37

    def write_tle(self, path):
        path.write_text("\n".join(self.tle) + "\n")
        return path

    def ray(self, sample, line):
        """Earth-fixed satellite position and the look, forward and right directions."""
        seconds = line * self.line_seconds + sample * 25e-6
        t = datetime.fromisoformat(self.start)
        day, fraction = jday(t.year, t.month, t.day, t.hour, t.minute, t.second + t.microsecond / 1e6)
        fraction += (seconds + self.clock) / 86400
        _, position, velocity = Satrec.twoline2rv(*self.tle).sgp4(day, fraction)
        position = np.array(position) * 1000
        lon, lat, _ = TO_GEODETIC.transform(*position)
        down = np.array(TO_CARTESIAN.transform(lon, lat, 0)) - np.array(TO_CARTESIAN.transform(lon, lat, 1000))
        right = np.cross(down, velocity)
        axes = np.array([axis / np.linalg.norm(axis) for axis in (np.cross(right, down), right, down)]).T
        roll, pitch, yaw = self.attitude(seconds)
        scan = self.half_angle * (1 - sample / 1023.5)
        mirror = Rotation.from_euler("ZYX", [yaw, pitch, -roll - scan], degrees=True).as_matrix()
        to_earth = Rotation.from_euler("z", -gstime(day + fraction)).as_matrix()
        forward, right, look = (to_earth @ axes @ mirror).T
        return to_earth @ position, look, forward, right

    def lonlat(self, samples, lines, height=0.0):
        """Samples and lines count from 0 at the centre of the first."""
        samples, lines, height = np.broadcast_arrays(samples, lines, height)
        rays = np.array([self.ray(s, n)[:2] for s, n in zip(samples.ravel(), lines.ravel())])
        lon, lat = land(rays[:, 0], rays[:, 1], height.ravel())
        return lon.reshape(samples.shape), lat.reshape(samples.shape)


def land(origins, looks, height=0.0):
    """Walks down each ray until PROJ says that it is at that height."""
    distance = np.zeros(len(looks))
    for _ in range(6):
        points = (origins + distance[:, None] * looks).T
        lon, lat, above = TO_GEODETIC.transform(*(points.tolist() if len(looks) == 1 else points))
        lon, lat = np.radians(lon), np.radians(lat)
        normal = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]).T
        distance -= (np.array(above) - height) / (normal * looks).sum(axis=1)
    return np.degrees(lon), np.degrees(lat)
