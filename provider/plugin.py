"""The plugin's life cycle."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QCoreApplication, QLocale, QTranslator

from ..core import translation, workers
from .provider import ScaleBridgeProvider


class ScaleBridgePlugin:
    def __init__(self) -> None:
        self._provider: ScaleBridgeProvider | None = None
        self._translator = QTranslator()

    def initProcessing(self) -> None:
        """qgis_process calls this alone; the desktop calls initGui."""
        if self._provider is None:
            folder = str(Path(__file__).parents[1] / "i18n")
            if self._translator.load(QLocale(QgsApplication.locale()), "scalebridge", "_", folder):
                QCoreApplication.installTranslator(self._translator)
            translation.set_translator(lambda text: QCoreApplication.translate(translation.CONTEXT, text.encode()))
            self._provider = ScaleBridgeProvider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            QCoreApplication.removeTranslator(self._translator)
            workers.stop_threads()
            self._provider = None
