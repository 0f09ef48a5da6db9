"""A simulated SPOT scene on a circular orbit, by the handbook's matrices. It shares no code with the plugin."""

from datetime import datetime, timedelta

import numpy as np
import pyproj
from scipy.spatial.transform import Rotation

from .files import write_tiff

TO_CARTESIAN = pyproj.Transformer.from_crs("EPSG:4979", "EPSG:4978", always_xy=True)
RADIUS, RATE, SPIN, LINE_SECONDS = 7_200_000, 1.0333e-3, 7.292115e-5, 1.504e-3
CENTRE_TIME = datetime(1998, 7, 12, 9, 16, 48)


class Scene:
    """`errors` are pitch, roll and yaw in radians, which the DIMAP file does not know of."""

    def __init__(self, side, lon=-113.05, lat=37.3, look=0.0, errors=(0, 0, 0)):
        self.side, self.errors, self.nadir = side, errors, np.array([lon, lat])
        self.across = np.radians(look) + np.array([-0.5, 0.5]) * (side - 1) * 1.2e-5
        for _ in range(12):
            self.nadir = self.nadir + ((lon, lat) - np.array(self.ground(side / 2, side / 2, errors=(0, 0, 0))[:2]))

    def state(self, seconds):
        lon, lat = np.radians(self.nadir)
        up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        east = np.array([-np.sin(lon), np.cos(lon), 0])
        ahead = -0.982 * np.cross(up, east) - np.sqrt(1 - 0.982**2) * east
        cos, sin = np.cos(RATE * seconds)[:, None], np.sin(RATE * seconds)[:, None]
        spun = Rotation.from_rotvec(np.outer(-SPIN * seconds, [0, 0, 1]))
        return spun.apply(RADIUS * (cos * up + sin * ahead)), spun.apply(RADIUS * RATE * (cos * ahead - sin * up))

    def ground(self, cols, rows, heights=lambda lon, lat: 0.0, errors=None):
        """Longitude, latitude and height, by stepping along each ray."""
        cols, rows = np.broadcast_arrays(cols, rows)
        position, velocity = self.state((rows.ravel() + 0.5 - self.side // 2) * LINE_SECONDS)
        ends = unit(np.column_stack([-np.tan(self.across), np.tan([0.0101, 0.0102]), [-1, -1]]))
        looks = unit(ends[0] + (cols.reshape(-1, 1) - 0.5) / (self.side - 1) * (ends[1] - ends[0]))
        looks = Rotation.from_euler("xyz", self.errors if errors is None else errors).apply(looks)
        up = unit(position)
        right = unit(np.cross(velocity, up))
        rays = looks[:, :1] * right + looks[:, 1:2] * np.cross(up, right) + looks[:, 2:] * up
        distance = np.full(len(rays), 830e3)
        for _ in range(40):
            lon, lat, height = TO_CARTESIAN.transform(*(position + distance[:, None] * rays).T, direction="INVERSE")
            distance += 0.5 * (height - heights(lon, lat))
        return tuple(np.reshape(values, cols.shape) for values in (lon, lat, height))

    def write(self, folder, image):
        folder.mkdir()
        write_tiff(folder / "imagery.tif", np.float32(image))
        seconds, side = np.arange(-210.0, 211, 60), self.side
        points = "".join(
            tag("Point", TIME=time(at), Location=vector(place), Velocity=vector(speed))
            for at, place, speed in zip(seconds, *self.state(seconds))
        )
        cols, rows = np.array([1, side, side, 1]), np.array([1, 1, side, side])
        corners = zip(*self.ground(cols - 0.5, rows - 0.5, errors=(0, 0, 0))[:2], cols, rows)
        looks = zip((1, side), (0.0101, 0.0102), self.across)
        text = tag(
            "Dimap_Document",
            Dataset_Frame="".join(
                tag("Vertex", FRAME_LON=a, FRAME_LAT=b, FRAME_COL=c, FRAME_ROW=d) for a, b, c, d in corners
            ),
            MISSION="SPOT",
            MISSION_INDEX=2,
            PROCESSING_LEVEL="1A",
            NCOLS=side,
            NROWS=side,
            Data_File='<DATA_FILE_PATH href="IMAGERY.TIF"/>',
            Ephemeris=f"<Points>{points}</Points>",
            Angles_List=tag("Angles", TIME=time(-5), YAW=0, PITCH=0, ROLL=0),
            LINE_PERIOD=LINE_SECONDS,
            SCENE_CENTER_TIME=time(0),
            SCENE_CENTER_LINE=side // 2,
            Look_Angles_List="".join(tag("Look_Angles", DETECTOR_ID=n, PSI_X=x, PSI_Y=y) for n, x, y in looks),
        )
        (folder / "METADATA.DIM").write_text('<?xml version="1.0" encoding="ISO-8859-1"?>\n' + text)
        return folder / "METADATA.DIM"


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def time(seconds):
    return (CENTRE_TIME + timedelta(seconds=float(seconds))).isoformat()


def vector(values):
    return "".join(f"<{axis}>{value}</{axis}>" for axis, value in zip("XYZ", values))


def tag(name, **children):
    return f"<{name}>" + "".join(f"<{key}>{value}</{key}>\n" for key, value in children.items()) + f"</{name}>"
