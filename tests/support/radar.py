"""A simulated ERS tandem pair. The forward model shares no code with the plugin.

Both satellites fly circles. Each pixel of the secondary is traced to the terrain by bisection, and gets the speckle
of that place in the reference, turned by the two ranges' difference.
"""

import numpy as np
import pyproj
from scipy import fft, ndimage, optimize
from scipy.interpolate import RectBivariateSpline

TO_CARTESIAN = pyproj.Transformer.from_crs("EPSG:4979", "EPSG:4978", always_xy=True)
RADIUS, RATE, LINE_SECONDS, SPACING, FREQUENCY = 7_163_000.0, 1.053e-3, 1 / 1679.9, 7.905, 5.3e9
WAVELENGTH, START, DOPPLER = 299_792_458 / FREQUENCY, 50_000.0, 620.0


def unit(vector):
    return vector / np.linalg.norm(vector, axis=-1, keepdims=True)


class Orbit:
    """A circle about `centre`, which passes `centre + RADIUS * up` at time 0."""

    def __init__(self, up, ahead, centre=(0, 0, 0)):
        self.up, self.ahead, self.right, self.centre = up, ahead, np.cross(ahead, up), np.array(centre, float)

    def outward(self, seconds):
        angle = RATE * np.asarray(seconds)[..., None]
        return np.cos(angle) * self.up + np.sin(angle) * self.ahead

    def position(self, seconds):
        return self.centre + RADIUS * self.outward(seconds)

    def sees(self, points):
        """The time and range of closest approach."""
        seconds = np.arctan2((points - self.centre) @ self.ahead, (points - self.centre) @ self.up) / RATE
        return seconds, np.linalg.norm(points - self.position(seconds), axis=-1)

    def ground(self, seconds, ranges, heights):
        seconds, ranges = np.broadcast_arrays(seconds, ranges)
        position, outward, look, step = self.position(seconds), self.outward(seconds), np.full(ranges.shape, 0.36), 0.05
        for _ in range(26):
            points = position + ranges[..., None] * (
                np.sin(look)[..., None] * self.right - np.cos(look)[..., None] * outward
            )
            lon, lat, height = TO_CARTESIAN.transform(*np.moveaxis(points, -1, 0), direction="INVERSE")
            look, step = look + step * np.sign(heights(lon, lat) - height), step / 2
        return points


class Pair:
    """Descending, and centred on a place that it sees at 23 degrees of incidence."""

    def __init__(self, lon, lat, heights, shape=(1200, 240), baseline=115.3, late=0.0):
        self.shape, self.heights = shape, heights
        target = np.array(TO_CARTESIAN.transform(lon, lat, float(heights(np.array([lon]), np.array([lat]))[0])))
        normal = unit(np.array(TO_CARTESIAN.transform(lon, lat, 1e4)) - TO_CARTESIAN.transform(lon, lat, 0))
        east = unit(np.cross([0, 0, 1], normal))
        toward = np.cos(np.radians(23)) * normal + np.sin(np.radians(23)) * (
            0.98 * east - 0.199 * np.cross(normal, east)
        )
        self.range = optimize.brentq(lambda r: np.linalg.norm(target + r * unit(toward)) - RADIUS, 6e5, 1e6)
        up = unit(target + self.range * unit(toward))
        self.first = Orbit(up, unit(np.cross(up, -toward)))
        self.across = unit(np.cross(self.first.ahead, -toward))
        self.second = Orbit(up, self.first.ahead, baseline * self.across + 45 * unit(toward))
        near = self.range - shape[1] / 2 * SPACING
        self.origins = (-shape[0] / 2 * LINE_SECONDS, near), (late - (shape[0] / 2 + 11.37) * LINE_SECONDS, near + 27.7)

    def images(self, coherence=0.7, seed=0, knot_lines=4):
        lines, width = self.shape
        random, rows, cols = np.random.default_rng(seed), np.arange(lines), np.arange(width)
        band = (abs(fft.fftfreq(lines)) < 0.41)[:, None] & (abs(fft.fftfreq(width)) < 0.41)
        own, other = (band * (random.normal(size=self.shape) + 1j * random.normal(size=self.shape)) for _ in range(2))
        knots = np.arange(-2, lines // knot_lines + 3) * knot_lines
        ranges = self.origins[1][1] + cols * SPACING
        seconds, first_ranges = self.first.sees(
            self.second.ground(self.origins[1][0] + knots[:, None] * LINE_SECONDS, ranges, self.heights)
        )
        seconds, first_ranges = (
            RectBivariateSpline(knots, cols, values)(rows, cols) for values in (seconds, first_ranges)
        )
        places = np.array(
            [(seconds - self.origins[0][0]) / LINE_SECONDS, (first_ranges - self.origins[0][1]) / SPACING]
        )
        mixed = fft.fftshift(coherence * own + np.sqrt(1 - coherence**2) * other)
        fine = 4 * fft.ifft2(fft.ifftshift(np.pad(mixed, ((lines // 2,) * 2, (width // 2,) * 2))))
        second = ndimage.map_coordinates(fine, 2 * places, order=3, mode="grid-wrap")
        second *= np.exp(2j * np.pi * (DOPPLER * LINE_SECONDS * places[0] - 2 * (ranges - first_ranges) / WAVELENGTH))
        first = fft.ifft2(own) * np.exp(2j * np.pi * DOPPLER * LINE_SECONDS * rows)[:, None]
        return [image * 100 * np.sqrt(lines * width) for image in (first, second)]

    def write(self, folder, images=None, orbit_error=0.0, clock_error=0.004):
        """GAMMA files. The secondary's header errs in its clock and, by metres, in its perpendicular baseline."""
        folder.mkdir(exist_ok=True)
        stated = Orbit(self.second.up, self.second.ahead, self.second.centre + orbit_error * self.across)
        for day, image, orbit, (start, near) in zip(
            (1, 2), self.images() if images is None else images, (self.first, stated), self.origins
        ):
            np.stack([image.real, image.imag], axis=-1).round().astype(">i2").tofile(folder / f"ers{day}.slc")
            times = np.round(start) + np.arange(-12.0, 19, 5)
            fields = {
                "sensor": f"ERS{day}",
                "date": f"1996 6 {day}",
                "start_time": START + start + clock_error * (day - 1),
            }
            fields.update(near_range_slc=near, time_of_first_state_vector=START + times[0], state_vector_interval=5)
            write_par(folder / f"ers{day}.slc.par", image.shape, orbit.position(times), **fields)
        return folder / "ers1.slc", folder / "ers2.slc"


def write_par(path, shape, positions, **fields):
    usual = {
        "image_format": "SCOMPLEX",
        "azimuth_lines": shape[0],
        "range_samples": shape[1],
        "radar_frequency": f"{FREQUENCY} Hz",
    }
    usual.update(
        azimuth_line_time=f"{LINE_SECONDS} s",
        range_pixel_spacing=f"{SPACING} m",
        number_of_state_vectors=len(positions),
    )
    usual.update(doppler_polynomial="500 0 0 0")
    states = {
        f"state_vector_position_{n}": "{:.4f} {:.4f} {:.4f} m m m".format(*row) for n, row in enumerate(positions, 1)
    }
    path.write_text("".join(f"{key}: {value}\n" for key, value in {**usual, **fields, **states}.items()))
    return path


def hills(lon, lat):
    return 120 + 45 * np.sin(lon * 230) * np.cos(lat * 310) + 25 * np.sin(lon * 90 + lat * 170)


def noisy_terrain(side, coherence, looks, seed=0, steepness=0.5):
    """True phase, the wrapped phase of that many looks, and the coherence, which varies about the one given."""
    from .simulation import fractal

    random = np.random.default_rng(seed)
    truth = ndimage.gaussian_filter(fractal((side, side), random, 2.0), 1)
    truth = truth * steepness / np.diff(truth).std()
    quality, total = np.clip(coherence + 0.15 * fractal((side, side), random, 1.8), 0.1, 0.95), 0
    for _ in range(looks):
        first, other = (random.normal(size=truth.shape) + 1j * random.normal(size=truth.shape) for _ in range(2))
        total = total + first * np.conj(quality * first + np.sqrt(1 - quality**2) * other)
    return truth, np.float32(np.angle(total * np.exp(1j * truth))), np.float32(quality)


def share_right(unwrapped, truth):
    """Within half a cycle of the truth, but for one constant."""
    cycles = np.rint((unwrapped - truth) / (2 * np.pi))[np.isfinite(unwrapped)]
    return np.unique(cycles, return_counts=True)[1].max() / cycles.size
