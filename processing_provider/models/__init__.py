"""The models that ship with the plugin. Save them with QGIS 3.22, so that every version opens them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingModelAlgorithm

MODEL_FILES = sorted(Path(__file__).parent.glob("*.model3"))


class ShippedModel(QgsProcessingModelAlgorithm):
    """Its id is its file's name. QGIS would use the title, blanks and all."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        if not self.fromFile(str(path)):
            raise OSError(f"The model '{path}' is damaged. Install the plugin again.")

    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm(configuration or {})
        for output in self.destinationParameterDefinitions():
            output.setCreateByDefault(True)

    def name(self) -> str:
        return self._path.stem

    def createInstance(self) -> Any:
        return ShippedModel(self._path)
