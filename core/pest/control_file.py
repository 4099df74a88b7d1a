"""PEST's control, template and instruction files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .observations import Observation
from .parameters import Parameter
from .regularisation import Equation

_FIELD = 23  # Wide enough for every digit.


class Case(NamedTuple):
    """`templates` maps each to the file that it writes, and `instructions` each to the one it reads."""

    parameters: Sequence[Parameter]
    observations: Sequence[Observation]
    equations: Sequence[Equation]
    templates: Mapping[str, str]
    instructions: Mapping[str, str]
    command: str


def pilot_point_text(
    names: Sequence[str], places: np.ndarray, zones: Sequence[int], values: Sequence[object]
) -> str:
    rows = zip(names, places.tolist(), zones, values)
    return "".join(
        f"{name:<12} {x:17.6f} {y:17.6f} {zone:4d} {value}\n" for name, (x, y), zone, value in rows
    )


def template_text(
    names: Sequence[str], places: np.ndarray, zones: Sequence[int], parameters: Sequence[str]
) -> str:
    return "ptf ~\n" + pilot_point_text(
        names, places, zones, [f"~{name:^{_FIELD}}~" for name in parameters]
    )


def instruction_text(observations: Sequence[Observation], words_before: int) -> str:
    """For a file with one line for each observation."""
    return "pif ~\n" + "".join(f"l1 {'w ' * words_before}!{each.name}!\n" for each in observations)


def control_text(case: Case) -> str:
    parameters, observations, equations = case.parameters, case.observations, case.equations
    weighted = sum(each.weight > 0 for each in observations)
    groups = _parameter_groups(parameters)
    observation_groups = dict.fromkeys(
        [*(each.group for each in observations), *map(_group, equations)]
    )
    counts = (
        len(parameters),
        len(observations),
        len(groups),
        len(equations),
        len(observation_groups),
    )
    sections = {
        "control data": [
            f"restart {'regularisation' if equations and weighted else 'estimation'}",
            " ".join(map(str, counts)),
            f"{len(case.templates)} {len(case.instructions)} double point 1 0 0",
            "10.0 -3.0 0.3 0.03 10",
            "10.0 10.0 0.001",
            "0.1",
            f"{30 if weighted else 0} 0.005 4 4 0.005 4",
            "0 0 0",
        ],
        "singular value decomposition": [
            "1",
            f"{sum(not each.fixed for each in parameters)} 5.0E-7",
            "0",
        ],
        "parameter groups": groups,
        "parameter data": [_parameter(each) for each in parameters],
        "observation groups": list(observation_groups),
        "observation data": [
            f"{o.name:<20} {o.value:20.13E} {o.weight:14.7E} {o.group}" for o in observations
        ],
        "model command line": [case.command],
        "model input/output": [
            f"{a} {b}" for a, b in (*case.templates.items(), *case.instructions.items())
        ],
        "prior information": [_equation(number, each) for number, each in enumerate(equations, 1)],
    }
    if equations and weighted:
        # Weights are one over the errors, so a fit within the errors has one unit for each.
        sections["regularisation"] = [
            f"{weighted:.1f} {1.05 * weighted:.2f} 0.1",
            "1.0 1.0E-10 1.0E10",
            "1.3 0.01 1",
        ]
    blocks = ("\n".join([f"* {title}", *lines]) for title, lines in sections.items() if lines)
    return "\n".join(["pcf", *blocks, "++parcov(prior.unc)", ""])


def _parameter_groups(parameters: Sequence[Parameter]) -> list[str]:
    """A value that is not logged may pass through 0, so its increment has a floor."""
    floors: dict[str, float] = {}
    for each in parameters:
        floor = 0.0 if each.lower > 0 or each.upper < 0 else 1e-3 * (each.upper - each.lower)
        floors[each.group] = max(floors.get(each.group, 0.0), floor)
    return [
        f"{name:<12} relative 0.015 {floor:.6E} switch 2.0 parabolic"
        for name, floor in floors.items()
    ]


def _parameter(each: Parameter) -> str:
    kind = "fixed" if each.fixed else "log" if each.log else "none"
    numbers = " ".join(f"{number:20.13E}" for number in (each.value, each.lower, each.upper))
    limit = "factor" if each.log else "relative"
    return f"{each.name:<12} {kind:<5} {limit} {numbers} {each.group} 1.0 0.0 1"


def _group(equation: Equation) -> str:
    return "regul_value" if equation.second is None else "regul_diff"


def _equation(number: int, equation: Equation) -> str:
    terms = (each for each in (equation.first, equation.second) if each is not None)
    left = " - ".join(
        f"1.0 * log({each.name})" if each.log else f"1.0 * {each.name}" for each in terms
    )
    return f"prior{number} {left} = {equation.value:.13E} {equation.weight:.7E} {_group(equation)}"
