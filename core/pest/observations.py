"""Measured heads and flows as PEST's observations, with the commands that simulate them."""

from __future__ import annotations

import csv
import io
import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..bores.matching import Bores
from ..errors import listing
from ..modflow.grids import GridPlacement
from ..runtime.running import Monitor
from ..tables.cells import spreadsheet_safe
from .names import numbered_names, unfit_pest_names

LAST_TIME = math.inf  # stands for the model's last time, whatever that turns out to be
INDEX_HEADINGS = ("observation", "measured_at", "time", "value", "weight")


class Observation(NamedTuple):
    """A measurement as PEST sees it. Its residual is multiplied by `weight`, and then squared."""

    name: str
    value: float
    weight: float
    group: str


class MeasuredValues(NamedTuple):
    """Values at model times. Each has an error, and its weight is one over that."""

    times: np.ndarray
    values: np.ndarray
    errors: np.ndarray


class ObservationSet(NamedTuple):
    """Observations that one `aquikrig` command simulates from one of the model's result files.

    The command writes `output_file`, with a line for each observation. `input_files` maps further
    flags of the command to the name and text of the file that each needs.
    """

    observations: list[Observation]
    origins: list[tuple[str, float]]  # where each was measured, and when
    command: list[str]
    input_files: dict[str, tuple[str, str]]
    result_file: str
    output_file: str
    words_before_value: int

    def extrapolated(self, longest: float) -> ObservationSet:
        """The set with a command that serves times up to `longest` beyond the model's own."""
        if not longest:
            return self
        return self._replace(command=[*self.command, f"--extrapolation={longest!r}"])


def head_observations(
    bores: Bores,
    bore_numbers: np.ndarray,
    heads: MeasuredValues,
    result_file: str,
    monitor: Monitor,
    *,
    no_data: Sequence[float] = (),
    placement: GridPlacement | None = None,
) -> ObservationSet:
    """Heads as observations that are named after their bores and counted, as in mw1_3.

    `bore_numbers` holds the number of each head's bore. `no_data` and `placement` are for result and
    grid files that do not tell their own.
    """
    pest_names = _names_for_pest(bores.names, monitor)
    counts: Counter[int] = Counter()
    observations, origins = [], []
    rows = zip(
        bore_numbers.tolist(), heads.times.tolist(), heads.values.tolist(), heads.errors.tolist()
    )
    for bore, time, head, error in rows:
        counts[bore] += 1
        name = f"{pest_names[bore]}_{counts[bore]}".lower()
        observations.append(Observation(name, head, 1 / error, "heads"))
        origins.append((bores.names[bore], time))
    coordinates = "".join(
        f"{pest_names[n]} {bores.places[n, 0]:.6f} {bores.places[n, 1]:.6f} {bores.layers[n] + 1}\n"
        for n in counts
    )
    times = _times_text([pest_names[bore] for bore in bore_numbers], heads.times)
    command = ["sample", f"--results={result_file}"]
    command += [f"--no-data={marker!r}" for marker in no_data]
    if placement is not None:
        corner, rotation = placement
        command += ["--place", *(f"{number:.9f}" for number in (*corner, rotation))]
    files = {"--bores": ("bores.crd", coordinates), "--times": ("heads.times", times)}
    return ObservationSet(
        observations, origins, command, files, result_file, "heads.out", words_before_value=2
    )


def flow_observations(
    zones: Sequence[int],
    terms: Sequence[str],
    flows: MeasuredValues,
    result_file: str,
    zone_array: Sequence[int] | None = None,
) -> ObservationSet:
    """Net flows into the aquifer as observations, each of one budget term in one zone.

    `zone_array` holds the zone of each node, or 0. Without it, the whole model is zone 1.
    """
    terms = ["_".join(term.upper().split()) for term in terms]
    observations = [
        Observation(f"flow.{number}", flow, 1 / error, "flows")
        for number, (flow, error) in enumerate(zip(flows.values, flows.errors), 1)
    ]
    origins = [
        (f"{term} in zone {zone}", time)
        for zone, term, time in zip(zones, terms, flows.times.tolist())
    ]
    files = {}
    if zone_array is not None:
        files["--zones"] = "flow_zones.inf", "".join(f"{zone}\n" for zone in zone_array)
    keys = [f"{zone} {term}" for zone, term in zip(zones, terms)]
    files["--times"] = "flows.times", _times_text(keys, flows.times)
    command = ["budget", f"--results={result_file}"]
    return ObservationSet(
        observations, origins, command, files, result_file, "flows.out", words_before_value=3
    )


def usual_flow_error(flows: np.ndarray) -> float:
    """The error of measured flows where the user states none: 10 % of their mean size."""
    return 0.1 * float(np.abs(flows).mean())


def index_text(sets: Sequence[ObservationSet]) -> str:
    """A CSV table of what each of PEST's observations stands for."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(INDEX_HEADINGS)
    for observation_set in sets:
        pairs = zip(observation_set.observations, observation_set.origins)
        for (name, value, weight, _), (origin, time) in pairs:
            when = "last" if time == LAST_TIME else time
            writer.writerow([name, spreadsheet_safe(origin), when, float(value), float(weight)])
    return text.getvalue()


def _times_text(keys: Sequence[str], times: np.ndarray) -> str:
    """The file for a command's `--times`. A line with no time stands for the model's last."""
    return "".join(
        f"{key}\n" if time == LAST_TIME else f"{key} {time!r}\n"
        for key, time in zip(keys, times.tolist())
    )


def _names_for_pest(names: list[str], monitor: Monitor) -> list[str]:
    """The bores' names, with a numbered one such as bore1 in place of each that PEST cannot use."""
    unfit = unfit_pest_names(names)
    if unfit:
        monitor.warn(
            f"PEST cannot use these bores' names, so they are numbered: {listing(unfit)}. The file "
            "observations.csv pairs the old and the new."
        )
    substitutes = dict(zip(unfit, numbered_names("bore", len(unfit), names)))
    return [substitutes.get(name, name) for name in names]
