"""A table of well details, joined by name to a table of readings."""

from __future__ import annotations

import numpy as np

from ....core.bores.matching import bore_numbers, distinct_names, one_for_each_bore
from ....core.errors import InputError, listing
from ....core.tables.headings import names_identifier
from ...adapters.reading.tables import RowCoordinates, Table
from ...form import ANY_TABLE, Form
from ...job import Job


def declare_well_details(form: Form) -> None:
    tip = (
        "A table with a row for each well, which is joined to the measurements by name. It gives the "
        "reference elevations, and the places if the measurements have none."
    )
    form.layer("BORES", "Bores (well details)", tip, ANY_TABLE, advanced=True)
    tip = "If it is empty, the field whose names match those of the measurements is used."
    form.field("BORE_NAME_FIELD", "Name field of the bores", tip, "BORES", advanced=True)


class WellDetails:
    """The `table` of a layer parameter, by default `BORES`, whose rows are matched to those of some records.

    Both tables are given `names` if they have none.
    """

    def __init__(self, job: Job, records: Table, table: Table | None = None) -> None:
        self.table = table or Table(job, "BORES", "BORE_NAME_FIELD")
        if not self.table.names and self.table.has_field("NAME_FIELD"):
            self.table.names = self.table.texts("NAME_FIELD")
        _find_names(job, records, self.table)
        self._names = distinct_names(records.names or ())
        self._bore_of_record = bore_numbers(self._names, records.names or ())
        listed = {name.lower() for name in self.table.names or ()}
        if unlisted := [name for name in self._names if name.lower() not in listed]:
            job.monitor.warn(
                f"These wells of {records.name} are not in {self.table.name}: {listing(unlisted)}. "
                "Add them, or spell their names alike."
            )

    def by_record(
        self, numbers: np.ndarray, what: str, rows: np.ndarray | None = None
    ) -> np.ndarray:
        """For each record, its well's row of `numbers`, or NaN.

        `numbers` has a row for each row of the details, or for each of their `rows`. `what` names
        them in the plural, for the refusal of a well whose rows disagree.
        """
        row_names = np.array(self.table.names, object)
        by_bore = one_for_each_bore(
            self._names, row_names if rows is None else row_names[rows], numbers, what
        )
        # A record with no name has the number -1, and so takes the added row.
        return np.vstack([by_bore, np.full(numbers.shape[1], np.nan)])[self._bore_of_record]

    def points(self) -> RowCoordinates:
        """The place of each record's well."""
        coordinates, rows, crs = self.table.points()
        places = self.by_record(coordinates[:, :2], "places", rows)
        no_z = np.full(len(places), np.nan)
        return RowCoordinates(np.column_stack([places, no_z]), np.arange(len(places)), crs)


def _find_names(job: Job, records: Table, details: Table) -> None:
    """Give the tables that have no `names` those of the fields that have the most names in common."""
    if records.names and details.names:
        return
    pairs = [
        (len(_lower_case(own) & _lower_case(other)), own_title, own, other_title, other)
        for own_title, own in _name_columns(records).items()
        for other_title, other in _name_columns(details).items()
    ]
    best = max(pairs, key=lambda pair: pair[0], default=None)
    if best is None or not best[0]:
        raise InputError(
            f"No well's name was found in both {records.name} and {details.name}. Set "
            f"{job.label('NAME_FIELD')} and {job.label('BORE_NAME_FIELD')}."
        )
    _, own_title, records.names, other_title, details.names = best
    job.monitor.note(f"The tables are joined on {own_title} and {other_title}.")


def _name_columns(table: Table) -> dict[str, list[str]]:
    """The columns that may hold the wells' names, by their titles in a message."""
    if table.names:
        return {f"the names of {table.name}": table.names}
    return {
        f"'{heading}' of {table.name}": table.texts_at(index)
        for index, heading in enumerate(table.fields.names())
        # Row numbers match by chance.
        if names_identifier(heading) and heading.lower() not in ("fid", "ogc_fid", "object_id")
    }


def _lower_case(names: list[str]) -> set[str]:
    return {name.lower() for name in names if name}


def places_of(table: Table, details: WellDetails | None) -> RowCoordinates:
    """The places of a table's rows: its own, or if it has none those of its wells' details."""
    return details.points() if details and not table.has_places() else table.points()
