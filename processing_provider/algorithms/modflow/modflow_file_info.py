from __future__ import annotations

from collections.abc import Iterator

from qgis.core import QgsGeometry, QgsWkbTypes

from ....core.modflow.result_file import ResultFile
from ...adapters.projection import Crs
from ...adapters.writing.feature_output import FeatureRow, fields_of, write_features
from ...algorithm import Algorithm
from ...form import ANY_TABLE, Form
from ...job import Job
from ...parameters.modflow.model import declare_results
from . import GROUP

_FIELDS = {
    "record": int,
    "term": str,
    "package": str,
    "period": int,
    "step": int,
    "time": float,
    "layer": int,
    "count": int,
    "method": int,
    "auxiliary": str,
}


class ModflowFileInfo(Algorithm):
    ID = "modflow_file_info"
    TITLE = "MODFLOW file contents"
    GROUP = GROUP
    TAGS = "modflow, mt3d, records, inspect, hds, cbc, ucn"
    HELP = """Lists the records of a MODFLOW or MT3D result file.

    It reads heads, drawdowns, concentrations and budgets of MODFLOW-96 to 2005, NWT, USG, MODFLOW 6
    and MT3D, in single or double precision, with or without Fortran's record markers, and formatted
    heads. The kind is recognised, and the log says what it is.

    One layer of heads is one record. The table gives the terms, packages and times that the other
    MODFLOW algorithms take."""

    def declare(self, form: Form) -> None:
        declare_results(form)
        form.layer_output(
            "OUTPUT", "Records", "The table has a row for each record.", ANY_TABLE, main=True
        )
        form.figure("RECORDS", "Number of records")
        form.figure("TIMES", "Number of distinct times")

    def execute(self, job: Job) -> None:
        file = ResultFile(job.path("RESULT_FILE"), job.monitor)
        time_count = len({step.time for step in file.steps})
        job.monitor.note(file.summary())
        job.results.update(RECORDS=len(file.records), TIMES=time_count)
        if job.given("OUTPUT"):
            fields = fields_of(_FIELDS)
            write_features(job, "OUTPUT", fields, QgsWkbTypes.Type.NoGeometry, Crs(), _rows(file))


def _rows(file: ResultFile) -> Iterator[FeatureRow]:
    timed_records = ((step.time, record) for step in file.steps for record in step.records)
    for number, (time, record) in enumerate(timed_records, 1):
        attributes = [
            number,
            record.label,
            record.package or None,
            record.period,
            record.step,
            time,
            None if file.is_budget else record.layer,
            record.length,
            record.method,
            ", ".join(record.auxiliary_names) or None,
        ]
        yield QgsGeometry(), attributes
