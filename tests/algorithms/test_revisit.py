import numpy as np
import pytest
from qgis.core import QgsProcessingException
from sgp4.api import Satrec
from sgp4.propagation import gstime

from support.files import read_bands
from support.reference import made_up_tle


def test_fuego_beside_the_papers_figure(qgis_process, tmp_path):
    results = qgis_process.run("revisit", EXTENT="-180,180,37,46 [EPSG:4326]", OUTPUT=tmp_path / "a.tif")["results"]
    print(results["MEAN_REVISIT"], results["DETECTION_TIME"])
    assert results["MEAN_REVISIT"] == pytest.approx(23.8, rel=0.1)


@pytest.mark.parametrize(("limit", "edge"), [({"SWATH_WIDTH": 1000}, 4.5), ({"POINTING": 45}, 6.7)])
def test_an_equatorial_ring_in_closed_form(run, tmp_path, limit, edge):
    """At 700 km the period is 98.77 minutes, less 0.26 for the Earth's bulge. The Earth turns beneath in 1436."""
    ring = {"SATELLITES": 4, "PLANES": 1, "INCLINATION": 0, "PHASING": 0}
    result = run("revisit", **ring, **limit, EXTENT="0,1,0,10", RESOLUTION=0.1, OUTPUT=tmp_path / "a.tif")
    gap, values = 1 / (1 / 98.51 - 1 / 1436.07) / 4, read_bands(result["OUTPUT"])
    assert [result[name] for name in ("MEAN_REVISIT", "LONGEST_REVISIT", "DETECTION_TIME")] == pytest.approx(
        [gap, gap, gap / 2], rel=0.003
    )
    assert np.isfinite(values[0, :, 0]).sum() / 10 == pytest.approx(edge, abs=0.15)


def test_a_tle_against_brute_force(run, tmp_path):
    (tmp_path / "a.tle").write_text("\n".join(made_up_tle()))
    result = run(
        "revisit",
        ORBIT=tmp_path / "a.tle",
        SWATH_WIDTH=2900,
        DAYS=3,
        EXTENT="-4.5,-3.5,39.5,40.5",
        RESOLUTION=1,
        OUTPUT=tmp_path / "a.tif",
    )
    satellite, minutes = Satrec.twoline2rv(*made_up_tle()), np.arange(0, 3 * 1440, 0.1)
    places = np.array([satellite.sgp4_tsince(time)[1] for time in minutes])
    lon, lat = (
        np.radians(-4) + gstime(satellite.jdsatepoch + satellite.jdsatepochF) + minutes * 0.00437527,
        np.radians(39.81),
    )
    cosines = (
        np.cos(lat) * (places[:, 0] * np.cos(lon) + places[:, 1] * np.sin(lon)) + np.sin(lat) * places[:, 2]
    ) / np.linalg.norm(places, axis=1)
    gaps = np.diff(
        minutes[1:-1][(cosines[1:-1] > np.maximum(cosines[2:], cosines[:-2])) & (cosines[1:-1] > np.cos(1450 / 6371))]
    )
    assert read_bands(result["OUTPUT"]).ravel() == pytest.approx(
        [gaps.mean(), gaps.max(), gaps @ gaps / (2 * gaps.sum())], abs=0.2
    )


@pytest.mark.parametrize(
    ("job", "message"),
    [({"PLANES": 5}, "evenly"), ({"RESOLUTION": 0.01}, "Reduce one"), ({"EXTENT": "0,9,80,89"}, "seen twice")],
)
def test_bad_requests(run, tmp_path, job, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("revisit", **job, OUTPUT=tmp_path / "a.tif")
