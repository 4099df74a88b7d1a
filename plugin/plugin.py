"""Adds the provider and the toolbar button when QGIS loads the plugin, and takes them away again."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction

from ..processing_provider.algorithm import icon_path
from ..processing_provider.provider import AquikrigProvider

_MENU = "&Aquikrig"


class AquikrigPlugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: AquikrigProvider | None = None
        self.action: Any = None
        self.tool: Any = None

    def initProcessing(self) -> None:
        """All that `qgis_process` calls; there is no interface then."""
        if self._provider is None:
            self._provider = AquikrigProvider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        if self._iface is None:
            return
        self.action = QAction(
            QIcon(icon_path("click_to_track")), "Click to track", self._iface.mainWindow()
        )
        self.action.setToolTip("Click on the map to see where the water there goes, and came from")
        self.action.setCheckable(True)
        self.action.triggered.connect(self._switch_tool)
        self._iface.addToolBarIcon(self.action)
        # pytest-qgis has an interface with no menus.
        getattr(self._iface, "addPluginToMenu", lambda *_: None)(_MENU, self.action)

    def unload(self) -> None:
        if self.tool is not None:
            self.tool.remove()
        if self.action is not None:
            self._iface.removeToolBarIcon(self.action)
            getattr(self._iface, "removePluginMenu", lambda *_: None)(_MENU, self.action)
            self.action.deleteLater()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
        self._provider = self.action = self.tool = None

    def _switch_tool(self, on: bool) -> None:
        from .track_tool import TrackTool

        canvas = self._iface.mapCanvas()
        if self.tool is None:
            self.tool = TrackTool(canvas, self._iface.mainWindow())
            self.tool.setAction(self.action)
        (canvas.setMapTool if on else canvas.unsetMapTool)(self.tool)
