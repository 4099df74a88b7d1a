"""The models that ship with the plugin. Save them with QGIS 3.22, so that every version opens them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
)

from ...core.errors import InputError
from ...core.runtime.files import Staging
from ..adapters.staging.reserving import reserve_outputs
from ..job import Job
from ..snapshot import Snapshot

MODEL_FILES = sorted(Path(__file__).parent.glob("*.model3"))


class ShippedModel(QgsProcessingModelAlgorithm):
    """Its id is its file's name. QGIS would use the title, blanks and all."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self._snapshot: Snapshot | None = None
        if not self.fromFile(str(path)):
            raise OSError(f"The model '{path}' is damaged. Install the plugin again.")

    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm(configuration or {})
        for output in self.destinationParameterDefinitions():
            output.setCreateByDefault(True)

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        self._snapshot = Job(self, parameters, context, feedback, Staging()).snapshot
        return True

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> Any:
        """A step sees only its own inputs and outputs, so those of all steps are checked first."""
        checked = _checked(Job(self, parameters, context, feedback, Staging(), self._snapshot))
        if not isinstance(checked, str):
            return super().processAlgorithm(checked, context, feedback)
        del self, parameters, context, feedback  # QGIS never frees what an exception's frames hold.
        raise QgsProcessingException(checked)

    def name(self) -> str:
        return self._path.stem

    def createInstance(self) -> Any:
        return ShippedModel(self._path)


def _checked(job: Job) -> dict[str, Any] | str:
    """The parameters, with a table named for each output that shares a file; or else a refusal."""
    try:
        with job.staging:
            reserve_outputs(job)
    except (InputError, OSError) as error:
        return str(error)
    parameters = dict(job.parameters)
    for name, destination in job.destinations.items():
        if isinstance(parameters[name], QgsProcessingOutputLayerDefinition):
            parameters[name] = QgsProcessingOutputLayerDefinition(parameters[name])
            parameters[name].sink = QgsProperty.fromValue(destination.result)
        else:
            parameters[name] = destination.result
    return parameters
