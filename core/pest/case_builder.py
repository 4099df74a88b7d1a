"""Writes a whole PEST case into a folder, one part after another."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..geometry.locations import Locations
from ..geostats.fields.prior import PriorVariogram, covariance_matrix
from ..geostats.interpolation.estimation import interpolate
from ..geostats.interpolation.kriging import Kriging
from ..geostats.interpolation.limits import Limits
from ..geostats.overlays.overlay import Blend
from ..geostats.points import Points, Zoning
from ..modflow.model_array import write_model_array
from ..runtime.own_folder import OwnFolder
from ..runtime.running import Monitor, StageMonitor
from . import control_file, matrix_file
from .earlier_case import adopt_earlier_case
from .factor_files.header import FactorFormat, FactorHeader
from .factor_files.overlay_factors import write_and_yield_blends
from .factor_files.writer import FactorWriter
from .forward_run import script_text
from .names import check_pest_names, numbered_names
from .observations import Observation, ObservationSet, index_text
from .parameters import (
    Parameter,
    PilotPointSettings,
    pilot_point_parameters,
    structure_parameters,
    zone_numbers,
)
from .regularisation import PriorEquation, Regularisation, prior_information


class CaseBuilder:
    """Builds the case in which PEST estimates one model array from pilot points.

    Each run of the model makes the array with `aquikrig apply`, runs the user's commands, and reads
    the results with `aquikrig sample` and `aquikrig budget`. Call `add_pilot_points` first, then
    the other `add_` methods in the order in which they stand here, and `write_control_file` last.

    `cells` are the centres of the array's cells, in rows of `columns`.
    """

    def __init__(
        self, folder: OwnFolder, array_file: str, cells: Locations, columns: int, monitor: Monitor
    ) -> None:
        adopt_earlier_case(folder)
        self._folder = folder
        self._array_file = array_file
        self._cells = cells
        self._columns = columns
        self._monitor = monitor
        self._structure_parameters: list[Parameter] = []
        self._equations: list[PriorEquation] = []
        self._observations: list[Observation] = []
        self._templates: dict[str, str] = {}
        self._instructions: dict[str, str] = {}
        self._result_files: list[str] = []
        self._commands_after_model: list[list[str]] = []

    @property
    def parameters(self) -> list[Parameter]:
        return [*self._point_parameters, *self._structure_parameters]

    def add_pilot_points(
        self,
        points: Points,
        settings: PilotPointSettings,
        method: Kriging | Mapping[Hashable, Kriging],
        zones: Zoning | None = None,
    ) -> None:
        """Write the pilot points, their template and their kriging factors.

        `method` is one for all cells, or one for each zone. `zones` holds the zone of each cell.
        """
        methods = method.values() if isinstance(method, Mapping) else [method]
        self.log, *other_transforms = {kriging.log for kriging in methods}
        if other_transforms:
            raise InputError(
                "Some zones use logarithms and others do not. Give all their structures one TRANSFORM."
            )
        self._points = points
        self._point_parameters = pilot_point_parameters(points, settings, self.log)
        priors = (
            {zone: PriorVariogram(kriging.variogram) for zone, kriging in method.items()}
            if isinstance(method, Mapping)
            else PriorVariogram(method.variogram)
        )
        self._covariance = covariance_matrix(points, priors, StageMonitor(self._monitor, 0, 0.2))
        with open(self._folder.path("pilot_points.fac"), "wb") as file:
            header = FactorHeader(FactorFormat.BINARY, len(points), len(self._cells))
            interpolate(
                points,
                self._cells,
                method,
                zones=zones,
                monitor=StageMonitor(self._monitor, 0.2, 0.8),
                _on_factors=FactorWriter(file, header),
            )
        names = [parameter.name for parameter in self._point_parameters]
        self._write_points("pilot_points", points, names, zone_numbers(points), names)
        self._apply_command = [
            "apply",
            f"--factors={self._folder.name('pilot_points.fac')}",
            f"--points={self._folder.name('pilot_points.pts')}",
            f"--output={self._array_file}",
            f"--columns={self._columns}",
        ]
        if self.log:
            self._apply_command.append("--log")

    def add_limits(self, limits: Limits) -> None:
        """Hold the array within bounds, and fill the cells that no point reaches."""
        self._apply_command += [
            f"--{name}={value!r}" for name, value in vars(limits).items() if value is not None
        ]

    def add_multiplied_array(self, values: np.ndarray) -> None:
        """Make the pilot points multipliers of these values, one for each cell."""
        path = self._folder.path("multiplier.ref")
        write_model_array(path, values, self._columns, self._monitor)
        self._apply_command.append(f"--multiplier={path.name}")

    def add_structures(
        self,
        vertices: Points,
        structure_of_vertex: np.ndarray,
        names: Sequence[str] | None,
        blends: Iterator[Blend],
        effect: str = "both",
    ) -> None:
        """Lay structures over the kriged array, each with its value as one more parameter.

        Structures are numbered from 0. `effect` may let them only "raise" or "lower" the array.
        """
        first_vertices = np.unique(structure_of_vertex, return_index=True)[1]
        # Refuses values that are missing, or have no logarithm.
        vertices._complete_values(self.log)
        point_names = [parameter.name for parameter in self._point_parameters]
        names = names or numbered_names("struct", len(first_vertices), point_names)
        check_pest_names([*point_names, *names])
        parameters = structure_parameters(names, vertices.values[first_vertices], self.log)
        self._structure_parameters = parameters
        path = self._folder.path("structures.fac")
        for _ in write_and_yield_blends(
            path, FactorFormat.BINARY, blends, len(vertices), len(self._cells)
        ):
            pass  # Each block is written as it is drawn from the iterator.
        self._write_points(
            "structures",
            vertices,
            [f"v{number + 1}" for number in range(len(vertices))],
            (structure_of_vertex + 1).tolist(),
            [parameters[structure].name for structure in structure_of_vertex],
        )
        values_file = self._folder.name("structures.pts")
        self._apply_command += ["--overlay", path.name, values_file, f"--effect={effect}"]

    def add_prior(self, regularisation: Regularisation) -> None:
        """Write the prior covariance of the parameters, and form the equations of regularisation."""
        folder = self._folder
        parameters = self._point_parameters
        adjustable = [number for number, parameter in enumerate(parameters) if not parameter.fixed]
        if adjustable:
            matrix_file.write_matrix(
                folder.path("prior.mat"),
                self._covariance[np.ix_(adjustable, adjustable)],
                [parameters[number].name for number in adjustable],
                StageMonitor(self._monitor, 0.8, 1),
            )
        matrix_file.write_uncertainty(
            folder.path("prior.unc"),
            folder.name("prior.mat") if adjustable else None,
            {parameter.name: parameter.prior_deviation for parameter in self._structure_parameters},
        )
        self._equations = prior_information(
            parameters,
            self._points.coordinates,
            self._points.zones,
            self._covariance,
            self._structure_parameters,
            regularisation,
        )

    def add_observations(self, sets: Sequence[ObservationSet], grid_file: Path) -> None:
        """Write the inputs of the commands that simulate the observations, and PEST's instruction files."""
        folder = self._folder
        if not sets:
            self._add_trial_observation()
            return
        grid_copy = folder.path(f"model_grid{grid_file.suffix.lower()}")
        grid_copy.write_bytes(grid_file.read_bytes())
        folder.write("observations.csv", index_text(sets))
        for observation_set in sets:
            output = folder.name(observation_set.output_file)
            instruction_file = observation_set.output_file.replace(".out", ".ins")
            self._write_instructions(
                instruction_file,
                observation_set.observations,
                observation_set.words_before_value,
                output,
            )
            command = [*observation_set.command, f"--grid={grid_copy.name}", f"--output={output}"]
            for flag, (name, text) in observation_set.input_files.items():
                folder.write(name, text)
                command.append(f"{flag}={folder.name(name)}")
            self._commands_after_model.append(command)
            self._result_files.append(observation_set.result_file)

    def write_control_file(
        self, model_commands: Sequence[Sequence[str]], python: str = "python"
    ) -> control_file.PestCase:
        """Write forward_run.py and case.pst. The caller then finishes the folder."""
        script = script_text(
            [self._apply_command], model_commands, self._result_files, self._commands_after_model
        )
        self._folder.write("forward_run.py", script)
        case = control_file.PestCase(
            self.parameters,
            self._observations,
            self._equations,
            self._templates,
            self._instructions,
            f"{python} {self._folder.name('forward_run.py')}",
        )
        self._folder.write("case.pst", control_file.control_text(case))
        return case

    def _write_points(
        self,
        stem: str,
        points: Points,
        names: list[str],
        zones: list[int],
        parameter_names: list[str],
    ) -> None:
        """Write a file of points with their starting values, and the template that PEST fills in."""
        folder = self._folder
        places, values = points.coordinates, points.values.tolist()
        folder.write(f"{stem}.pts", control_file.pilot_point_text(names, places, zones, values))
        folder.write(
            f"{stem}.tpl", control_file.template_text(names, places, zones, parameter_names)
        )
        self._templates[folder.name(f"{stem}.tpl")] = folder.name(f"{stem}.pts")

    def _write_instructions(
        self,
        instruction_file: str,
        observations: list[Observation],
        words_before_value: int,
        output_file: str,
    ) -> None:
        self._folder.write(
            instruction_file, control_file.instruction_text(observations, words_before_value)
        )
        self._instructions[self._folder.name(instruction_file)] = output_file
        self._observations += observations

    def _add_trial_observation(self) -> None:
        self._monitor.warn(
            "There are no measurements, so the control file only tries one run. Its one observation, "
            "the array's first value, has no weight."
        )
        array = f'"{self._array_file}"' if " " in self._array_file else self._array_file
        observation = Observation("first_cell", value=0.0, weight=0.0, group="trial")
        self._write_instructions(
            "trial.ins", [observation], words_before_value=0, output_file=array
        )
