"""Finding the table that a layer input asks for in its file: the sheet, and the wide or long form."""

from __future__ import annotations

from functools import cached_property

from qgis.core import QgsFeatureRequest, QgsProcessingParameterField

from ....core.errors import InputError, listing
from ....core.tables.cells import as_text
from ....core.tables.events import DateOrder
from ....core.tables.sheets.options import CellConventions, ImportOptions
from ...job import Job
from .field_names import field_names, position_by_cells, position_of
from .layer_files import layer_names
from .layer_rows import python_cell
from .table_files import read_table_file
from .table_sources import TableFile

_TOP_ROWS = 200  # among which the headings are sought that QGIS has taken for data


class FileReading:
    """One sheet of a file in one form. Its messages are held back until it is chosen.

    Bad coordinates do not stop the reading, since they may not be needed. `place_error` says what
    is wrong with them.
    """

    def __init__(self, request: TableRequest, sheet: str, options: ImportOptions) -> None:
        self.request = request
        self.sheet = sheet
        self.place_error = ""
        try:
            self._read(options)
        except InputError as error:
            if options.table_only:
                raise
            self.place_error = str(error)
            self._read(options._replace(table_only=True))
        self.names = field_names(self.table.headings, request.qgis_names(sheet))

    def position(self, name: str) -> int | None:
        """The column that QGIS or 'Import table' calls by this name, or None."""
        for names in self.names, self.table.headings:
            if (position := position_of(name, names)) is not None:
                return position
        if position_of(name, self.request.qgis_names(self.sheet)) is None:
            return None
        return position_by_cells(name, self.table.headings, self.request.top_cells)

    @property
    def found_count(self) -> int:
        """How many of the fields that are asked for are here."""
        return sum(self.position(name) is not None for name in self.request.wanted)

    def _read(self, options: ImportOptions) -> None:
        # A sheet that is only looked at is no input, so an output may still replace it.
        self.monitor = self.request.job.monitor.holding_back()
        trial = self.request.job.trial(self.monitor)
        self.table = read_table_file(trial, self.request.file.path, self.sheet, options)


class TableRequest:
    """A layer parameter that is a table file, and the fields that the job asks of it."""

    def __init__(self, job: Job, parameter: str) -> None:
        self.job = job
        self.parameter = parameter
        self.file: TableFile = job.snapshot.table_files[parameter]
        self.wanted = _wanted_fields(job, parameter)

    @cached_property
    def sheets(self) -> list[str]:
        """The names of the sheets that the parameter may mean. A text file has one, with no name."""
        address = self.file.address
        if not self.file.has_sheets:
            return [address.table() if self.file.path.suffix.lower() in (".mdb", ".accdb") else ""]
        if address.table():
            return [address.table()]
        names = layer_names(self.file.path) or [""]
        return names if address.position() is None else names[address.position() :][:1]

    def qgis_names(self, sheet: str) -> list[str]:
        """QGIS's names for a sheet's fields. It has opened only the first of the `sheets`."""
        return self.file.qgis_fields.names() if sheet == self.sheets[0] else []

    @cached_property
    def top_cells(self) -> dict[str, list[str]]:
        """The first cells of each field, as QGIS reads them."""
        source = self.job.value("Source", self.parameter)
        features = list(source.getFeatures(QgsFeatureRequest().setLimit(_TOP_ROWS)))
        return {
            name: [as_text(python_cell(feature.attribute(index))) for feature in features]
            for index, name in enumerate(source.fields().names())
        }

    @property
    def candidate_sheets(self) -> list[str]:
        """The first sheet alone if QGIS shows the wanted fields on it, and else all `sheets`."""
        first_names = self.qgis_names(self.sheets[0])
        shown = self.wanted and all(position_of(n, first_names) is not None for n in self.wanted)
        return self.sheets[:1] if shown else self.sheets

    def read(self, crs_in_degrees: bool | None) -> FileReading:
        """Read the sheet that has the most of the wanted fields, and protect it from the outputs."""
        options = self.options()._replace(crs_in_degrees=crs_in_degrees)
        if len(self.candidate_sheets) == 1:
            reading = self._read_sheet(self.sheets[0], options)
        else:
            reading = self._best_sheet(options)
        if len(self.sheets) > 1:
            self.job.monitor.note(
                f"{self.job.label(self.parameter)} is read from the sheet '{reading.sheet}' of "
                f"'{self.file.path.name}'. For another, add |layername= and its name to the path."
            )
        self.job.staging.protect(self.file.path, reading.sheet)
        return reading

    def options(self) -> ImportOptions:
        return ImportOptions(
            keep_wide=True,
            conventions=CellConventions(date_order=DateOrder(self.job.integer("DATE_ORDER"))),
            encoding=self.file.encoding,
            direct=True,
            wanted_headings=self.wanted,
            keep_all_rows=self.parameter in ("TARGET_LAYER", "INPUT"),
        )

    def _read_sheet(self, sheet: str, options: ImportOptions) -> FileReading:
        """The sheet as it stands, or with a row for each date if only that has a wanted field."""
        wide = FileReading(self, sheet, options)
        if wide.found_count == len(self.wanted):
            return wide
        long = FileReading(self, sheet, options._replace(keep_wide=False))
        return long if long.found_count > wide.found_count else wide

    def _best_sheet(self, options: ImportOptions) -> FileReading:
        readings, errors = [], []
        for sheet in self.sheets:
            try:
                readings.append(self._read_sheet(sheet, options))
            except InputError as error:
                errors.append(f"The sheet '{sheet}' cannot be read: {error}")
        if not readings:
            raise InputError(errors[0])
        scores = [(each.found_count, each.table.has_places) for each in readings]
        best = [each for each, score in zip(readings, scores) if score == max(scores)]
        if best[0].found_count < len(self.wanted):
            for message in errors:
                self.job.monitor.warn_of_likely_cause(message)
        # The first sheet is the one that QGIS shows, so it needs no naming.
        if len(best) > 1 and best[0].sheet != self.sheets[0]:
            raise InputError(
                f"Several sheets of '{self.file.path.name}' could be {self.job.label(self.parameter)}: "
                f"{listing(each.sheet for each in best)}. Name one after the path, as in "
                f"{self.file.path.name}|layername={best[0].sheet}."
            )
        return best[0]


def _wanted_fields(job: Job, parameter: str) -> list[str]:
    """The fields of a layer that the job's other parameters name."""
    wanted = []
    for definition in job.algorithm.parameterDefinitions():
        is_field = definition.type() == "field" and job.given(definition.name())
        if is_field and _layer_of(job, definition) == parameter:
            if definition.allowMultiple():
                wanted += job.value("Fields", definition.name())
            else:
                wanted.append(job.text(definition.name()))
    return list(dict.fromkeys(wanted))


def _layer_of(job: Job, field: QgsProcessingParameterField) -> str:
    """The layer parameter in which a field is expected. Well details hold any reference elevations."""
    if field.name() == "REFERENCE_FIELD" and job.given("BORES"):
        return "BORES"
    return field.parentLayerParameterName()
