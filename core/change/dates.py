"""Several dates on one grid, and the sample of them that statistics are taken from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..progress import Progress
from ..raster.grid import Window
from ..raster.interpolation import Method
from ..raster.masks import masked
from ..raster.resample import laid_on
from ..raster.source import Source
from ..raster.statistics import sample_windows
from ..raster.tiles import map_tiles
from ..raster.views import stack
from ..registration.similarity import MARGIN, Measure, edge_field, match_chips
from ..translation import tr

_SAMPLE_SIDE, _SAMPLE_WINDOWS = 64, 256
_FEWEST_PIXELS = 30
_WORST_SHIFT = 0.5


@dataclass(frozen=True)
class Dates:
    """`source` has each date's bands in turn, and `counts` says how many. `samples` are windows of it."""

    names: list[str]
    counts: list[int]
    source: Source
    samples: list[Array]
    cautions: list[str]

    def pixels(self, most: int = 2**20) -> Array:
        """(band, pixel) values that every band has."""
        step = 1 + sum(np.count_nonzero(is_whole(values)) for values in self.samples) // most
        return np.hstack([values[:, is_whole(values)][:, ::step] for values in self.samples]).astype(float)


def is_whole(values: Array) -> Array:
    return ~np.isnan(values.sum(axis=0))


def gather(images: Sequence[Source], masks: Sequence[Source], progress: Progress) -> Dates:
    """On the first date's grid."""
    first, names = images[0], [image.name for image in images]
    source = stack([first, *(laid_on(image, first, Method.CUBIC) for image in images[1:])])
    for mask in masks:
        source = masked(source, mask)
    windows, samples = _samples(source, progress)
    if sum(np.count_nonzero(is_whole(values)) for values in samples) < _FEWEST_PIXELS:
        raise InputError(
            tr(
                "The dates share almost no pixel with data: {names}. Check that they cover the same ground, and check "
                "their CRS, nodata and masks.",
                names=", ".join(names),
            )
        )
    counts = [len(image.bands) for image in images]
    cautions = _misregistration(source, windows, counts, names, progress.quiet())
    for caution in cautions:
        progress.warn(caution)
    return Dates(names, counts, source, samples, cautions)


def _samples(source: Source, progress: Progress) -> tuple[list[Window], list[Array]]:
    """Spread over the grid or, if that finds little, over the part of it that has data."""
    whole = source.grid.window
    windows = sample_windows(whole, _SAMPLE_SIDE, max(32, min(_SAMPLE_WINDOWS, 3200 // len(source.bands))))
    samples = list(map_tiles(source.read, windows, progress))
    is_sparse = sum(np.count_nonzero(is_whole(values)) for values in samples) < 50_000
    if is_sparse and sum(window.size for window in windows) < whole.size:

        def with_data(tile: Window) -> list[Window]:
            known = is_whole(source.read(tile))
            return [part for part in tile.tiles(_SAMPLE_SIDE) if known[part.within(tile)].any()]

        found = [part for parts in map_tiles(with_data, whole.tiles(512), progress) for part in parts]
        windows = found[:: 1 + len(found) // len(windows)]
        samples = list(map_tiles(source.read, windows, progress))
    kept = [n for n, values in enumerate(samples) if is_whole(values).any()]
    return [windows[n] for n in kept], [samples[n] for n in kept]


def _misregistration(
    source: Source, windows: list[Window], counts: list[int], names: list[str], progress: Progress
) -> list[str]:
    chips = [Window(w.col, w.row, _SAMPLE_SIDE, _SAMPLE_SIDE).grown(MARGIN) for w in windows[:: 1 + len(windows) // 40]]

    def fields(chip: Window) -> list[Array]:
        return [
            edge_field(bands[:6], Measure.STRUCTURE) for bands in np.split(source.read(chip), np.cumsum(counts)[:-1])
        ]

    first, *others = np.swapaxes(list(map_tiles(fields, chips, progress)), 0, 1)
    cautions, tried = [], np.count_nonzero(np.mean(first != 0, axis=(1, 2)) > 0.5)
    for other, name in zip(others, names[1:]):
        shifts = match_chips(first, other, _SAMPLE_SIDE // 4)[0]
        sizes = np.abs(shifts[np.isfinite(shifts)])
        if len(sizes) >= max(2, tried / 8) and np.median(sizes) > _WORST_SHIFT:
            cautions.append(
                tr(
                    '"{name}" looks misregistered by about {pixels:.1f} pixels, so edges will show as change. Run '
                    '"Register an image" first.',
                    name=name,
                    pixels=np.median(sizes),
                )
            )
        elif tried >= 4 and len(sizes) < tried / 8:
            cautions.append(
                tr('Few edges of "{name}" match the first date. It may be far misregistered, or cloudy.', name=name)
            )
    return cautions
