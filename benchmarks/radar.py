"""Unwrapping beside snaphu and scikit-image, and the memory of the other steps. All on simulated data."""

import sys

import measure
import numpy as np

from support import radar
from support.files import read_bands, write_tiff

# Side, mean coherence, looks, and the phase's RMS slope in radians a pixel.
CASES = (
    (500, 0.7, 5, 0.5),
    (500, 0.5, 4, 0.5),
    (500, 0.6, 1, 0.3),
    (500, 0.35, 4, 0.3),
    (500, 0.7, 5, 1.2),
    (500, 0.45, 4, 1.0),
    (2000, 0.5, 4, 0.5),
)
SEEDS = range(4, 9)


def trial(folder, run, case, seed):
    """The job; the per cent right by ours, snaphu and scikit-image; our seconds and snaphu's."""
    side, quality, looks, steepness = case
    truth, phase, coherence = radar.noisy_terrain(side, quality, looks, seed, steepness)
    job = {
        "INPUT": write_tiff(folder / "a.tif", phase),
        "COHERENCE": write_tiff(folder / "c.tif", coherence),
        "OUTPUT": folder / "b.tif",
    }
    ours = measure.warm_seconds(lambda: run("unwrapphase", **job), 1)
    np.save(folder / "peers.npy", [phase, coherence])
    peer = float(measure.run_peer("unwrap_phase.py", folder / "peers.npy", looks, peers="radar").split()[-1])
    results = *read_bands(job["OUTPUT"]), *np.load(folder / "peers.npy")
    return job, [100 * radar.share_right(found, truth) for found in results], (ours, peer)


def unwrapping(folder, profile, run):
    for case in CASES:
        jobs, shares, seconds = zip(
            *(trial(folder, run, case, seed) for seed in (SEEDS if case[0] < 2000 else SEEDS[:1]))
        )
        (ours, peer), wins = np.mean(seconds, axis=0), sum(each[0] >= max(each) for each in shares)
        print("{} px, coherence {}, {} looks, slope {}:".format(*case), f"best in {wins} of {len(shares)}")
        print("  mean per cent right by ours, snaphu, scikit-image:", *np.mean(shares, axis=0).round(2))
        print(f"  {ours:.1f} s; snaphu {peer:.1f} s; {peer / ours:.1f} times")
    print(f"  cold: {measure.cold_run(profile, 'unwrapphase', **jobs[0])}")


def chain(folder, profile):
    """Level ground, since only the size matters here."""
    pair = radar.Pair(-60.2, -32.4, lambda lon, lat: 0 * lon, (15_000, 5000))
    first, second = pair.write(folder, pair.images(knot_lines=500))
    dem = write_tiff(folder / "dem.tif", np.zeros((20, 20)), (-61.2, 0.1, 0, -31.4, 0, -0.1), "EPSG:4326")
    files = [folder / f"{n}.tif" for n in range(5)]
    steps = [("slcimport", {"INPUT": first}), ("slcimport", {"INPUT": second})]
    steps += [("interferogram", {"REFERENCE": files[0], "SECONDARY": files[1]}), ("unwrapphase", {"INPUT": files[2]})]
    for (key, job), output in zip([*steps, ("phasetoheight", {"INPUT": files[3], "DEM": dem, "DATUM": 2})], files):
        print(f"5000 x 15000, {key}: {measure.cold_run(profile, key, OUTPUT=output, **job)}")
    print(f"  RMS height over level ground: {np.sqrt(np.nanmean(read_bands(files[4]) ** 2)):.2f} m")


with measure.workbench() as (folder, profile, run):
    if "chain" not in sys.argv:
        unwrapping(folder, profile, run)
    if "unwrapping" not in sys.argv:
        chain(folder, profile)
