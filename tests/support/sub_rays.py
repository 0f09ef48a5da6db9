"""The truth for degradation: each pixel as a dense fan of rays through the reference model."""

import numpy as np
import pyproj
from osgeo import gdal
from scipy import ndimage

from .reference import TO_CARTESIAN, land
from .simulation import positions


def fan(truth, sample, line, fwhm=1.3e-3, rays=161, height=0.0):
    """Longitudes, latitudes and Gaussian weights of rays out to four standard deviations."""
    sigma = fwhm / 2.35482
    origin, look, forward, right = truth.ray(sample, line)
    # Jittered, so that the fan cannot beat against the image's grid.
    steps = np.linspace(-4, 4, rays)
    jitter = np.random.default_rng(0).uniform(-4, 4, (2, rays * rays)) / (rays - 1)
    across, along = np.reshape(np.meshgrid(steps, steps), (2, -1)) + jitter
    looks = look + sigma * (across[:, None] * right + along[:, None] * forward)
    looks /= np.linalg.norm(looks, axis=1)[:, None]
    return *land(np.broadcast_to(origin, looks.shape), looks, height), np.exp(-(across**2 + along**2) / 2)


def seen(truth, samples, line, image, transform, crs, **options):
    """The mean over these samples of the image, taken as squares of one value."""
    transformer, values = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True), []
    for sample in samples:
        lon, lat, weights = fan(truth, sample, line, **options)
        x, y = np.array(transformer.transform(lon, lat)) - [[transform[0]], [transform[3]]]
        cols, rows = np.linalg.solve(np.reshape(transform, (2, 3))[:, 1:], [x, y]).astype(int)
        values.append(np.average(image[rows, cols], weights=weights))
    return np.mean(values)


def whole_view(truth, path, width, lines, steps=5):
    """An HRPT or GAC image of a north-up fine file: rays on a mesh `steps` times finer than the samples, blurred.

    Over a small area, an angle along the track is close to a fixed share of a line.
    """
    dataset = gdal.Open(str(path))
    image, (x0, size, _, y0, _, _) = dataset.ReadAsArray(), dataset.GetGeoTransform()
    to_map = pyproj.Transformer.from_crs("EPSG:4326", dataset.GetProjection(), always_xy=True)

    def pixels(samples, rows):
        x, y = to_map.transform(*positions(truth, samples, rows))
        return (y0 - y) / size - 0.5, (x - x0) / size - 0.5

    rows, cols = pixels(np.arange(2048), np.arange(lines))
    inside = np.flatnonzero(((rows > 0) & (rows < len(image)) & (cols > 0) & (cols < image.shape[1])).any(axis=0))
    per_line, middle = round(steps * truth.line_seconds * 6), inside[len(inside) // 2]
    fine = ndimage.map_coordinates(
        image,
        pixels(inside[0] + np.arange(len(inside) * steps) / steps, np.arange(lines * per_line) / per_line),
        order=1,
        cval=np.nan,
    )
    (origin, _, forward, _), (_, next_line) = (
        truth.ray(middle, lines / 2),
        np.transpose(TO_CARTESIAN.transform(*truth.lonlat(middle, lines / 2 + np.arange(2)), [0, 0])),
    )
    line_angle = abs(forward @ (next_line - origin)) / np.linalg.norm(next_line - origin)
    sigmas = 1.3e-3 / 2.35482 * np.array([per_line / line_angle, steps / np.radians(55.37 / 1023.5)])
    view = np.full((lines, 2048), np.nan)
    view[:, inside] = ndimage.gaussian_filter(fine, sigmas, mode="constant", cval=np.nan)[::per_line, ::steps]
    return view if width == 2048 else view[:, 2:2047].reshape(lines, 409, 5)[..., :4].mean(axis=2)
