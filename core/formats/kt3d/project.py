"""A KT3D or KT3D_H2O parameter file and the files that it names, as the core's own model."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...bores.wells import Wells
from ...errors import InputError, counted
from ...geometry.locations import Locations, StackedLocations
from ...geostats.points import Points
from ...runtime.files import PathLike
from ...runtime.running import Monitor
from ...tables.deck import Deck, count_numbers
from ...tables.named_files import ProjectFiles
from ...tables.text import Line
from ...tracking.aquifer import Aquifer
from ...tracking.starts import check_start_count, rings_around_point, rings_around_segment
from ...waterlevels.design import Design, Measurements
from ...waterlevels.drift import Drift, DriftKind, DriftTerm
from ...waterlevels.elements import Covariate, LineElements, WellCones, covariate_at_points
from ...waterlevels.moving_neighbourhood import KrigingBlock, KrigingOptions, MovingSurface
from ...waterlevels.validation import Validation, leave_one_out, validate
from .gslib import read_data_file, write_data_file
from .parameter_file import DataColumns, KrigingOption, KrigingType, ParameterFile
from .particle_files import ProjectParticles, parse_starts
from .stress_files import read_ponds, read_segments, read_wells


class Kt3dTracking(NamedTuple):
    """What the tracking line of a parameter file asks for."""

    particles: ProjectParticles
    aquifer: Aquifer
    backward: bool


class Kt3dProject:
    """A parameter file with its data, wells, line sinks and ponds, ready to be run.

    The jackknife file, the gridded file and PTRACK.IN are read only when they are needed.
    """

    def __init__(
        self, path: PathLike, pond_file: PathLike | None, well_radius: float, monitor: Monitor
    ) -> None:
        self._monitor = monitor
        self.project = ProjectFiles(path, monitor)
        self.parameters = parameters = ParameterFile(path)
        self.project.protect(
            [
                *parameters.jackknife_columns.file_line.words,
                *parameters.gridded_file_line.words,
                "PTRACK.IN",
            ]
        )
        kriging_type = parameters.kriging_type
        self._has_secondary = kriging_type in (KrigingType.VARYING_MEAN, KrigingType.EXTERNAL_DRIFT)
        self._mean_is_known = kriging_type in (KrigingType.SIMPLE, KrigingType.VARYING_MEAN)

        data_path = self.project.find_required(parameters.data_columns.file_line, "the data file")
        self.data = read_data_file(data_path)
        self.points, self._secondary_at_data = self._read_points(parameters.data_columns)

        self.wells = Wells()
        if parameters.has_wells:
            self.wells = read_wells(Deck(self._required_file("2DWELL.DAT")), well_radius)
        self.segments = []
        if parameters.has_lines:
            self.segments = read_segments(Deck(self._required_file("2DSINK.DAT")))
        if parameters.has_ponds != (pond_file is not None):
            raise parameters.drift_line.error(
                "drift flag 13 and the pond file (POND_FILE) go together. Set both or neither."
            )
        self._hydraulic_terms = self._well_and_line_terms()
        if pond_file is not None:
            self._hydraulic_terms += read_ponds(pond_file)

        if self._mean_is_known and (parameters.monomials or self._hydraulic_terms):
            monitor.warn(
                "Simple kriging has a known mean, so the drift flags have no effect, as in KT3D."
            )
        if parameters.debugging_level:
            monitor.note("No debugging file is written. Ask for the report in its place.")

    @property
    def nodes(self) -> Locations:
        """The grid's nodes, layer by layer from the bottom, and in each layer from the top left."""
        if self.parameters.dimensions == 2:
            return self.parameters.grid
        return StackedLocations(self.parameters.grid, self.parameters.elevations)

    def grid_surface(self) -> MovingSurface:
        """The kriging model that gives the estimates at the grid's `nodes`."""
        parameters = self.parameters
        dimensions = parameters.dimensions
        block = KrigingBlock(
            parameters.block.sides[:dimensions], parameters.block.counts[:dimensions]
        )
        secondary = self._read_gridded_secondary() if self._has_secondary else None
        return self._build_surface(
            secondary, KrigingOptions(block, trend_only=parameters.trend_only)
        )

    def run_validation(self) -> tuple[MovingSurface, Validation]:
        """The kriging model, and its estimates in the cross-validation or jackknife."""
        parameters = self.parameters
        jackknife = parameters.option == KrigingOption.JACKKNIFE
        if jackknife:
            points, secondary = self._read_points(parameters.jackknife_columns)
        else:
            points, secondary = self.points, self._secondary_at_data
        # These are estimates at points. The block keeps its sides, because KT3D puts the origin of
        # the drift at the block's corner.
        dimensions = parameters.dimensions
        one_point_block = KrigingBlock(parameters.block.sides[:dimensions], (1,) * dimensions)
        surface = self._build_surface(
            secondary,
            KrigingOptions(
                one_point_block, trend_only=parameters.trend_only, exclude_coincident=True
            ),
        )
        if jackknife or parameters.trend_only:
            return surface, validate(surface, Measurements(points), self._monitor)
        return surface, leave_one_out(surface, self._monitor)

    def read_tracking(self) -> Kt3dTracking:
        """The particles, aquifer and direction of the tracking line.

        The line is `iback nptp conductivity porosity stepsize nparticles xprad nrads [nout]`. A
        positive iback tracks backward. A negative nparticles takes the starts from PTRACK.IN.
        """
        line = self.parameters.tracking_line
        if line is None or self.parameters.layer_count > 1:
            raise InputError(
                "Tracking needs a parameter file with a tracking line, and a grid of one layer. "
                "Skip the pathlines."
            )
        direction = line.number(0, "iback")
        particles_per_ring = line.integer(5, "nparticles", -math.inf)
        if not direction or not particles_per_ring:
            raise line.error("iback and nparticles must be above or below 0. Correct that line.")
        with line.locate_errors():
            aquifer = Aquifer(line.number(2, "the conductivity"), line.number(3, "the porosity"))
        if particles_per_ring < 0:
            starts, names = self._read_listed_starts()
        else:
            starts = self._starts_around_sinks(line, particles_per_ring)
            names = [None] * len(starts)
        if not len(starts):
            raise line.error(
                "there is no well, line or listed point for particles to start from. Add one."
            )
        steps_per_row = line.integer(8, "nout") if count_numbers(line) > 8 else 1
        particles = ProjectParticles(starts, names, line.integer(1, "nptp"), steps_per_row)
        return Kt3dTracking(particles, aquifer, backward=direction > 0)

    def write_grid(self, path: PathLike, values: np.ndarray, variances: np.ndarray) -> None:
        """Write KT3D's output file for a grid, given results in the order of `nodes`."""
        columns = {
            "Estimate": self._flip_rows(values),
            "EstimationVariance": self._flip_rows(variances),
        }
        write_data_file(
            path, self.data.title, columns, self._monitor, tuple(self.parameters.node_counts)
        )

    def write_validation(self, path: PathLike, result: Validation) -> None:
        """Write KT3D's output file for a cross-validation or jackknife."""
        places = result.points.coordinates
        if places.shape[1] == 3:
            elevations = places[:, 2]
        else:
            elevations = np.full(len(places), self.parameters.first_node[2])
        columns = {
            "X": places[:, 0],
            "Y": places[:, 1],
            "Z": elevations,
            "True": result.measured,
            "Estimate": result.estimates,
            "EstimationVariance": result.variances,
            "Error: est-true": result.errors,
        }
        write_data_file(path, self.data.title, columns, self._monitor)

    def _flip_rows(self, values: np.ndarray) -> np.ndarray:
        """Convert between GSLIB's order of rows, from the south, and a raster's, from the north."""
        columns, rows, layers = self.parameters.node_counts
        return values.reshape(layers, rows, columns)[:, ::-1].ravel()

    def _required_file(self, name: str) -> Path:
        if (path := self.project.find(name)) is None:
            raise InputError(
                f"'{self.project.main.name}' calls for the file '{name}'. Put it in the same folder."
            )
        return path

    def _read_listed_starts(self) -> tuple[np.ndarray, list[str | None]]:
        """Read PTRACK.IN, which has a line for each particle, and may start with their number."""
        deck = Deck(self._required_file("PTRACK.IN"))
        # Asking an empty file for one line raises the error that says so.
        lines = [deck.words("a particle") for _ in range(max(len(deck), 1))]
        if count_numbers(lines[0]) == 1:
            count_line = lines.pop(0)
            if count_line.number(0, "a count") != len(lines):
                raise InputError(
                    f"'{deck.name}' starts with a count, but lists {len(lines):,} particles. Correct it."
                )
        return parse_starts(lines)

    def _starts_around_sinks(self, tracking_line: Line, particles_per_ring: int) -> np.ndarray:
        """Rings of particles around each well, and then around each segment."""
        radius = tracking_line.positive(6, "xprad")
        ring_count = tracking_line.integer(7, "nrads")
        sink_count = len(self.wells) + len(self.segments)
        check_start_count(float(particles_per_ring) * ring_count * sink_count)
        starts = [np.empty((0, 2))]
        for place in self.wells.places:
            starts.append(rings_around_point(place, radius, particles_per_ring, ring_count))
        for segment in self.segments:
            starts.append(
                rings_around_segment(np.array(segment.ends), radius, particles_per_ring, ring_count)
            )
        return np.concatenate(starts)

    def _read_points(self, columns: DataColumns) -> tuple[Points, Covariate | None]:
        """The untrimmed rows of the data or jackknife file, and any secondary variable at them."""
        parameters = self.parameters
        is_data_file = columns is parameters.data_columns
        if is_data_file:
            data = self.data
        else:
            data = read_data_file(
                self.project.find_required(columns.file_line, "the jackknife file")
            )
        if not columns.value or (self._has_secondary and not columns.secondary):
            raise columns.line.error(
                "the variable, or the secondary one that this type of kriging needs, has no column. Give one."
            )
        # A coordinate that has no column is that of the grid's first node.
        axis_columns = (columns.x, columns.y, columns.z)[: parameters.dimensions]
        places = np.column_stack(
            [
                data.numbers(column) if column else np.full(len(data.table), default)
                for column, default in zip(axis_columns, parameters.first_node)
            ]
        )
        values = data.numbers(columns.value, required=False)
        if (trimmed := self._is_trimmed(values)).any():
            self._monitor.note(
                f"The trimming limits leave out {counted(int(trimmed.sum()), 'value')} of "
                f"'{data.table.name}'."
            )
        if trimmed.all():
            raise columns.line.error(
                "no value of this column is within the trimming limits. Check both."
            )
        names = [name for name, left_out in zip(data.row_labels(), trimmed) if not left_out]
        points = Points(places[~trimmed], values[~trimmed], names=names)
        if not self._has_secondary:
            return points, None
        secondary = self._trimmed_to_nan(data.numbers(columns.secondary, required=False))[~trimmed]
        if is_data_file and np.isnan(secondary).any():
            raise InputError(
                f"In '{data.table.name}', the secondary variable is missing at "
                f"{points._list_names(np.flatnonzero(np.isnan(secondary)))}. Fill it in."
            )
        return points, covariate_at_points(points.coordinates, secondary)

    def _is_trimmed(self, values: np.ndarray) -> np.ndarray:
        lower, upper = self.parameters.trimming_limits
        return (values < lower) | (values >= upper)

    def _trimmed_to_nan(self, values: np.ndarray) -> np.ndarray:
        return np.where(self._is_trimmed(values), np.nan, values)

    def _read_gridded_secondary(self) -> Covariate:
        """The secondary variable of the gridded file, which has a row for each node."""
        parameters = self.parameters
        data = read_data_file(
            self.project.find_required(parameters.gridded_file_line, "the gridded file")
        )
        column = parameters.gridded_column_line.integer(0, "the column")
        values = self._trimmed_to_nan(data.numbers(column, required=False))
        if len(values) != len(self.nodes):
            raise parameters.gridded_file_line.error(
                f"this file has {len(values):,} rows, but the grid has {len(self.nodes):,} nodes. "
                "Give the grid's own."
            )
        values = self._flip_rows(values)

        def nearest_node_values(places: np.ndarray) -> np.ndarray:
            cells = parameters.grid.locate(places)
            if places.shape[1] != 3:
                return values[cells]
            heights = places[:, 2] - parameters.first_node[2]
            layers = np.rint(heights / parameters.spacings[2]).astype(int)
            return values[layers * len(parameters.grid) + cells]

        return Covariate(nearest_node_values)

    def _well_and_line_terms(self) -> list[DriftTerm]:
        terms = []
        if self.wells:
            terms.append(DriftTerm(DriftKind.WELLS, "", WellCones(self.wells)))
        if self.segments:
            ends = np.array([segment.ends for segment in self.segments])
            strengths = np.array([segment.value for segment in self.segments])
            terms.append(
                DriftTerm(DriftKind.LINES, "", LineElements(ends[:, :2], ends[:, 2:], strengths))
            )
            if len({segment.flag for segment in self.segments}) > 1:
                self._monitor.warn(
                    "The segments of 2DSINK.DAT have different flags, but all get one coefficient, "
                    "with their values as strengths."
                )
        return terms

    def _build_surface(self, secondary: Covariate | None, variant: KrigingOptions) -> MovingSurface:
        """The kriging model, given any secondary variable at the places to be estimated."""
        parameters = self.parameters
        search = parameters.search
        secondary_terms = []
        if secondary is not None:
            name = self.data.column_name(parameters.data_columns.secondary)
            secondary_terms.append(
                DriftTerm(DriftKind.RASTER, name, secondary, self._secondary_at_data)
            )
        if self._mean_is_known:
            constant = Covariate(lambda places: np.full(len(places), parameters.mean))
            mean_term = (
                secondary_terms[0] if secondary_terms else DriftTerm(DriftKind.RASTER, "", constant)
            )
            variant = variant._replace(known_mean=mean_term)
            drift = Drift()
            term_count = 0
        else:
            drift = Drift(parameters.monomials, [*self._hydraulic_terms, *secondary_terms])
            term_count = len(drift.monomials) + len(drift.terms)
        # KT3D wants more data than the drift has terms.
        min_points = max(search.min_points, term_count + 1)
        if min_points > min(search.max_points, len(self.points)):
            raise InputError(
                f"An estimate needs {min_points} data, but there are {len(self.points):,}, and the search "
                f"takes {search.max_points} at most. Change the least or most data, or use less drift."
            )
        design = Design(Measurements(self.points), drift, self._monitor)
        search = replace(search, min_points=min_points)
        return MovingSurface(design, parameters.variogram, search, variant, self._monitor)
