"""Parameters that several algorithms declare alike."""

from __future__ import annotations

from ..core.translation import tr
from .form import Form


def moreno() -> str:
    return tr(
        "Follows Moreno, Gandía and Meliá, Integración de imágenes de muy diferente resolución espacial: "
        "aplicación al caso SPOT HRV-NOAA AVHRR."
    )


def swath(form: Form, name: str = "INPUT") -> None:
    form.raster(name, tr("Swath"), tr("An AVHRR pass that ScaleBridge has imported, navigated or refined."))


def more_bands(form: Form) -> None:
    form.advanced.rasters(
        "MORE_BANDS",
        tr("More bands, in separate files"),
        tr("Rasters on the same grid, whose bands follow the first one's."),
        optional=True,
    )


def dem(form: Form) -> None:
    form.raster(
        "DEM",
        tr("Terrain model"),
        tr("Heights in metres, in any CRS. At the swath's edge, 1000 m of height displaces a pixel by 2.5 km."),
        optional=True,
    )


def map_grid(form: Form) -> None:
    form.crs("CRS", tr("Output CRS"), tr("If empty: the extent's CRS, or an equal-area one centred on the image."))
    form.extent("EXTENT", tr("Output extent"), tr("If empty: the whole image."))
    form.number(
        "RESOLUTION",
        tr("Pixel size, in the units of the CRS"),
        tr("If empty or 0: about the image's own. For AVHRR that is 1.1 km, or 4 km in GAC and APT."),
        limits=(0, 1e7),
    )
    form.choice(
        "RESAMPLING",
        tr("Resampling"),
        tr("Nearest neighbour keeps the values, and suits masks and classes. The cubics are the sharpest."),
        [tr("Nearest neighbour"), tr("Bilinear"), tr("Cubic convolution"), tr("Bicubic spline")],
        default=2,
    )
