"""One run of an algorithm: its parameter values, its log and its results."""

from __future__ import annotations

import copy
import difflib
import math
from collections.abc import Callable
from typing import Any, NamedTuple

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
    """Whether a value is None, NULL, blank text, or a list of nothing else.

    Qt 5 gives NULL where Qt 6 gives None.
    """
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
        self.likely_causes: list[str] = []
        self._start, self._end = 0.0, 1.0

    def holding_back(self) -> HeldMonitor:
        return HeldMonitor(self._feedback)

    def stage(self, start: float, end: float) -> None:
        """Map the progress of the next step onto this part of the bar."""
        self._start, self._end = start, end

    def note(self, message: str) -> None:
        self._push_once(self._feedback.pushInfo, self.notes, message)

    def warn(self, message: str) -> None:
        self._push_once(self._feedback.pushWarning, self.warnings, message)

    def warn_of_likely_cause(self, message: str) -> None:
        """Warn of a fault that may stop the run further on. If it does stop, the error repeats this."""
        if message not in self.warnings:
            self.likely_causes.append(message)
        self.warn(message)

    def progress(self, fraction: float) -> None:
        self._feedback.setProgress(100 * (self._start + fraction * (self._end - self._start)))

    def cancelled(self) -> bool:
        return self._feedback.isCanceled()

    def _push_once(self, push: Callable[[str], None], earlier: list[str], message: str) -> None:
        if message not in earlier:
            earlier.append(message)
            push(message)


class HeldMessage(NamedTuple):
    text: str
    is_warning: bool


class HeldMonitor(FeedbackMonitor):
    """Holds messages back, for work whose result may be thrown away. It passes on cancelling."""

    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        super().__init__(feedback)
        self._held: list[HeldMessage] = []

    def note(self, message: str) -> None:
        self._held.append(HeldMessage(message, is_warning=False))

    def warn(self, message: str) -> None:
        self._held.append(HeldMessage(message, is_warning=True))

    def progress(self, fraction: float) -> None:
        pass

    def take(self) -> list[HeldMessage]:
        """The messages since the last call."""
        held, self._held = self._held, []
        return held


class Job:
    """One run of an algorithm. Its methods read the parameters by name.

    A parameter that is not set reads as its default, or else as empty. One that the algorithm lacks
    reads as empty too, so shared code may ask for any.
    """

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
        staging: Staging,
        snapshot: Snapshot | None = None,
    ) -> None:
        """Make a job. Off the main thread, pass the `snapshot` of a job that was made on that thread."""
        self.algorithm = algorithm
        self.context = context
        # QGIS would read a script's NumPy numbers as 0.
        self.parameters = {
            name: value.item() if isinstance(value, np.generic) else value
            for name, value in parameters.items()
        }
        self.staging = staging
        self.monitor = FeedbackMonitor(feedback or QgsProcessingFeedback())
        self.results: dict[str, Any] = {}
        self.destinations: dict[str, Destination] = {}
        # The x and y of the first measurements that were read in each CRS, by its WKT or "".
        self.first_places: dict[str, np.ndarray] = {}
        self.snapshot = snapshot or Snapshot(self)

    def trial(self, monitor: HeldMonitor) -> Job:
        """A copy of the job for reading what may not be used. What it reads is not protected."""
        trial = copy.copy(self)
        trial.monitor, trial.staging = monitor, Staging()
        return trial

    def warn_of_unknown_parameters(self) -> None:
        """Warn of misspelt names, which QGIS ignores, so that no default is used in silence."""
        names = [definition.name() for definition in self.algorithm.parameterDefinitions()]
        for name in self.parameters:
            if not self.declares(name) and not is_empty(self.parameters[name]):
                similar = difflib.get_close_matches(name.upper(), names, n=1)
                advice = f" Did you mean {similar[0]}?" if similar else ""
                self.monitor.warn(f"There is no parameter {name}, so it has no effect.{advice}")

    def raw(self, name: str) -> Any:
        """The value that the caller passed, with any expression evaluated, or None if it is empty."""
        value = self.parameters.get(name) if self.declares(name) else None
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        if isinstance(value, QgsProperty):
            value, _ = value.value(self.context.expressionContext())
        return None if is_empty(value) else value

    def given(self, *names: str) -> bool:
        """Whether the caller has set any of these parameters. A default does not count."""
        return any(self.raw(name) is not None for name in names)

    def declares(self, name: str) -> bool:
        """Whether the algorithm has a parameter of exactly this name."""
        # QGIS finds a definition in any case, but a value only by its exact name.
        definition = self.algorithm.parameterDefinition(name)
        return definition is not None and definition.name() == name

    def title(self, name: str) -> str:
        """A parameter's text in the dialog, such as Cell size."""
        return self.algorithm.parameterDefinition(name).description()

    def label(self, name: str) -> str:
        """A parameter as messages name it, for dialog and scripts alike: 'Cell size' (CELL_SIZE)."""
        return f"'{self.title(name)}' ({name})"

    def only_one_of(self, *names: str) -> str | None:
        """The name of the one alternative that is set, or None. Setting several is refused."""
        chosen = [name for name in names if self.given(name)]
        if len(chosen) > 1:
            both = " and ".join(self.label(name) for name in chosen[:2])
            raise InputError(f"{both} are alternatives. Clear one of them.")
        return chosen[0] if chosen else None

    def needs(self, name: str, *others: str) -> None:
        """Refuse `name` if none of the `others` is set, since it would then be silently ignored."""
        if self.given(name) and not self.given(*others):
            alternatives = " or ".join(map(self.label, filter(self.declares, others)))
            raise InputError(
                f"{self.label(name)} needs {alternatives}. Set that too, or clear the first."
            )

    def value(self, reader: str, name: str, *extra: Any) -> Any:
        """A parameter read by one of QGIS's methods: the `reader` "Crs" stands for `parameterAsCrs`."""
        read = getattr(self.algorithm, f"parameterAs{reader}")
        return read(self.parameters, name, self.context, *extra)

    def optional_number(self, name: str) -> float | None:
        return float(self.value("Double", name)) if self.given(name) else self._default(name)

    def number(self, name: str, otherwise: float = 0.0) -> float:
        """A real number, or `otherwise` if the parameter is not set and has no default."""
        number = self.optional_number(name)
        return otherwise if number is None else number

    def numbers(self, name: str) -> list[float]:
        """A list of numbers that was typed as text, or that a script passed as a list."""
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
        """A whole number, or the position of a choice among its options, from 0."""
        if not self.given(name):
            return int(self._default(name) or 0)
        # QGIS reads a number beyond 32 bits as 0, and a seed may well be one.
        text = str(self.raw(name)).strip()
        if name == "SEED" and abs(number := parse_number(text) or 0) >= 2**31 - 1:
            return int(text) if text.lstrip("+-").isdecimal() else round(number)
        return int(self.value("Int", name))

    def switch(self, name: str) -> bool:
        return bool(self.value("Boolean", name) if self.given(name) else self._default(name))

    def text(self, name: str) -> str:
        if self.given(name):
            return self.value("String", name)
        return self._default(name) or ""

    def path(self, name: str) -> str:
        return self.value("File", name)

    def record(self, **figures: Any) -> None:
        """Set numeric outputs. A number that is not finite becomes None."""
        for name, value in figures.items():
            # QGIS's JSON takes neither NumPy's types nor NaN.
            finite = value is not None and math.isfinite(value)
            self.results[name] = float(value) if finite else None

    def _default(self, name: str) -> Any:
        definition = self.algorithm.parameterDefinition(name)
        if not definition or is_empty(definition.defaultValue()):
            return None
        return definition.defaultValue()
