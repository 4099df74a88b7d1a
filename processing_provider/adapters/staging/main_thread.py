"""Hands a step to QGIS's main thread, the only one that may change the project's layers."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from qgis.PyQt.QtCore import QCoreApplication, QObject, Qt, QThread, pyqtSignal, pyqtSlot

_PATIENCE = 10  # seconds


class _Courier(QObject):
    posted = pyqtSignal(object)

    @pyqtSlot(object)
    def deliver(self, step: Any) -> None:
        step()
        self.deleteLater()
        _under_way.discard(self)


_under_way: set[_Courier] = set()


def on_main_thread(step: Callable[[], None]) -> bool:
    """Wait for the step to be done. False if it was not, because that thread takes no events.

    A script may be blocking it to wait for this very run.
    """
    main = QCoreApplication.instance().thread()
    if QThread.currentThread() == main:
        step()
        return True
    outcome: Future[None] = Future()
    steps = [step]

    def attempt() -> None:
        if outcome.set_running_or_notify_cancel():
            try:
                steps.pop()()
            except Exception as error:  # The waiting thread raises it.
                outcome.set_exception(error)
            else:
                outcome.set_result(None)

    courier = _Courier()
    _under_way.add(courier)
    courier.moveToThread(main)
    courier.posted.connect(courier.deliver, Qt.ConnectionType.QueuedConnection)
    courier.posted.emit(attempt)
    if not wait([outcome], _PATIENCE).done and outcome.cancel():
        steps.clear()  # It holds the run's files.
        return False
    outcome.result()
    return True
