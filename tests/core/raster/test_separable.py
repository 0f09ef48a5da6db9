import numpy as np
import pytest
from scipy import ndimage

from scalebridge.core.raster import separable
from scalebridge.core.raster.grid import Window
from scalebridge.core.raster.interpolation import Method, interpolate
from scalebridge.core.raster.separable import Taps

IMAGE, WINDOW = np.random.default_rng(0).random((2, 40, 60), np.float32), Window(0, 0, 60, 40)


@pytest.fixture(params=["1", "0"], autouse=True)
def with_and_without_numba(request, monkeypatch):
    monkeypatch.setenv("SCALEBRIDGE_NUMBA", request.param)


def test_filtering_equals_scipys():
    weights = np.array([0.1, 0.5, 0.4])
    expected = ndimage.correlate1d(ndimage.correlate1d(IMAGE, weights, 1), weights, 2)
    assert separable.filtered(IMAGE, weights) == pytest.approx(expected[:, 1:-1, 1:-1], abs=1e-6)


def test_cubic_taps_equal_scattered_interpolation():
    cols, rows = np.linspace(3, 55, 130), np.linspace(3, 35, 70)
    expected = interpolate(IMAGE, *np.meshgrid(cols, rows), Method.CUBIC)
    assert separable.apply(IMAGE, WINDOW, Taps.cubic(cols), Taps.cubic(rows)) == pytest.approx(expected, abs=1e-5)


def test_averaging_over_parts_of_pixels():
    across, down = (Taps.averaging(1.25 + 2.5 * np.arange(count), 2.5) for count in (20, 12))
    halves = IMAGE.repeat(2, 1).repeat(2, 2)[:, :60, :100]
    assert separable.apply(IMAGE, WINDOW, across, down) == pytest.approx(
        halves.reshape(2, 12, 5, 20, 5).mean(axis=(2, 4)), abs=1e-6
    )
