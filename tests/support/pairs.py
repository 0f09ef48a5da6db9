"""Simulated pairs of a coarse multispectral image and a fine one, with the truth."""

import numpy as np
from scipy import ndimage

from .files import write_tiff
from .simulation import fractal

WEST, NORTH = 440_000, 4_480_000


def true_bands(side=240, count=4, seed=0):
    """Bands that share most of their detail, each to its own degree."""
    random = np.random.default_rng(seed)
    shared, *own = (fractal((side, side), random, 1.3) for _ in range(count + 1))
    return np.array([1000 + 100 * n + (80 + 20 * n) * shared + 30 * field for n, field in enumerate(own)], float)


def reduce(values, ratio, blur=0.0):
    """`blur` is in coarse pixels."""
    values = ndimage.gaussian_filter(values, (0, blur * ratio, blur * ratio))
    return values.reshape(len(values), -1, ratio, values.shape[2] // ratio, ratio).mean(axis=(2, 4))


def write(path, values, metres, west=WEST, north=NORTH, **more):
    return write_tiff(path, values, (west, metres, 0, north, 0, -metres), "EPSG:32630", **more)


def fusion_pair(folder, truth=None, ratio=2, blur=0.3):
    truth = true_bands() if truth is None else truth
    return write(folder / "bands.tif", reduce(truth, ratio, blur), 10 * ratio), write(
        folder / "pan.tif", truth.mean(axis=0), 10
    )


def error(found, truth, margin=12):
    inner = np.s_[..., margin:-margin, margin:-margin]
    return float(np.sqrt(np.mean((found - truth)[inner] ** 2)))


def box(left, top, right, bottom, metres=10):
    """WKT of those columns and rows of the grid that `write` uses."""
    corners = ((left, top), (right, top), (right, bottom), (left, bottom), (left, top))
    return f"POLYGON (({', '.join(f'{WEST + col * metres} {NORTH - row * metres}' for col, row in corners)}))"
