"""Records that belong to named bores, whose places are in the same table or in another."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....core.bores.histories import Readings
from ....core.bores.matching import (
    Bores,
    MatchedRows,
    distinct_names,
    layer_numbers,
    match_measurements,
    one_for_each_bore,
    suspect_flags,
)
from ....core.errors import InputError, counted, listing
from ....core.tables.clock import DAY_CLOCK
from ...adapters.projection import Crs
from ...adapters.reading.tables import Table
from ...form import ANY_TABLE, Form
from ...job import Job
from ..times.events import declare_date_order


class LayerField(NamedTuple):
    """The field that holds the bores' model layers, by its table and its position there."""

    table: Table
    position: int


def declare_records(form: Form, label: str, value_label: str, value_tip: str) -> None:
    """Declare the table `MEASUREMENTS` and its fields, which `read_records` reads."""
    tip = "The table has a row for each bore and date, like one from 'Import model file'."
    form.layer("MEASUREMENTS", label, tip, ANY_TABLE, required=True)
    tip = "This field holds the name of the bore. Upper and lower case count as the same."
    form.field("NAME_FIELD", "Name field", tip, "MEASUREMENTS", required=True)
    form.field(
        "DATE_FIELD",
        "Date field",
        "The dates may be stored as dates or as text.",
        "MEASUREMENTS",
        required=True,
    )
    form.field("VALUE_FIELD", value_label, value_tip, "MEASUREMENTS", required=True)
    declare_bores(form)
    declare_date_order(form)


def declare_bores(form: Form, **flags: bool) -> None:
    tip = (
        "This layer gives the places of the bores, if the records have none. It is matched to the "
        "records by name."
    )
    form.layer("BORES", "Bores", tip, ANY_TABLE, **flags)
    tip = (
        "If it is empty, the field with the same name as the records' name field is used, or else "
        "a field called 'name'."
    )
    form.field("BORE_NAME_FIELD", "Name field of the bores", tip, "BORES", advanced=True)


def declare_layer(form: Form, **flags: bool) -> None:
    tip = (
        "Name a field of the bores or of the records that holds the model layer, counted from 1. "
        "If it is empty, a field called 'layer' is used. With no such field, the bores are in the "
        "chosen layer of the model grid, or in layer 1 if there is no such choice."
    )
    form.text("LAYER_FIELD", "Layer field", tip, None, **flags)


def read_bores(
    job: Job, records: Table, name_field: str = "NAME_FIELD", default_layer: int = 0
) -> tuple[Bores, Crs]:
    """The bores that the records name, placed by the table `BORES` or else by the records."""
    records.names = records.texts(name_field) if job.given(name_field) else records.default_names()
    names = distinct_names(records.names)
    if not names:
        raise InputError(f"No row of {records.name} has a name. Set {job.label(name_field)}.")
    bore_table = records
    if job.given("BORES"):
        bore_table = Table(job, "BORES", "BORE_NAME_FIELD")
        if not bore_table.names:
            bore_table.names = (
                bore_table.texts(name_field)
                if bore_table.has_field(name_field)
                else bore_table.default_names()
            )
    places, crs = _read_places(job, bore_table, names)
    layers = np.full(len(names), default_layer)
    if job.declares("LAYER_FIELD") and (layer_field := find_layer_field(job, bore_table, records)):
        layers = _read_layers(layer_field, names, places)
    return Bores(names, places, layers), crs


def _read_places(job: Job, table: Table, names: list[str]) -> tuple[np.ndarray, Crs]:
    """The x and y of each named bore, or NaN, and their CRS."""
    if not (job.given("BORES") or table.has_places()):
        return np.full((len(names), 2), np.nan), table.crs
    coordinates, rows, crs = table.points()
    row_names = np.array(table.names, object)[rows]
    places = one_for_each_bore(names, row_names, coordinates[:, :2], "places")
    unplaced = np.flatnonzero(np.isnan(places).any(axis=1))
    if unplaced.size:
        job.monitor.warn(
            f"The {table.name} has no place for {listing(names[bore] for bore in unplaced)}."
        )
    return places, crs


def _read_layers(layer_field: LayerField, names: list[str], places: np.ndarray) -> np.ndarray:
    """The layer of each named bore, from 0. A bore with no place needs none, and gets the first."""
    table, position = layer_field
    by_row = table.numbers_at(position)[:, None]
    by_bore = one_for_each_bore(names, table.names or (), by_row, "layers")[:, 0]
    by_bore = np.where(np.isnan(places[:, 0]), 1, by_bore)
    return layer_numbers(by_bore, lambda bore: f"The layer of {names[bore]}")


def find_layer_field(job: Job, *tables: Table) -> LayerField | None:
    """Find the field that `LAYER_FIELD` names, by default 'layer', in the first table that has it."""
    field_name = job.text("LAYER_FIELD") or "layer"
    for table in tables:
        field = table.fields.lookupField(field_name)
        if field >= 0:
            if not job.given("LAYER_FIELD"):
                job.monitor.note(
                    f"The bores' layers are sought in the field 'layer' of {table.name}."
                )
            return LayerField(table, field)
    if job.given("LAYER_FIELD"):
        raise InputError(
            f"The {tables[0].name} has no field '{field_name}'. Correct {job.label('LAYER_FIELD')}."
        )
    return None


def match_rows(
    job: Job, table: Table, bores: Bores, times: np.ndarray, values: np.ndarray
) -> MatchedRows:
    """Match a table's rows to the bores by its `names`, and heed its field of suspect rows."""
    return match_measurements(
        bores.names, table.names or (), times, values, suspect_rows(job, table)
    )


def read_dates(table: Table, parameter: str) -> np.ndarray:
    """The dates in the field that a parameter names, in days, with NaN where a cell is empty."""
    dates = table.dates_at(table.index(parameter))
    if not any(dates):
        raise InputError(
            f"In {table.name}, the field of {parameter} holds no dates. Write them as year-month-day."
        )
    return DAY_CLOCK.times(dates)


def suspect_rows(job: Job, table: Table) -> np.ndarray:
    """A mask of the rows that a field called 'suspect' marks, as the x of a bore sample file does."""
    index = table.fields.lookupField("suspect")
    if index < 0:
        return np.zeros(len(table), bool)
    flags = suspect_flags(
        table.cells_at(index), lambda row: f"In {table.name}, 'suspect' of row {row + 1}"
    )
    if flags.any():
        job.monitor.note(f"The field 'suspect' marks {counted(int(flags.sum()), 'row')}.")
    return flags


def read_records(job: Job, *, keep_empty: bool = False) -> tuple[Bores, Crs, Readings]:
    """The bores of `MEASUREMENTS`, the CRS of their places, and their readings with times in days.

    With `keep_empty`, a dated row with no value marks a time when nothing is known.
    """
    table = Table(job, "MEASUREMENTS")
    bores, crs = read_bores(job, table)
    rows = match_rows(
        job, table, bores, read_dates(table, "DATE_FIELD"), table.numbers("VALUE_FIELD")
    )
    ends = read_dates(table, "END_DATE_FIELD") if job.given("END_DATE_FIELD") else None
    if ends is not None:
        rows = rows._replace(times=np.where(np.isnan(ends), np.nan, rows.times))
    if not rows.usable.any():
        raise InputError(
            f"No row of {table.name} has a name, a date and a value. Check its fields."
        )
    if skipped := int((~rows.usable).sum()):
        job.monitor.note(f"Skipped {counted(skipped, 'row')} with no name, date or usable value.")
    selected = rows.dated if keep_empty else rows.usable
    readings = Readings(
        bores.names,
        rows.bores[selected],
        rows.times[selected],
        rows.values[selected],
        None if ends is None else ends[selected],
    )
    return bores, crs, readings
