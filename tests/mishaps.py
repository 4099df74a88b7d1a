"""Things that happen to a run: cancelling, a full disk, and company on other threads."""

import contextlib
import resource
import time

import numpy as np
from qgis import core as qgis

from cases import attempt, definition
from layers import Log


class Impatient(Log):
    """Cancels after it has been asked `patience` times."""

    def __init__(self, patience):
        super().__init__()
        self.asked, self._patience = 0, patience

    def isCanceled(self):
        self.asked += 1
        return self.asked > self._patience


@contextlib.contextmanager
def room_for(size):
    """Beyond this size, writing to any file fails."""
    soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (soft, hard))


def refusal_before_the_work(name, job, paths):
    """All work asks now and then whether it is cancelled."""
    log = Impatient(np.inf)
    message = attempt(name, job, paths, log)
    assert (log.asked, log.progress()) == (0, 0)
    return message


def run_as_tasks(name, jobs):
    """All at once and off the main thread, as the dialog runs them. Returns their logs."""
    ended, kept = [], []
    for job in jobs:
        job = {key: str(value) if hasattr(value, "suffix") else value for key, value in job.items()}
        kept.append((qgis.QgsProcessingContext(), qgis.QgsProcessingFeedback()))
        task = qgis.QgsProcessingAlgRunnerTask(definition(name), job, *kept[-1])
        task.executed.connect(lambda success, _: ended.append(success))
        kept.append(task)
    for task in kept[1::2]:
        qgis.QgsApplication.taskManager().addTask(task)
    deadline = time.monotonic() + 120
    while len(ended) < len(jobs) and time.monotonic() < deadline:
        qgis.QgsApplication.processEvents()
        time.sleep(0.005)
    logs = [log.textLog() for _, log in kept[::2]]
    assert ended == [True] * len(jobs), logs
    return logs
