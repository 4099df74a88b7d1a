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
from ...tables.named_files import Project
from ...tracking.aquifer import Aquifer
from ...tracking.starts import check_start_count, envelopes, rings
from ...waterlevels.design import Design, Measurements
from ...waterlevels.drift import Drift, Kind, Term
from ...waterlevels.elements import Covariate, Lines, WellCones, looked_up
from ...waterlevels.moving import Block, MovingSurface, Variant
from ...waterlevels.validation import Validation, leave_one_out, validate
from .gslib import read_data_file, write_data_file
from .parameter_file import Columns, KrigingType, Option, Parameters
from .particle_files import Particles, listed_starts
from .stress_files import read_ponds, read_segments, read_wells


class TrackingLine(NamedTuple):
    particles: Particles
    aquifer: Aquifer
    backward: bool


class Kt3dProject:
    def __init__(
        self, path: PathLike, pond_file: PathLike | None, well_radius: float, monitor: Monitor
    ) -> None:
        self._monitor, self.project = monitor, Project(path, monitor)
        self.parameters = given = Parameters(path)
        self.project.protect([*given.jackknife.file.words, *given.gridded.words, "PTRACK.IN"])
        self._secondary = given.kind in (KrigingType.VARYING_MEAN, KrigingType.EXTERNAL_DRIFT)
        self.simple = given.kind in (KrigingType.SIMPLE, KrigingType.VARYING_MEAN)
        self.data = read_data_file(self.project.named(given.data.file, "the data file"))
        self.points, self._at_data = self._points(given.data)
        self.wells = (
            read_wells(Deck(self._beside("2DWELL.DAT")), well_radius) if given.wells else Wells()
        )
        self.segments = read_segments(Deck(self._beside("2DSINK.DAT"))) if given.lines else []
        if given.ponds != (pond_file is not None):
            raise given.drift_line.error(
                "drift flag 13 and the pond file (POND_FILE) go together. Set both or neither."
            )
        self._terms = self._hydraulic_terms()
        if pond_file is not None:
            self._terms += read_ponds(pond_file)
        if self.simple and (given.monomials or self._terms):
            monitor.warn(
                "Simple kriging has a known mean, so the drift flags have no effect, as in KT3D."
            )
        if given.debugging:
            monitor.note("No debugging file is written. Ask for the report in its place.")

    @property
    def nodes(self) -> Locations:
        """Layer by layer from the bottom, and in each from the top left."""
        given = self.parameters
        return (
            given.grid if given.dimensions == 2 else StackedLocations(given.grid, given.elevations)
        )

    def surface(self) -> MovingSurface:
        """The model for the grid."""
        given, dimensions = self.parameters, self.parameters.dimensions
        block = Block(given.block.sides[:dimensions], given.block.counts[:dimensions])
        return self._surface(
            self._gridded() if self._secondary else None,
            Variant(block, trend_only=given.trend_only),
        )

    def validation(self) -> tuple[MovingSurface, Validation]:
        given = self.parameters
        if given.option == Option.JACKKNIFE:
            points, secondary = self._points(given.jackknife)
        else:
            points, secondary = self.points, self._at_data
        corner = Block(given.block.sides[: given.dimensions], (1,) * given.dimensions)
        surface = self._surface(secondary, Variant(corner, trend_only=given.trend_only, apart=True))
        if given.option == Option.JACKKNIFE or given.trend_only:
            return surface, validate(surface, Measurements(points), self._monitor)
        return surface, leave_one_out(surface, self._monitor)

    def particles(self) -> TrackingLine:
        line = self.parameters.tracking
        if line is None or self.parameters.counts[2] > 1:
            raise InputError(
                "Tracking needs a parameter file with a tracking line, and a grid of one layer. "
                "Skip the pathlines."
            )
        direction = line.number(0, "iback")
        count = line.integer(5, "nparticles", -math.inf)
        if not direction or not count:
            raise line.error("iback and nparticles must be above or below 0. Correct that line.")
        with line.blamed():
            aquifer = Aquifer(line.number(2, "the conductivity"), line.number(3, "the porosity"))
        if count < 0:
            deck = Deck(self._beside("PTRACK.IN"))
            lines = [deck.words("a particle") for _ in range(max(len(deck), 1))]
            if count_numbers(lines[0]) == 1 and lines.pop(0).number(0, "a count") != len(lines):
                raise InputError(
                    f"'{deck.name}' starts with a count, but lists {len(lines):,} particles. Correct it."
                )
            starts, names = listed_starts(lines)
        else:
            ring = line.positive(6, "xprad"), count, line.integer(7, "nrads")
            check_start_count(float(count) * ring[2] * (len(self.wells) + len(self.segments)))
            around = [rings(place, *ring) for place in self.wells.places]
            around += [envelopes(np.array(segment.ends), *ring) for segment in self.segments]
            starts = np.concatenate([np.empty((0, 2)), *around])
            names = [None] * len(starts)
        if not len(starts):
            raise line.error(
                "there is no well, line or listed point for particles to start from. Add one."
            )
        every = line.integer(8, "nout") if count_numbers(line) > 8 else 1
        return TrackingLine(
            Particles(starts, names, line.integer(1, "nptp"), every), aquifer, direction > 0
        )

    def write_grid(self, path: PathLike, values: np.ndarray, variances: np.ndarray) -> None:
        columns = {
            "Estimate": self._flipped(values),
            "EstimationVariance": self._flipped(variances),
        }
        write_data_file(
            path, self.data.title, columns, self._monitor, tuple(self.parameters.counts)
        )

    def write_validation(self, path: PathLike, result: Validation) -> None:
        places = result.points.coordinates
        depths = (
            places[:, 2] if places.shape[1] == 3 else np.full(len(places), self.parameters.first[2])
        )
        columns = {
            "X": places[:, 0],
            "Y": places[:, 1],
            "Z": depths,
            "True": result.measured,
            "Estimate": result.estimates,
            "EstimationVariance": result.variances,
            "Error: est-true": result.errors,
        }
        write_data_file(path, self.data.title, columns, self._monitor)

    def _flipped(self, values: np.ndarray) -> np.ndarray:
        """GSLIB's rows run from the south, and a raster's from the north."""
        return values.reshape(self.parameters.counts[::-1])[:, ::-1].ravel()

    def _beside(self, name: str) -> Path:
        if (path := self.project.find(name)) is None:
            raise InputError(
                f"'{self.project.main.name}' calls for the file '{name}'. Put it in the same folder."
            )
        return path

    def _points(self, columns: Columns) -> tuple[Points, Covariate | None]:
        given = self.parameters
        data = (
            self.data
            if columns is given.data
            else read_data_file(self.project.named(columns.file, "the jackknife file"))
        )
        if not columns.value or (self._secondary and not columns.secondary):
            raise columns.line.error(
                "the variable, or the secondary one that this type of kriging needs, has no column. Give one."
            )
        axes = list(zip((columns.x, columns.y, columns.z), given.first))[: given.dimensions]
        places = np.column_stack(
            [data.column(n) if n else np.full(len(data.table), first) for n, first in axes]
        )
        values = data.column(columns.value, required=False)
        if (trimmed := self._trimmed(values)).any():
            self._monitor.note(
                f"The trimming limits leave out {counted(int(trimmed.sum()), 'value')} of "
                f"'{data.table.name}'."
            )
        if trimmed.all():
            raise columns.line.error(
                "no value of this column is within the trimming limits. Check both."
            )
        names = [name for name, out in zip(data.labels(), trimmed) if not out]
        points = Points(places[~trimmed], values[~trimmed], names=names)
        if not self._secondary:
            return points, None
        secondary = self._within_limits(data.column(columns.secondary, required=False))[~trimmed]
        if columns is given.data and np.isnan(secondary).any():
            raise InputError(
                f"In '{data.table.name}', the secondary variable is missing at "
                f"{points._listed(np.flatnonzero(np.isnan(secondary)))}. Fill it in."
            )
        return points, looked_up(points.coordinates, secondary)

    def _trimmed(self, values: np.ndarray) -> np.ndarray:
        low, high = self.parameters.trimming
        return (values < low) | (values >= high)

    def _within_limits(self, values: np.ndarray) -> np.ndarray:
        return np.where(self._trimmed(values), np.nan, values)

    def _gridded(self) -> Covariate:
        given = self.parameters
        data = read_data_file(self.project.named(given.gridded, "the gridded file"))
        values = self._within_limits(
            data.column(given.gridded_column.integer(0, "the column"), required=False)
        )
        if len(values) != len(self.nodes):
            raise given.gridded.error(
                f"this file has {len(values):,} rows, but the grid has {len(self.nodes):,} nodes. "
                "Give the grid's own."
            )
        values = self._flipped(values)

        def at(places: np.ndarray) -> np.ndarray:
            layers = (
                np.rint((places[:, 2] - given.first[2]) / given.sizes[2]).astype(int)
                if places.shape[1] == 3
                else 0
            )
            return values[layers * len(given.grid) + given.grid.locate(places)]

        return Covariate(at)

    def _hydraulic_terms(self) -> list[Term]:
        terms = []
        if self.wells:
            terms.append(Term(Kind.WELLS, "", WellCones(self.wells)))
        if self.segments:
            ends = np.array([each.ends for each in self.segments])
            strengths = np.array([each.value for each in self.segments])
            terms.append(Term(Kind.LINES, "", Lines(ends[:, :2], ends[:, 2:], strengths)))
            if len({each.flag for each in self.segments}) > 1:
                self._monitor.warn(
                    "The segments of 2DSINK.DAT have different flags, but all get one coefficient, "
                    "with their values as strengths."
                )
        return terms

    def _surface(self, secondary: Covariate | None, variant: Variant) -> MovingSurface:
        given, drift = self.parameters, Drift()
        outside = (
            []
            if secondary is None
            else [Term(Kind.RASTER, self.data.name(given.data.secondary), secondary, self._at_data)]
        )
        if self.simple:
            level = Covariate(lambda places: np.full(len(places), given.mean))
            variant = variant._replace(mean=outside[0] if outside else Term(Kind.RASTER, "", level))
        else:
            drift = Drift(given.monomials, [*self._terms, *outside])
        # KT3D wants more data than the drift has terms.
        least = max(
            given.search.min_points,
            1 if self.simple else len(drift.monomials) + len(drift.terms) + 1,
        )
        if least > min(given.search.max_points, len(self.points)):
            raise InputError(
                f"An estimate needs {least} data, but there are {len(self.points):,}, and the search takes "
                f"{given.search.max_points} at most. Change the least or most data, or use less drift."
            )
        design = Design(Measurements(self.points), drift, self._monitor)
        return MovingSurface(
            design, given.variogram, replace(given.search, min_points=least), variant, self._monitor
        )
