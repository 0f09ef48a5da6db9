from __future__ import annotations

from typing import TYPE_CHECKING

from ...core.translation import tr
from ..base import Algorithm
from ..form import Form

if TYPE_CHECKING:
    from ..job import Job


class ImportLevel1b(Algorithm):
    key = "avhrrimport"

    def title(self) -> str:
        return tr("Import AVHRR level-1b")

    def help(self) -> list[str]:
        return [
            tr(
                "Makes a calibrated swath from a level-1b file: reflectance in per cent in bands 1 and 2, and "
                "brightness temperature in kelvin in bands 3 to 5. Each line keeps its own time, so missing lines "
                "stay as gaps. Lines flagged as bad are masked."
            ),
            tr(
                "Use it for GAC, LAC and HRPT files in NOAA's POD format (TIROS-N to NOAA-14), with or without the "
                "archive header. With no orbit file, the file's own earth locations navigate it."
            ),
            tr("Follows the NOAA Polar Orbiter Data User's Guide, sections 2 and 3."),
        ]

    def declare(self, form: Form) -> None:
        form.file("INPUT", tr("Level-1b file"), tr("As the archive delivers it, plain or gzipped."))
        form.file("ORBIT", tr("Orbit file"), tr("Replaces the file's own earth locations."), optional=True)
        form.raster_output("OUTPUT", tr("Swath"), tr("A GeoTIFF in scan geometry, with its navigation."))
        form.point_output(
            "TIE_POINTS",
            tr("Earth locations"),
            tr("The file's own positions as control points, from up to 200 lines spread over the pass."),
            optional=True,
        )

    def run(self, job: Job) -> None:
        from ...core.avhrr.level1b.reader import import_level1b
        from ...core.avhrr.level1b.records import RecordFile
        from ...ui import styles
        from ..outputs import RasterLayer

        file = job.keep_open(RecordFile(job.file("INPUT"), job.progress))
        imported = import_level1b(file, job.file("ORBIT"), job.progress)
        swath, title = imported.swath, imported.swath.navigation.title
        layer = RasterLayer("OUTPUT", tr("{title} swath", title=title), swath=swath.model)
        uncalibrated = tr('"{name}" has no line that can be calibrated. Get it again.', name=file.name)
        job.outputs.raster(swath.pixels, layer, job.progress.part(0, 0.95), if_empty=uncalibrated)
        points, name = imported.ties.as_points(), tr("{title} earth locations", title=title)
        job.outputs.features("TIE_POINTS", points, name, styles.markers(size=1.2), job.progress.part(0.95, 1))
