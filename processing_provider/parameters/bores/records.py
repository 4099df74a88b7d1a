"""Records that belong to named bores, whose places are in the same table or in another."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....core.bores.histories import Readings
from ....core.errors import InputError, counted, listing
from ....core.tables.cells import as_flags
from ....core.tables.clock import DAYS
from ...adapters.projection import Crs
from ...adapters.reading.tables import Table
from ...form import ANY_TABLE, Form
from ...job import Job
from ..modflow.model import layer_numbers
from ..times.events import declare_date_order


class Bores(NamedTuple):
    """`of_rows` gives each record's bore, or -1. Places are NaN where they are not known."""

    names: list[str]
    places: np.ndarray
    layers: np.ndarray
    crs: Crs
    of_rows: np.ndarray


def declare_records(form: Form, label: str, value_label: str, value_tip: str) -> None:
    tip = "A row for each bore and date, as 'Import model file' gives it."
    form.layer("MEASUREMENTS", label, tip, ANY_TABLE, required=True)
    form.field("NAME_FIELD", "Name field", "Case does not count.", "MEASUREMENTS", required=True)
    form.field("DATE_FIELD", "Date field", "Dates or date text.", "MEASUREMENTS", required=True)
    form.field("VALUE_FIELD", value_label, value_tip, "MEASUREMENTS", required=True)
    declare_bores(form)
    declare_date_order(form)


def declare_bores(form: Form, **flags: bool) -> None:
    tip = "Their places, if the records have none. They are matched by name."
    form.layer("BORES", "Bores", tip, ANY_TABLE, **flags)
    tip = "If it is empty, the field that is named like the records' name field, or 'name'."
    form.field("BORE_NAME_FIELD", "Name field of the bores", tip, "BORES", advanced=True)


def declare_layer(form: Form, **flags: bool) -> None:
    tip = "A field of the bores or of the records, counted from 1. If it is empty, 'layer', or else layer 1."
    form.text("LAYER_FIELD", "Layer field", tip, None, **flags)


def read_bores(job: Job, records: Table, name_field: str = "NAME_FIELD", layer: int = 0) -> Bores:
    """`layer` is for bores that name none. Layers count from 0."""
    spellings: dict[str, str] = {}
    records.names = records.texts(name_field) if job.given(name_field) else records.usual_names()
    for name in filter(None, records.names):
        spellings.setdefault(name.lower(), name)
    if not spellings:
        raise InputError(f"No row of {records.name} has a name. Set {job.label(name_field)}.")
    numbers = {key: number for number, key in enumerate(spellings)}
    names, table = list(spellings.values()), records
    if job.given("BORES"):
        table = Table(job, "BORES", "BORE_NAME_FIELD")
        table.names = table.names or (
            table.texts(name_field) if table.has(name_field) else table.usual_names()
        )

    def owners(own: Table) -> np.ndarray:
        return np.array([numbers.get(name.lower(), -1) for name in own.names or ()])

    places, crs = np.full((len(names), 2), np.nan), table.crs
    if job.given("BORES") or table.has_places():
        coordinates, rows, crs = table.points()
        places = _one_each(coordinates[:, :2], owners(table)[rows], names, "places")
        if (lost := np.flatnonzero(np.isnan(places).any(axis=1))).size:
            job.monitor.warn(
                f"The {table.name} has no place for {listing(names[n] for n in lost)}."
            )
    layers = np.full(len(names), layer)
    wanted = job.text("LAYER_FIELD") or "layer"
    holders = [each for each in (table, records) if each.fields.lookupField(wanted) >= 0]
    if job.given("LAYER_FIELD") and not holders:
        raise InputError(
            f"The {table.name} has no field '{wanted}'. Correct {job.label('LAYER_FIELD')}."
        )
    if holders and job.declares("LAYER_FIELD"):
        found = holders[0].numbers_at(holders[0].fields.lookupField(wanted))
        found = _one_each(found[:, None], owners(holders[0]), names, "layers")[:, 0]
        layers = layer_numbers(
            np.where(np.isnan(places[:, 0]), 1, found), lambda n: f"The layer of {names[n]}"
        )
    return Bores(names, places, layers, crs, owners(records))


def _one_each(numbers: np.ndarray, owners: np.ndarray, names: list[str], what: str) -> np.ndarray:
    known = (owners >= 0) & ~np.isnan(numbers).any(axis=1)
    numbers, owners, found = (
        numbers[known],
        owners[known],
        np.full((len(names), numbers.shape[1]), np.nan),
    )
    found[owners] = numbers
    if (torn := np.unique(owners[~np.isclose(found[owners], numbers, 1e-9, 0).all(axis=1)])).size:
        raise InputError(
            f"These bores have several {what}: {listing(names[n] for n in torn)}. Give each its own "
            "name, or correct it."
        )
    return found


def read_dates(table: Table, parameter: str) -> np.ndarray:
    """In days, with NaN where a cell is empty."""
    dates = table.dates_at(table.index(parameter))
    if not any(dates):
        raise InputError(
            f"In {table.name}, the field of {parameter} holds no dates. Write them as year-month-day."
        )
    return DAYS.times(dates)


def suspect_rows(job: Job, table: Table) -> np.ndarray:
    """Those that a bore sample file marked with x."""
    index = table.fields.lookupField("suspect")
    if index < 0:
        return np.zeros(len(table), bool)
    cells = [1 if str(cell).lower() == "x" else cell for cell in table.cells_at(index)]
    flags = np.array(
        as_flags(cells, lambda row: f"In {table.name}, 'suspect' of row {row + 1}"), bool
    )
    if flags.any():
        job.monitor.note(f"The field 'suspect' marks {counted(int(flags.sum()), 'row')}.")
    return flags


def read_records(job: Job, *, keep_empty: bool = False) -> tuple[Bores, Readings]:
    """With `keep_empty`, a dated row with no value marks a time when nothing is known."""
    table = Table(job, "MEASUREMENTS")
    bores = read_bores(job, table)
    times = read_dates(table, "DATE_FIELD")
    values = table.numbers("VALUE_FIELD")
    values[suspect_rows(job, table)] = np.nan
    ends = read_dates(table, "END_DATE_FIELD") if job.given("END_DATE_FIELD") else None
    dated = (bores.of_rows >= 0) & ~np.isnan(times + (0 if ends is None else ends))
    usable = dated & ~np.isnan(values)
    if not usable.any():
        raise InputError(
            f"No row of {table.name} has a name, a date and a value. Check its fields."
        )
    if skipped := int((~usable).sum()):
        job.monitor.note(f"Skipped {counted(skipped, 'row')} with no name, date or usable value.")
    kept = dated if keep_empty else usable
    return bores, Readings(
        bores.names,
        bores.of_rows[kept],
        times[kept],
        values[kept],
        None if ends is None else ends[kept],
    )
