"""Hands a step to QGIS's main thread, the only one that may change the project's layers."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from qgis.PyQt.QtCore import QCoreApplication, QObject, Qt, QThread, pyqtSignal, pyqtSlot

_START_TIMEOUT = 10  # seconds to wait for the main thread to start the step


class _StepRunner(QObject):
    """Runs a posted step in the thread to which it has been moved."""

    posted = pyqtSignal(object)

    @pyqtSlot(object)
    def run_step(self, step: Any) -> None:
        step()
        self.deleteLater()
        _pending_runners.discard(self)


# These references keep the runners alive until their steps arrive.
_pending_runners: set[_StepRunner] = set()


def on_main_thread(step: Callable[[], None]) -> bool:
    """Run a step on the main thread, wait for it, and return whether it ran.

    It does not run if that thread takes no events: a script may be blocking it to wait for this
    very run. An error in the step is raised here.
    """
    main_thread = QCoreApplication.instance().thread()
    if QThread.currentThread() == main_thread:
        step()
        return True
    outcome: Future[None] = Future()
    steps = [step]  # A list, so that a step that never runs can be let go.

    def attempt() -> None:
        if outcome.set_running_or_notify_cancel():
            try:
                steps.pop()()
            except Exception as error:  # The waiting thread raises it.
                outcome.set_exception(error)
            else:
                outcome.set_result(None)

    runner = _StepRunner()
    _pending_runners.add(runner)
    runner.moveToThread(main_thread)
    runner.posted.connect(runner.run_step, Qt.ConnectionType.QueuedConnection)
    runner.posted.emit(attempt)
    if not wait([outcome], _START_TIMEOUT).done and outcome.cancel():
        steps.clear()  # It holds the run's files.
        return False
    outcome.result()
    return True
