"""PEST's control, template and instruction files.

Comments in capitals, such as NOPTMAX, are the names that PEST's manual gives to the values.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .observations import Observation
from .parameters import Parameter
from .regularisation import PriorEquation

_TEMPLATE_FIELD_WIDTH = 23  # Wide enough for every digit.


class PestCase(NamedTuple):
    """All that a control file states. `command` is the command line of one model run.

    `templates` maps each template file to the model input that PEST writes from it. `instructions`
    maps each instruction file to the model output that PEST reads with it.
    """

    parameters: Sequence[Parameter]
    observations: Sequence[Observation]
    equations: Sequence[PriorEquation]
    templates: Mapping[str, str]
    instructions: Mapping[str, str]
    command: str


def pilot_point_text(
    names: Sequence[str], places: np.ndarray, zones: Sequence[int], values: Sequence[object]
) -> str:
    """A pilot points file: a line for each point, with its name, x, y, zone and value."""
    rows = zip(names, places.tolist(), zones, values)
    return "".join(
        f"{name:<12} {x:17.6f} {y:17.6f} {zone:4d} {value}\n" for name, (x, y), zone, value in rows
    )


def template_text(
    names: Sequence[str], places: np.ndarray, zones: Sequence[int], parameter_names: Sequence[str]
) -> str:
    """The template of a pilot points file, with a parameter's name in place of each value."""
    fields = [f"~{name:^{_TEMPLATE_FIELD_WIDTH}}~" for name in parameter_names]
    return "ptf ~\n" + pilot_point_text(names, places, zones, fields)


def instruction_text(observations: Sequence[Observation], words_before_value: int) -> str:
    """The instruction file for a model output that has one line for each observation."""
    # l1 goes to the next line, w skips a word, and !name! reads a number.
    skips = "w " * words_before_value
    lines = (f"l1 {skips}!{observation.name}!\n" for observation in observations)
    return "pif ~\n" + "".join(lines)


def control_text(case: PestCase) -> str:
    """The control file. If no observation has a weight, it tells PEST to run the model only once."""
    weighted_count = sum(observation.weight > 0 for observation in case.observations)
    adjustable_count = sum(not parameter.fixed for parameter in case.parameters)
    regularised = bool(case.equations and weighted_count)
    mode = "regularisation" if regularised else "estimation"
    most_iterations = 30 if weighted_count else 0
    parameter_groups = _parameter_group_lines(case.parameters)
    observation_groups = _observation_groups(case)
    counts = (
        len(case.parameters),
        len(case.observations),
        len(parameter_groups),
        len(case.equations),
        len(observation_groups),
    )
    file_pairs = (*case.templates.items(), *case.instructions.items())
    sections = {
        "control data": [
            f"restart {mode}",  # RSTFLE PESTMODE
            " ".join(map(str, counts)),  # NPAR NOBS NPARGP NPRIOR NOBSGP
            # NTPLFLE NINSFLE PRECIS DPOINT NUMCOM JACFILE MESSFILE
            f"{len(case.templates)} {len(case.instructions)} double point 1 0 0",
            "10.0 -3.0 0.3 0.03 10",  # RLAMBDA1 RLAMFAC PHIRATSUF PHIREDLAM NUMLAM
            "10.0 10.0 0.001",  # RELPARMAX FACPARMAX FACORIG
            "0.1",  # PHIREDSWH
            # NOPTMAX PHIREDSTP NPHISTP NPHINORED RELPARSTP NRELPAR
            f"{most_iterations} 0.005 4 4 0.005 4",
            "0 0 0",  # ICOV ICOR IEIG
        ],
        "singular value decomposition": [
            "1",  # SVDMODE
            f"{adjustable_count} 5.0E-7",  # MAXSING EIGTHRESH
            "0",  # EIGWRITE
        ],
        "parameter groups": parameter_groups,
        "parameter data": [_parameter_line(parameter) for parameter in case.parameters],
        "observation groups": observation_groups,
        "observation data": [
            f"{name:<20} {value:20.13E} {weight:14.7E} {group}"
            for name, value, weight, group in case.observations
        ],
        "model command line": [case.command],
        "model input/output": [f"{pest_file} {model_file}" for pest_file, model_file in file_pairs],
        "prior information": [
            _equation_line(number, equation) for number, equation in enumerate(case.equations, 1)
        ],
    }
    if regularised:
        # Weights are one over the errors, so in a fit within the errors each observation adds about 1
        # to the objective function. Their number is therefore its target.
        sections["regularisation"] = [
            f"{weighted_count:.1f} {1.05 * weighted_count:.2f} 0.1",  # PHIMLIM PHIMACCEPT FRACPHIM
            "1.0 1.0E-10 1.0E10",  # WFINIT WFMIN WFMAX
            "1.3 0.01 1",  # WFFAC WFTOL IREGADJ
        ]
    blocks = ("\n".join([f"* {title}", *lines]) for title, lines in sections.items() if lines)
    return "\n".join(["pcf", *blocks, "++parcov(prior.unc)", ""])


def _observation_groups(case: PestCase) -> list[str]:
    groups = [observation.group for observation in case.observations]
    groups += [_equation_group(equation) for equation in case.equations]
    return list(dict.fromkeys(groups))


def _parameter_group_lines(parameters: Sequence[Parameter]) -> list[str]:
    """A line for each parameter group, which sets the increments for finite-difference derivatives.

    An increment is relative to the value, so it needs a floor where the bounds let that reach 0.
    """
    floors: dict[str, float] = {}
    for parameter in parameters:
        excludes_zero = parameter.lower > 0 or parameter.upper < 0
        floor = 0.0 if excludes_zero else 1e-3 * (parameter.upper - parameter.lower)
        floors[parameter.group] = max(floors.get(parameter.group, 0.0), floor)
    # PARGPNME INCTYP DERINC DERINCLB FORCEN DERINCMUL DERMTHD
    return [
        f"{name:<12} relative 0.015 {floor:.6E} switch 2.0 parabolic"
        for name, floor in floors.items()
    ]


def _parameter_line(parameter: Parameter) -> str:
    if parameter.fixed:
        transform = "fixed"
    elif parameter.log:
        transform = "log"
    else:
        transform = "none"
    change_limit = "factor" if parameter.log else "relative"
    numbers = f"{parameter.value:20.13E} {parameter.lower:20.13E} {parameter.upper:20.13E}"
    # PARNME PARTRANS PARCHGLIM PARVAL1 PARLBND PARUBND PARGP SCALE OFFSET DERCOM
    return (
        f"{parameter.name:<12} {transform:<5} {change_limit} {numbers} {parameter.group} 1.0 0.0 1"
    )


def _equation_group(equation: PriorEquation) -> str:
    return "regul_value" if equation.second is None else "regul_diff"


def _equation_line(number: int, equation: PriorEquation) -> str:
    left_side = _equation_term(equation.first)
    if equation.second is not None:
        left_side += f" - {_equation_term(equation.second)}"
    return (
        f"prior{number} {left_side} = {equation.preferred_value:.13E} {equation.weight:.7E} "
        f"{_equation_group(equation)}"
    )


def _equation_term(parameter: Parameter) -> str:
    return f"1.0 * log({parameter.name})" if parameter.log else f"1.0 * {parameter.name}"
