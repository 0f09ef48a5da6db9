"""A swath on a map grid."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..arrays import Array
from ..orbit import earth
from ..raster import crs
from ..raster.grid import Grid, Window
from ..raster.interpolation import Method
from ..raster.lattice import Lattice, step_for
from ..raster.resample import POSITION_TOLERANCE, sample
from ..raster.source import Source
from ..raster.views import Computed
from .file import Swath
from .model import SensorModel
from .scan import NADIR_SAMPLE, SAMPLES
from .terrain import LEVELS, Terrain, at_height

# Terrain moves a point by less than this many samples or lines.
_RELIEF_MARGIN = 10


class MapToSwath:
    """Where each pixel of a map grid lies in a swath.

    The lattice holds the sample and the time, which are smooth; columns and rows are not, in APT or across a jump
    of the clock.
    """

    def __init__(self, model: SensorModel, grid: Grid, terrain: Terrain | None = None) -> None:
        self._model, self._grid = model, grid
        self._heights = terrain.on(grid) if terrain else None
        self._levels = LEVELS if terrain else LEVELS[:1]
        line = model.navigation.mode.line_seconds
        tolerance = POSITION_TOLERANCE * np.tile([1, line], len(self._levels))
        samples = -_RELIEF_MARGIN, SAMPLES + _RELIEF_MARGIN
        step = step_for(np.median(crs.ground_pixel_sizes(grid)))
        self._lattices = {
            (first, last): Lattice(
                partial(self._exact, (first + last) / 2),
                tolerance,
                (samples, (first - _RELIEF_MARGIN * line, last + _RELIEF_MARGIN * line)),
                step,
            )
            for first, last in model.spans()
        }

    def positions(self, window: Window) -> tuple[Array, Array]:
        """Columns and rows. Ground that a long pass saw twice is taken from the view nearer nadir."""
        heights = self._heights(window) if self._heights else None
        best = np.full((2, *window.shape), np.nan) if len(self._lattices) > 1 else None
        for (first, last), lattice in self._lattices.items():
            scan = lattice.over(window)
            if heights is not None:
                scan = at_height(scan.reshape(len(LEVELS), 2, *window.shape), heights)
            if best is None:
                return self._model.navigation.to_image(*scan)
            # Spans overlap by a millisecond, so that rounding opens no crack between them.
            in_span = (scan[1] >= first - 1e-3) & (scan[1] <= last + 1e-3)
            best = np.where(in_span & ~(abs(best[0] - NADIR_SAMPLE) < abs(scan[0] - NADIR_SAMPLE)), scan, best)
        return self._model.navigation.to_image(*np.asarray(best))

    def _exact(self, around: float, cols: Array, rows: Array) -> Array:
        lon, lat = crs.pixel_to_lonlat(self._grid, cols, rows)
        return np.concatenate([self._model.locate(earth.to_cartesian(lon, lat, h), around) for h in self._levels])


def rectified(swath: Swath, grid: Grid, method: Method, dem: Source | None = None) -> Source:
    terrain = None
    if dem:
        terrain = Terrain(dem, swath.model, min(np.median(crs.ground_pixel_sizes(grid)), 1100) / 2)
    mapping = MapToSwath(swath.model, grid, terrain)
    return Computed(
        swath.pixels.name, grid, swath.pixels.bands, lambda w: sample(swath.pixels, *mapping.positions(w), method)
    )
