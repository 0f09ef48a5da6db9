import numpy as np
import pytest
from qgis.core import QgsProcessingException

from support import pairs
from support.files import read_bands

SCALES = {1: (np.sqrt, np.square), 2: (np.abs, np.abs), 3: (lambda i: 10 * np.log10(i), lambda db: 10 ** (db / 10))}


def speckled(looks):
    """Simulated: two fields and one bright target."""
    truth = np.where(np.indices((200, 200))[1] < 100, 0.02, 0.2)
    truth[50, 50] = 20
    return truth, np.float32(truth * np.random.default_rng(0).gamma(looks, 1 / looks, truth.shape))


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("looks", [1, 4.4])
def test_even_ground_is_smoothed_and_edges_targets_and_nodata_stay(run, tmp_path, scale, looks):
    (truth, image), (encode, decode) = speckled(looks), SCALES[scale]
    image[150:160, 20:30] = np.nan
    path = pairs.write(tmp_path / "radar.tif", encode(image), 10)
    result = run("despeckle", INPUT=path, SCALE=scale if scale == 1 else 0, OUTPUT=tmp_path / "out.tif")
    found = decode(read_bands(result["OUTPUT"])[0])
    field = found[10:190, 110:190]
    print(result["MEASURED_LOOKS"], field.mean(), field.mean() ** 2 / field.var(), found[50, 50] / image[50, 50])
    assert result["MEASURED_LOOKS"] == pytest.approx(looks, rel=0.1)
    assert field.mean() == pytest.approx(0.2, rel=0.05)
    assert field.mean() ** 2 / field.var() > 20 * looks
    assert found[50, 50] > 0.7 * image[50, 50]
    assert np.median(found[:, 98]) < 2 * truth[0, 98]
    np.testing.assert_array_equal(np.isnan(found), np.isnan(image))


def test_one_pass_is_the_published_formula(run, tmp_path):
    image, looks, kinds = speckled(3)[1], 3, set()
    result = run(
        "despeckle", INPUT=pairs.write(tmp_path / "a.tif", image, 10), LOOKS=3, ITERATIONS=1, OUTPUT=tmp_path / "b.tif"
    )
    found = read_bands(result["OUTPUT"])[0]
    for col in range(2, 198):
        window, value = image[48:53, col - 2 : col + 3].astype(float), image[50, col]
        mean, variation = window.mean(), window.var(ddof=1) / window.mean() ** 2
        alpha = (1 + 1 / looks) / (variation - 1 / looks)
        kind = int(variation > 1 / looks) + int(variation >= 2 / looks)
        root = max(np.roots([alpha / mean, looks + 1 - alpha, -looks * value]).real)
        assert found[50, col] == pytest.approx((mean, root, value)[kind], rel=1e-4)
        kinds.add(kind)
    assert kinds == {0, 1, 2}


@pytest.mark.parametrize(("factor", "scale", "message"), [(-1, 2, "Choose dB"), (1e4, 3, "not in dB")])
def test_the_wrong_scale_is_named(run, tmp_path, factor, scale, message):
    with pytest.raises(QgsProcessingException, match=message):
        run(
            "despeckle",
            INPUT=pairs.write(tmp_path / "a.tif", factor * speckled(3)[1], 10),
            SCALE=scale,
            OUTPUT=tmp_path / "b.tif",
        )
