"""Adds the provider, the menu and the toolbar button, and takes them away again."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProject
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QFileDialog

from ..core.errors import InputError
from ..processing_provider.algorithm import icon_path
from ..processing_provider.models import MODEL_FILES
from ..processing_provider.provider import AquikrigProvider

_MENU = "&Aquikrig"


class AquikrigPlugin:
    """The plugin's life cycle. QGIS calls `initGui` or `initProcessing`, and at the end `unload`."""

    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: AquikrigProvider | None = None
        self._menu_entries: list[Any] = []
        self.action: Any = None  # the menu entry and button of the click-to-track tool
        self.tool: Any = None  # that tool, made at its first use

    def initProcessing(self) -> None:
        """Register the provider. `qgis_process` has no interface, and calls only this."""
        if self._provider is None:
            self._provider = AquikrigProvider()
            self._provider.register()

    def initGui(self) -> None:
        self.initProcessing()
        if self._iface is None:
            return
        self._add_menu_entry(
            "Open the example project…", QIcon(icon_path("aquikrig")), self._open_example
        )
        self.action = self._add_menu_entry(
            "Click to track", QIcon(icon_path("click_to_track")), self._toggle_track_tool
        )
        self.action.setToolTip("Click on the map to see where the water there goes, and came from")
        self.action.setCheckable(True)
        self._iface.addToolBarIcon(self.action)
        for path in MODEL_FILES:
            model = QgsApplication.processingRegistry().algorithmById(f"aquikrig:{path.stem}")
            self._add_menu_entry(
                f"Edit a copy of '{model.displayName()}'",
                model.icon(),
                partial(self._edit_model, path),
            )

    def unload(self) -> None:
        if self.tool is not None:
            self.tool.remove()
        if self.action is not None:
            self._iface.removeToolBarIcon(self.action)
        for entry in self._menu_entries:
            getattr(self._iface, "removePluginMenu", lambda *_: None)(_MENU, entry)
            entry.deleteLater()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
        self._provider = self.action = self.tool = None
        self._menu_entries = []

    def _add_menu_entry(self, text: str, icon: QIcon, on_triggered: Callable[[bool], None]) -> Any:
        entry = QAction(icon, text, self._iface.mainWindow())
        entry.triggered[bool].connect(on_triggered)
        # pytest-qgis has an interface with no menus.
        getattr(self._iface, "addPluginToMenu", lambda *_: None)(_MENU, entry)
        self._menu_entries.append(entry)
        return entry

    def _open_example(self, _: bool) -> None:
        from .example import make_example

        parent = QFileDialog.getExistingDirectory(
            self._iface.mainWindow(), "Where to put the example's folder"
        )
        # This offers to save the open project, and may be cancelled.
        if not parent or not self._iface.newProject(True):
            return
        try:
            project = make_example(Path(parent))
        except (InputError, OSError) as error:
            self._iface.messageBar().pushCritical("The example could not be written", str(error))
            return
        self._iface.addProject(str(project))
        # Results load above the active layer, and must not hide the wells.
        self._iface.setActiveLayer(QgsProject.instance().layerTreeRoot().layerOrder()[-1])

    def _edit_model(self, path: Path, _: bool) -> None:
        """Open a copy of a shipped model in the designer. The toolbox opens only the user's own."""
        model = QgsProcessingModelAlgorithm()
        model.fromFile(str(path))
        try:
            from processing.modeler.ModelerDialog import ModelerDialog

            ModelerDialog.create(model).show()
        except (ImportError, AttributeError, TypeError):  # It is no stable part of QGIS's API.
            self._iface.messageBar().pushWarning(
                "This QGIS does not let Aquikrig open the model designer",
                f"Choose Processing → Model Designer, open '{path}' there, and save a copy.",
            )

    def _toggle_track_tool(self, checked: bool) -> None:
        from .track_tool import TrackTool

        canvas = self._iface.mapCanvas()
        if self.tool is None:
            self.tool = TrackTool(canvas, self._iface.mainWindow())
            self.tool.setAction(self.action)
        if checked:
            canvas.setMapTool(self.tool)
        else:
            canvas.unsetMapTool(self.tool)
