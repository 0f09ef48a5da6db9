"""The Processing algorithms: one short file each, in a folder per toolbox group."""

from .avhrr.geometry import Geometry
from .avhrr.import_level1b import ImportLevel1b
from .avhrr.navigate import Navigate
from .avhrr.rectify import Rectify

ALGORITHMS = (ImportLevel1b, Navigate, Geometry, Rectify)
