"""Adds the provider when QGIS loads the plugin, and takes it away again."""

from __future__ import annotations

from qgis.core import QgsApplication

from ..processing_provider.provider import AquikrigProvider


class AquikrigPlugin:
    def __init__(self) -> None:
        self._provider: AquikrigProvider | None = None

    def initProcessing(self) -> None:
        """All that `qgis_process` calls; there is no interface then."""
        if self._provider is None:
            self._provider = AquikrigProvider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
