"""Records that belong to named bores, whose places are in the same table or in another."""

from __future__ import annotations

from datetime import datetime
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
)
from ....core.bores.repeats import quantity_column
from ....core.errors import InputError, counted, listing
from ....core.tables.clock import DAY_CLOCK
from ...adapters.projection import Crs
from ...adapters.reading.tables import Table
from ...form import ANY_TABLE, Form
from ...job import Job
from ..times.dates import read_zone
from ..times.events import declare_date_order
from ..times.moments import read_table_dates


class LayerField(NamedTuple):
    """The field that holds the bores' model layers, by its table and its position there."""

    table: Table
    position: int


def declare_records(form: Form, label: str, value_label: str, value_tip: str) -> None:
    """Declare the table `MEASUREMENTS` and its fields, which `read_bores` and `read_readings` read."""
    tip = "The table has a row for each bore and date, like one from 'Import model file'."
    form.layer("MEASUREMENTS", label, tip, ANY_TABLE, required=True)
    tip = "This field holds the name of the bore. Upper and lower case count as the same."
    form.field("NAME_FIELD", "Name field", tip, "MEASUREMENTS", required=True)
    form.field(
        "DATE_FIELD",
        "Date field",
        "The dates may be stored as dates or as text. Times of day are also read from a field of "
        "their own, with a heading such as 'Time'.",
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


def match_rows(table: Table, bores: Bores, times: np.ndarray, values: np.ndarray) -> MatchedRows:
    """Match a table's rows to the bores by its `names`, and heed its field of suspect rows."""
    return match_measurements(bores.names, table.names or (), times, values, table.suspect_rows())


def refuse_mixed_quantities(table: Table, field: str, rows: MatchedRows) -> None:
    """Refuse rows of one bore and time whose values, from the parameter `field`, are not of one kind."""
    keys = list(zip(rows.bores.tolist(), rows.times.tolist()))
    columns = (
        (heading, table.cells_at(position))
        for position, heading in enumerate(table.fields.names())
        if position != table.index(field)
    )
    if column := quantity_column(keys, np.where(rows.usable, rows.values, np.nan), columns):
        raise InputError(
            f"In {table.name}, {table.row_name(column.row)} has several values at one time. "
            f"{column.explanation()}"
        )


def read_readings(
    job: Job,
    table: Table,
    bores: Bores,
    values: np.ndarray,
    horizon: datetime,
    *,
    keep_empty: bool = False,
) -> Readings:
    """The `values` of a table's rows as readings of the bores, with times in days.

    `horizon` is the latest date at which records with two-digit years may begin. With `keep_empty`,
    a dated row with no value marks a time when nothing is known.
    """
    fields = list(filter(job.given, ("DATE_FIELD", "END_DATE_FIELD")))
    dates = read_table_dates(job, table, fields, horizon, read_zone(job))
    times, *ends = map(DAY_CLOCK.times, dates.columns)
    if ends:
        times = np.where(np.isnan(ends[0]), np.nan, times)
    rows = match_rows(table, bores, times, values)
    if not rows.usable.any():
        raise InputError(
            f"No row of {table.name} has a name, a date and a value. Check its fields."
        )
    refuse_mixed_quantities(table, "VALUE_FIELD", rows)
    if skipped := int((~rows.usable).sum()):
        job.monitor.note(f"Skipped {counted(skipped, 'row')} with no name, date or usable value.")
    selected = rows.dated if keep_empty else rows.usable
    return Readings(
        bores.names,
        rows.bores[selected],
        rows.times[selected],
        rows.values[selected],
        ends[0][selected] if ends else None,
    )
