"""A swath on a map grid."""

from __future__ import annotations

import numpy as np

from ..raster import crs
from ..raster.grid import Grid
from ..raster.interpolation import Method
from ..raster.resample import sample
from ..raster.source import Source
from ..raster.views import Computed
from .file import Swath
from .inverse import MapToSwath
from .terrain import Terrain


def rectified(swath: Swath, grid: Grid, method: Method, dem: Source | None = None) -> Source:
    terrain = Terrain(dem, swath.model, min(np.median(crs.ground_pixel_sizes(grid)), 1100) / 2) if dem else None
    return draped(swath, grid, method, terrain)


def draped(swath: Swath, grid: Grid, method: Method, terrain: Terrain | None) -> Source:
    mapping = MapToSwath(swath.model, grid, terrain)
    return Computed(
        swath.pixels.name, grid, swath.pixels.bands, lambda w: sample(swath.pixels, *mapping.positions(w), method)
    )
