"""The Processing models that ship with the plugin: the .model3 files here, and their loader.

Save the files with QGIS 3.22, so that every version opens them.
"""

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
from ..adapters.reading.file_readings import TableRequest
from ..adapters.reading.table_sources import with_stand_ins
from ..adapters.staging.reserving import reserve_outputs
from ..dialog import proposing_dialog
from ..job import Job
from ..snapshot import Snapshot

MODEL_FILES = sorted(Path(__file__).parent.glob("*.model3"))


class ShippedModel(QgsProcessingModelAlgorithm):
    """A model of the toolbox, read from one of the .model3 files.

    Its id is its file's name. QGIS would use the title, blanks and all.
    """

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

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        return super().checkParameterValues(with_stand_ins(self, parameters), context)

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        self._snapshot = Job(self, parameters, context, feedback, Staging()).snapshot
        return True

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> Any:
        """Check the outputs of all steps together, since a step sees only its own, and then run."""
        parameters_or_error = _check_outputs(
            Job(self, parameters, context, feedback, Staging(), self._snapshot)
        )
        if not isinstance(parameters_or_error, str):
            return super().processAlgorithm(parameters_or_error, context, feedback)
        del self, parameters, context, feedback  # QGIS never frees what an exception's frames hold.
        raise QgsProcessingException(parameters_or_error)

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return proposing_dialog(self, parent)

    def name(self) -> str:
        return self._path.stem

    def createInstance(self) -> Any:
        return ShippedModel(self._path)


def _check_outputs(job: Job) -> dict[str, Any] | str:
    """Try reserving every output, and return the parameters to run with or else the error's message.

    In those parameters, each output that shares a file with another has a table of its own.
    """
    try:
        with job.staging:
            for name, file in job.snapshot.table_files.items():
                # A step chooses among the sheets, and a later one would not know which it took.
                for sheet in TableRequest(job, name).candidate_sheets:
                    job.staging.protect(file.path, sheet)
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
