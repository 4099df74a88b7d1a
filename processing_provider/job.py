"""One run of an algorithm: its parameter values, its log and its results."""

from __future__ import annotations

import difflib
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from qgis.core import (
    NULL,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
)

from ..core.errors import InputError
from ..core.runtime.files import Staging
from ..core.runtime.running import Monitor
from ..core.tables.text import parse_number, split_line
from .adapters.staging.reserving import Destination
from .snapshot import Snapshot


def is_empty(value: Any) -> bool:
    """Qt 5 gives NULL where Qt 6 gives None."""
    if isinstance(value, (int, float)):
        return False
    if isinstance(value, str):
        return not value.strip()
    if isinstance(value, (list, tuple)):
        return all(is_empty(item) for item in value)
    return value is None or (isinstance(value, type(NULL)) and value.isNull())


class FeedbackMonitor(Monitor):
    """Passes the core's messages to QGIS's log, each of them once, and keeps them for reports."""

    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self._feedback = feedback
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._start, self._end = 0.0, 1.0

    def stage(self, start: float, end: float) -> None:
        """Map the progress of the next step onto this part of the bar."""
        self._start, self._end = start, end

    def note(self, message: str) -> None:
        self._say(self._feedback.pushInfo, self.notes, message)

    def warn(self, message: str) -> None:
        self._say(self._feedback.pushWarning, self.warnings, message)

    def progress(self, fraction: float) -> None:
        self._feedback.setProgress(100 * (self._start + fraction * (self._end - self._start)))

    def cancelled(self) -> bool:
        return self._feedback.isCanceled()

    def _say(self, push: Callable[[str], None], said: list[str], message: str) -> None:
        if message not in said:
            said.append(message)
            push(message)


class Job:
    """An unset parameter reads as its default, or as None. So does one the algorithm lacks."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
        staging: Staging,
        snapshot: Snapshot | None = None,
    ) -> None:
        """Off the main thread, it needs the `snapshot` of a job that was made there."""
        self.algorithm, self.context = algorithm, context
        # QGIS would read a script's NumPy numbers as 0.
        self.parameters = {
            name: value.item() if isinstance(value, np.generic) else value
            for name, value in parameters.items()
        }
        self.staging = staging
        self.monitor = FeedbackMonitor(feedback or QgsProcessingFeedback())
        self.results: dict[str, Any] = {}
        self.destinations: dict[str, Destination] = {}
        self.snapshot = snapshot or Snapshot(self)

    def warn_of_unknown_parameters(self) -> None:
        """QGIS ignores a misspelt name, and the default would be used in silence."""
        names = [each.name() for each in self.algorithm.parameterDefinitions()]
        for name in self.parameters:
            if not self.declares(name) and not is_empty(self.parameters[name]):
                alike = "".join(difflib.get_close_matches(name.upper(), names, 1))
                advice = f" Did you mean {alike}?" if alike else ""
                self.monitor.warn(f"There is no parameter {name}, so it has no effect.{advice}")

    def raw(self, name: str) -> Any:
        """What the caller passed, with any expression evaluated."""
        value = self.parameters.get(name) if self.declares(name) else None
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        return None if is_empty(value) else value

    def given(self, *names: str) -> bool:
        """Whether any of these is set."""
        return any(self.raw(name) is not None for name in names)

    def declares(self, name: str) -> bool:
        # QGIS finds a definition in any case, but a value only by its exact name.
        definition = self.algorithm.parameterDefinition(name)
        return definition is not None and definition.name() == name

    def title(self, name: str) -> str:
        return self.algorithm.parameterDefinition(name).description()

    def label(self, name: str) -> str:
        """A parameter as messages name it, for the dialog's users and the command line's."""
        return f"'{self.title(name)}' ({name})"

    def only_one_of(self, *names: str) -> str | None:
        """The one of these alternatives that is set, if any."""
        chosen = [name for name in names if self.given(name)]
        if len(chosen) > 1:
            both = " and ".join(self.label(name) for name in chosen[:2])
            raise InputError(f"{both} are alternatives. Clear one of them.")
        return chosen[0] if chosen else None

    def needs(self, name: str, *others: str) -> None:
        """Refuse `name` without one of the others, where it would be ignored in silence."""
        if self.given(name) and not self.given(*others):
            wanted = " or ".join(map(self.label, filter(self.declares, others)))
            raise InputError(
                f"{self.label(name)} needs {wanted}. Set that too, or clear the first."
            )

    def value(self, reader: str, name: str, *extra: Any) -> Any:
        """The result of QGIS's `parameterAs<reader>`."""
        read = getattr(self.algorithm, f"parameterAs{reader}")
        return read(self.parameters, name, self.context, *extra)

    def optional_number(self, name: str) -> float | None:
        return float(self.value("Double", name)) if self.given(name) else self._default(name)

    def number(self, name: str, otherwise: float = 0.0) -> float:
        number = self.optional_number(name)
        return otherwise if number is None else number

    def numbers(self, name: str) -> list[float]:
        """A list that was typed as text."""
        raw = self.raw(name) if self.given(name) else self._default(name)
        text = " ".join(map(str, raw)) if isinstance(raw, list) else str(raw)
        numbers = [parse_number(word) for word in split_line(text)]
        # In "1,5; 2,5" the commas are decimal ones.
        if not numbers or None in numbers or (";" in text and "," in text):
            raise InputError(
                f"{self.label(name)} is '{text[:60]}'. Give numbers with decimal points, "
                "separated by commas."
            )
        return [number for number in numbers if number is not None]

    def integer(self, name: str) -> int:
        """Also the position of a choice."""
        return int(self.value("Int", name) if self.given(name) else self._default(name) or 0)

    def switch(self, name: str) -> bool:
        return bool(self.value("Boolean", name) if self.given(name) else self._default(name))

    def text(self, name: str) -> str:
        return self.value("String", name) if self.given(name) else self._default(name) or ""

    def path(self, name: str) -> str:
        return self.value("File", name)

    def record(self, **figures: Any) -> None:
        """Numbers for the results. QGIS's JSON takes neither NumPy's types nor NaN."""
        for name, value in figures.items():
            self.results[name] = (
                float(value) if value is not None and math.isfinite(value) else None
            )

    def _default(self, name: str) -> Any:
        definition = self.algorithm.parameterDefinition(name)
        return (
            None
            if not definition or is_empty(definition.defaultValue())
            else definition.defaultValue()
        )
