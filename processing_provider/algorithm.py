"""What every algorithm shares: its identity, its errors, and outputs that appear only whole."""

from __future__ import annotations

import gc
import inspect
import weakref
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
)
from qgis.PyQt.QtGui import QIcon

from ..core.errors import CancelledError, InputError
from ..core.runtime.files import Staging
from ..core.runtime.running import checkpoint
from .adapters.reading.table_sources import with_stand_ins
from .adapters.staging.reserving import reload_on_publishing, reserve_outputs
from .dialog import proposing_dialog
from .form import Form
from .job import Job
from .snapshot import Snapshot


def icon_path(name: str) -> str:
    return str(Path(__file__).parent.parent / "icons" / f"{name}.svg")


class Algorithm(QgsProcessingAlgorithm):
    """The base class of all algorithms.

    A subclass sets the attributes below, and implements `declare` and `execute`.
    """

    ID: str
    TITLE: str
    GROUP: str
    TAGS: str  # words for the toolbox's search, separated by ", "
    HELP: str  # HTML; blank lines part the paragraphs, and the first one is the summary.

    _snapshot: Snapshot | None = None

    def declare(self, form: Form) -> None:
        """Add the parameters and outputs to the form."""
        raise NotImplementedError

    def execute(self, job: Job) -> None:
        """Read the inputs, call the core and write the outputs. Bad input raises `InputError`."""
        raise NotImplementedError

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return self.TITLE

    def group(self) -> str:
        return self.GROUP

    def groupId(self) -> str:
        return self.GROUP.lower().replace(" ", "_")

    def tags(self) -> list[str]:
        return self.TAGS.split(", ")

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path(self.ID)

    def shortDescription(self) -> str:
        return self.shortHelpString().partition("\n")[0]

    def shortHelpString(self) -> str:
        # QGIS makes a paragraph of each line.
        paragraphs = inspect.cleandoc(self.HELP).split("\n\n")
        return "\n".join(" ".join(paragraph.split()) for paragraph in paragraphs)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return proposing_dialog(self, parent)

    def initAlgorithm(self, configuration: Any = None) -> None:
        form = Form()
        self.declare(form)
        form.add_to(self)

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        return super().checkParameterValues(with_stand_ins(self, parameters), context)

    def prepareAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> bool:
        """Take a snapshot of the live layers.

        QGIS calls this on the main thread, but may call `processAlgorithm` on any.
        """
        self._snapshot = Job(self, parameters, context, feedback, Staging()).snapshot
        return True

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> dict[str, Any]:
        job = Job(self, parameters, context, feedback, Staging(), self._snapshot)
        results = job.results
        error_message = self._try_executing(job)
        weak_job = weakref.ref(job)
        # The context keeps the input files open, so nothing here may outlast the run. QGIS never
        # frees an exception, nor what its frames hold.
        del self, job, parameters, context, feedback
        # Matplotlib's parser leaves the whole call stack in a cycle. Collected by chance, it would
        # close the files on any thread, or crash a script that has shut QGIS down.
        if weak_job() is not None:
            gc.collect()
        if error_message is not None:
            raise QgsProcessingException(error_message)
        return results

    def _try_executing(self, job: Job) -> str | None:
        """Run the job. Returns None if it succeeds, and else the message for the user."""
        try:
            with job.staging:
                job.warn_of_unknown_parameters()
                reserve_outputs(job)
                reload_on_publishing(job)
                self.execute(job)
                checkpoint(job.monitor)
        except (InputError, QgsProcessingException) as error:
            return _with_likely_causes(job, str(error))
        except CancelledError:
            return "Cancelled. No output was written."
        except OSError as error:
            return (
                f"A file could not be read or written: {error}. "
                "Check that the disk has room, and that you may write to the folder."
            )
        except MemoryError:
            return _with_likely_causes(
                job, "The computer ran out of memory. Use larger cells or a smaller extent."
            )
        return None


def _with_likely_causes(job: Job, message: str) -> str:
    """An error's message, after any warning of a fault that may have led to it."""
    causes = job.monitor.likely_causes
    return f"{' '.join(causes)} That may be why the run stopped: {message}" if causes else message
