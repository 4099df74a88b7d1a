"""Measured heads and flows as PEST's observations, with the steps of a run that simulate them."""

from __future__ import annotations

import csv
import io
from collections import Counter
from typing import NamedTuple

import numpy as np

from ....core.bores.measurement_error import usual_head_error
from ....core.errors import InputError, counted, listing
from ....core.pest.case import Observation
from ....core.pest.earlier_case import INDEX_HEADINGS
from ....core.pest.forward_run import is_absolute
from ....core.pest.names import numbered_names, unfit_pest_names
from ....core.settings import require
from ....core.tables.cells import spreadsheet_safe
from ...adapters.projection import Projection
from ...adapters.reading.tables import Table
from ...adapters.targets import GridTargets
from ...form import ANY_TABLE, POLYGON_LAYER, Form
from ...job import Job
from ..bores import records as bores
from ..modflow.model import Model, declare_calendar, declare_markers
from ..places.zones import polygon_zones
from ..times.events import declare_date_order


class Observed(NamedTuple):
    """`command` writes `output`, with `words` words before each value, from the model's `results`."""

    observations: list[Observation]
    origins: list[tuple[str, float]]  # what was measured, and when
    files: dict[str, tuple[str, str]]  # further flags, each with the name and text of its file
    command: list[str]
    results: str
    output: str
    words: int


def declare_observations(form: Form) -> None:
    tip = "A row for each bore and time. With none, PEST can only try the run."
    form.layer("MEASUREMENTS", "Measurements", tip, ANY_TABLE)
    form.field("HEAD_FIELD", "Head field", "Heads, drawdowns or concentrations.", "MEASUREMENTS")
    tip = "If it is empty, a field called name."
    form.field("MEASUREMENT_NAME_FIELD", "Name field of the measurements", tip, "MEASUREMENTS")
    time_tip = "Dates or model times. If it is empty, the model's last time."
    form.field("TIME_FIELD", "Time field", time_tip, "MEASUREMENTS")
    tip = "The file of heads that the model writes, by its path from the PEST folder."
    form.text("RESULT_FILE_NAME", "Name of the model's result file", tip, "model.hds")
    bores.declare_bores(form, advanced=True)
    bores.declare_layer(form, advanced=True)
    tip = "A weight is one over it. If it is empty, 2 % of the heads' standard deviation."
    form.number("HEAD_ERROR", "Head error", tip, advanced=True)
    form.field(
        "ERROR_FIELD",
        "Measurement error field",
        "Replaces the head error.",
        "MEASUREMENTS",
        advanced=True,
    )
    declare_calendar(form, advanced=True)
    declare_date_order(form)
    declare_markers(form)
    form.layer(
        "FLOWS",
        "Measured flows",
        "A row for each zone, budget term and time.",
        ANY_TABLE,
        advanced=True,
    )
    for name, label, tip in (
        ("FLOW_FIELD", "Flow field", "The net rate into the aquifer, so a drain's is negative."),
        ("FLOW_TERM_FIELD", "Term field of the flows", "A budget label or package, such as DRN."),
        (
            "FLOW_ZONE_FIELD",
            "Zone field of the flows",
            "A whole number. If it is empty, the whole model.",
        ),
        ("FLOW_TIME_FIELD", "Time field of the flows", time_tip),
    ):
        form.field(name, label, tip, "FLOWS", advanced=True)
    form.number(
        "FLOW_ERROR",
        "Flow error",
        "If it is empty, 10 % of the mean size of the flows.",
        advanced=True,
    )
    form.layer(
        "BUDGET_ZONES",
        "Zones of the flows",
        "A cell belongs by its centre.",
        POLYGON_LAYER,
        advanced=True,
    )
    form.field(
        "BUDGET_ZONES_FIELD",
        "Zone field of those zones",
        "Whole numbers from 1.",
        "BUDGET_ZONES",
        advanced=True,
    )
    form.text(
        "BUDGET_FILE_NAME",
        "Name of the model's budget file",
        "By its path from the PEST folder.",
        "model.cbc",
        advanced=True,
    )


def relative_name(job: Job, parameter: str) -> str:
    name = job.text(parameter).strip().replace("\\", "/")
    if is_absolute(name):
        raise InputError(
            f"{job.label(parameter)} is '{name}'. Give its path from the PEST folder, so that "
            "the folder can be moved."
        )
    return name


def read_heads(job: Job, model: Model, cells: GridTargets, projection: Projection) -> Observed:
    job.needs("MEASUREMENTS", "HEAD_FIELD")
    table = Table(job, "MEASUREMENTS")
    found = bores.read_bores(job, table, "MEASUREMENT_NAME_FIELD", job.integer("GRID_LAYER") - 1)
    places = projection.from_working(
        projection.to_working(found.places, found.crs, table.name), cells.crs, cells.name
    )
    inside = model.grid.with_layers(int(found.layers.max()) + 1).locate(places, found.layers) >= 0
    heads = table.numbers("HEAD_FIELD")
    times = _times(job, model, table, "TIME_FIELD")
    heads[bores.suspect_rows(job, table)] = np.nan
    usable = ~np.isnan(heads + times) & (found.of_rows >= 0)
    rows = np.flatnonzero(usable & inside[found.of_rows])
    if not len(rows):
        raise InputError(
            f"No row of {table.name} has a head and lies in an active cell. Check its fields, places and CRS."
        )
    if not inside.all():
        names = listing(found.names[n] for n in np.flatnonzero(~inside))
        job.monitor.warn(f"These bores lie in no active cell, and are left out: {names}.")
    if skipped := int((~usable).sum()):
        job.monitor.note(
            f"Skipped {counted(skipped, 'measurement')} with no name, time or usable head."
        )
    own = found.of_rows[rows].tolist()
    labels = _fit_names(job, found.names)
    if not job.given("TIME_FIELD") and len(set(own)) < len(own):
        raise InputError(
            f"In {table.name}, a bore has several heads. Set {job.label('TIME_FIELD')}."
        )
    errors = _errors(job, "HEAD_ERROR", usual_head_error(heads[rows]), table, "ERROR_FIELD")[rows]
    counts: Counter[int] = Counter()
    observations = []
    for bore, head, error in zip(own, heads[rows].tolist(), errors.tolist()):
        counts[bore] += 1
        observations.append(
            Observation(f"{labels[bore]}_{counts[bore]}".lower(), head, 1 / error, "heads")
        )
    lines = (
        f"{labels[n]} {places[n, 0]:.6f} {places[n, 1]:.6f} {found.layers[n] + 1}\n" for n in counts
    )
    files = {
        "--bores": ("bores.crd", "".join(lines)),
        "--times": ("heads.times", _times_text([labels[n] for n in own], times[rows])),
    }
    results = relative_name(job, "RESULT_FILE_NAME")
    markers = job.numbers("NO_DATA") if job.given("NO_DATA") else []
    command = ["sample", f"--results={results}"]
    command += [f"--no-data={marker!r}" for marker in markers]
    if job.given("GRID_X"):
        command += [
            "--place",
            *(f"{job.number(name):.9f}" for name in ("GRID_X", "GRID_Y", "GRID_ROTATION")),
        ]
    origins = [(found.names[bore], time) for bore, time in zip(own, times[rows].tolist())]
    return Observed(observations, origins, files, command, results, "heads.out", 2)


def read_flows(job: Job, model: Model, cells: GridTargets, projection: Projection) -> Observed:
    for name in "FLOW_FIELD", "FLOW_TERM_FIELD":
        job.needs("FLOWS", name)
    for first, second in ("FLOW_ZONE_FIELD", "BUDGET_ZONES"), ("BUDGET_ZONES", "FLOW_ZONE_FIELD"):
        job.needs(first, second)
    table = Table(job, "FLOWS")
    results = relative_name(job, "BUDGET_FILE_NAME")
    files = {}
    command = ["budget", f"--results={results}"]
    zones = [1] * len(table)
    known = {1}
    if job.given("BUDGET_ZONES"):
        centres = projection.to_working(model.grid.centres()[:, :2], cells.crs, cells.name)
        zoning = polygon_zones(job, projection, "BUDGET_ZONES")(centres)
        numbers = [
            label if isinstance(label, int) and label > 0 else 0 for label in (*zoning.labels, 0)
        ]
        array = [numbers[code] for code in zoning.codes.tolist()]
        zones, known = table.labels("FLOW_ZONE_FIELD"), set(array) - {0}  # type: ignore[assignment]
        files["--zones"] = "flow_zones.inf", "".join(f"{number}\n" for number in array)
    flows = table.numbers("FLOW_FIELD")
    times = _times(job, model, table, "FLOW_TIME_FIELD")
    terms = ["_".join(term.upper().split()) for term in table.texts("FLOW_TERM_FIELD")]
    if bad := [
        row
        for row, zone in enumerate(zones)
        if zone not in known or not terms[row] or np.isnan(flows + times)[row]
    ]:
        raise InputError(
            f"In {table.name}, {listing(map(table.row_name, bad))} lacks a flow, a term, a time, or a zone "
            f"among: {listing(sorted(known))}. Fill it in, or remove the row."
        )
    errors = _errors(job, "FLOW_ERROR", 0.1 * np.abs(flows).mean(), table, "")
    observations = [
        Observation(f"flow.{n + 1}", flows[n], 1 / errors[n], "flows") for n in range(len(table))
    ]
    keys = [f"{zone} {term}" for zone, term in zip(zones, terms)]
    files["--times"] = "flows.times", _times_text(keys, times)
    origins = [
        (f"{term} in zone {zone}", time) for zone, term, time in zip(zones, terms, times.tolist())
    ]
    return Observed(observations, origins, files, command, results, "flows.out", 3)


def index_text(sets: list[Observed]) -> str:
    """What each of PEST's observations stands for."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(INDEX_HEADINGS)
    for each in sets:
        for observation, (origin, time) in zip(each.observations, each.origins):
            when = "last" if np.isinf(time) else time
            writer.writerow(
                [observation.name, spreadsheet_safe(origin), when, *map(float, observation[1:3])]
            )
    return text.getvalue()


def _times(job: Job, model: Model, table: Table, parameter: str) -> np.ndarray:
    """Infinity stands for the model's last time."""
    return (
        table.times(parameter, model.clock) if job.given(parameter) else np.full(len(table), np.inf)
    )


def _times_text(keys: list[str], times: np.ndarray) -> str:
    return "".join(
        f"{key}\n" if np.isinf(time) else f"{key} {time!r}\n"
        for key, time in zip(keys, times.tolist())
    )


def _errors(job: Job, parameter: str, usual: float, table: Table, field: str) -> np.ndarray:
    if not job.given(parameter, field):
        job.monitor.note(
            f"{job.label(parameter)} is empty, so {usual:.3g} is used. Weights are one over it."
        )
    errors = table.numbers(field) if job.given(field) else np.full(len(table), np.nan)
    errors = np.where(np.isnan(errors), job.number(parameter, usual), errors)
    require(errors.min(), f"The least error of {table.name}", above=0)
    return errors


def _fit_names(job: Job, names: list[str]) -> list[str]:
    unfit = unfit_pest_names(names)
    if unfit:
        job.monitor.warn(
            f"PEST cannot use these bores' names, so they are numbered: {listing(unfit)}. The file "
            "observations.csv pairs the old and the new."
        )
    spare = dict(zip(unfit, numbered_names("bore", len(unfit), names)))
    return [spare.get(name, name) for name in names]
