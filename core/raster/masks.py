"""Masks that users give: any raster in which pixels other than 0 are to be left out."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..translation import tr
from .grid import Window
from .interpolation import Method
from .resample import on_grid
from .source import Source
from .views import Computed, select


def masked(source: Source, mask: Source) -> Source:
    """Nodata where the mask is not 0. The mask's own nodata, and ground beyond it, hide nothing."""
    flags = select(mask, [0])
    if mask.grid.is_placed and source.grid.is_placed:
        flags = on_grid(flags, source.grid, Method.NEAREST)
    elif mask.grid.window != source.grid.window:
        raise InputError(
            tr(
                'The mask "{mask}" cannot be laid on "{name}". Georeference both, or give them the same size.',
                mask=mask.name,
                name=source.name,
            )
        )

    def read(window: Window) -> Array:
        return np.where(np.abs(flags.read(window)) > 0, np.nan, source.read(window))

    return Computed(source.name, source.grid, source.bands, read)
