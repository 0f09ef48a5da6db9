"""Masks that users give: any raster in which pixels other than 0 are to be left out."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .grid import Window
from .interpolation import Method
from .resample import laid_on
from .source import Source
from .views import Computed, select


def masked(source: Source, mask: Source) -> Source:
    """Nodata where the mask is not 0. The mask's own nodata, and ground beyond it, hide nothing."""
    flags = laid_on(select(mask, [0]), source, Method.NEAREST)

    def read(window: Window) -> Array:
        return np.where(np.abs(flags.read(window)) > 0, np.nan, source.read(window))

    return Computed(source.name, source.grid, source.bands, read)
