"""Stands in for PEST in the current folder: drive_pest.py check | run | calibrate.

It uses pyemu for PEST's files and SciPy to estimate, and prints its findings as JSON.
"""

import json
import subprocess
import sys

import numpy as np
import pyemu
from scipy.optimize import least_squares

case = pyemu.Pst("case.pst")
parameters, observations, free = case.parameter_data, case.observation_data, case.adj_par_names


def simulate():
    case.write_input_files()
    subprocess.run([sys.executable, *case.model_command[0].split()[1:]], check=True)
    return case.process_output_files().obsval[case.obs_names]


def residuals(logs):
    parameters.loc[free, "parval1"] = 10**logs
    return ((simulate() - observations.obsval) * observations.weight).to_numpy(float)


def check():
    case.sanity_checks()
    templates = {
        name for file in case.template_files for name in pyemu.pst_utils.parse_tpl_file(file)
    }
    read = [
        name for file in case.instruction_files for name in pyemu.pst_utils.parse_ins_file(file)
    ]
    prior = pyemu.Cov.from_uncfile("prior.unc")
    assert templates == set(case.par_names)
    assert read == case.obs_names
    assert sorted(prior.row_names) == sorted(free)
    equations = case.prior_information.equation.tolist() if case.nprior else []
    values = {name: float(value) for name, value in parameters.parval1.items()}
    for equation in equations:  # Each must hold at the start.
        left, right = (
            side.replace("log(", "").replace(")", "").split() for side in equation.split("=")
        )
        terms = [
            np.log10(values[name]) if "log(" in equation else values[name] for name in left[2::4]
        ]
        assert set(left[2::4]) <= set(free)
        assert np.isclose(terms[0] - sum(terms[1:]), float(right[0]))
    with open("case.pst") as file:
        counts = [int(word) for word in file.readlines()[3].split()]
    assert counts == [
        case.npar,
        case.nobs,
        len(case.parameter_groups),
        case.nprior,
        len(set(case.obs_groups + case.prior_groups)),
    ]
    return {
        "variances": dict(zip(prior.row_names, prior.as_2d.diagonal().tolist())),
        "equations": equations,
        "weights": case.prior_information.weight.tolist() if case.nprior else [],
        "mode": case.control_data.pestmode,
    }


def calibrate():
    start, lower, upper = np.log10(
        parameters.loc[free, ["parval1", "parlbnd", "parubnd"]].to_numpy(float).T
    )
    best = least_squares(residuals, start, bounds=(lower, upper), diff_step=1e-3, xtol=1e-3)
    return dict(zip(free, (10**best.x).tolist()))


def run():
    return {"simulated": simulate().to_dict(), "measured": observations.obsval.to_dict()}


print(json.dumps({"check": check, "run": run, "calibrate": calibrate}[sys.argv[1]]()))
