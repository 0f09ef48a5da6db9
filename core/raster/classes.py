"""Maps whose values are classes."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..progress import Progress
from ..translation import tr
from .grid import Window
from .source import Source
from .tiles import map_tiles, work_tiles
from .views import mapped

MAX_CLASSES = 256


def find_classes(band: Source, progress: Progress) -> list[int]:
    def present(window: Window) -> Array:
        values = band.read(window).ravel()
        return np.unique(values[np.append(True, values[1:] != values[:-1]) & ~np.isnan(values)])

    found = np.empty(0)
    for values in map_tiles(present, work_tiles(band.grid.window, 512), progress):
        found = np.union1d(found, values)
        if len(found) > MAX_CLASSES or (found != np.rint(found)).any():
            raise InputError(
                tr(
                    '"{name}" is not a class map: it must hold at most {limit} whole numbers. Classify it first.',
                    name=band.name,
                    limit=MAX_CLASSES,
                )
            )
    if not found.size:
        raise InputError(tr('"{name}" holds only nodata. Choose another band or file.', name=band.name))
    return [int(value) for value in found]


def recoded(source: Source, codes: Array) -> Source:
    """The first band's indices become their codes."""
    table = np.append(codes, np.nan).astype(np.float32)

    def looked_up(values: Array) -> Array:
        values[0] = table.take(np.fmin(values[0], len(codes)).astype(np.intp))
        return values

    return mapped(source, looked_up)
