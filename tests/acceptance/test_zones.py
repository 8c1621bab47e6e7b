"""The reference solutions are an independent stiff solver's, with all nine species out of equilibrium."""

import io
from pathlib import Path

import numpy as np
import pytest

from phanes.constants import GRAVITATION, HYDROGEN_MASS
from phanes.outputs import last_snapshot
from phanes_tools.runner import phanes
from phanes_tools.zones import worst_errors
from phanes_tools.tables import read_csv

REFERENCE = Path(__file__).parents[1] / "reference"
CASES = ["minihalo", "expansion", "hot_equilibrium", "isobaric_cooling", "photoheating", "hm2012"]
BOUNDS = {"bdf": (0.05, 0.15), "rosenbrock": (0.01, 0.02), "cvode": (0.005, 0.005)}


def errors(run, case, settings):
    return worst_errors(run(REFERENCE / f"{case}.yaml", settings) / "zone.csv", REFERENCE / f"{case}.csv")


@pytest.mark.parametrize("solver", BOUNDS)
@pytest.mark.parametrize("case", CASES)
def test_zone_matches_the_reference(run, request, case, solver):
    settings = {"chemistry.solver": solver}
    if case == "hm2012":
        settings |= {
            "radiation.background": "table",
            "radiation.table": request.getfixturevalue("shared") / "samples/uvb/TREECOOL_hm2012",
        }
    temperature, species = errors(run, case, settings)
    print(case, solver, temperature, species)
    assert temperature < BOUNDS[solver][0] and species < BOUNDS[solver][1]


def test_the_built_in_background_is_close_to_the_table(run):
    temperature, species = errors(run, "hm2012", {"chemistry.solver": "rosenbrock"})
    assert temperature < 0.01 and species < 0.02


@pytest.mark.parametrize("solver, loose, tight", [("bdf", 0.1, 0.01), ("rosenbrock", 0.01, 0.0001)])
@pytest.mark.parametrize("case", ["minihalo", "isobaric_cooling"])
def test_fast_solvers_converge(run, case, solver, loose, tight):
    coarse, fine = (
        max(errors(run, case, {"chemistry.solver": solver, "chemistry.tolerance": tolerance}))
        for tolerance in (loose, tight)
    )
    assert fine < coarse / 4


@pytest.mark.parametrize("rates", ["modern", "abel97"])
def test_rates_match_the_reference(rates):
    expected = read_csv(REFERENCE / f"rates_{rates}.csv")
    found = read_csv(io.StringIO(phanes("rates", "--rates", rates, "--temperature", *expected["T"]).stdout))
    assert found.dtype.names == expected.dtype.names
    for name in expected.dtype.names:
        assert found[name] == pytest.approx(expected[name], rel=1e-9, abs=1e-60), name


def test_a_falling_zone_follows_its_law_and_heats_adiabatically(run):
    zone = read_csv(
        run(
            "minihalo_zone",
            {
                "problem.mode": "free_fall",
                "problem.temperature": "10 K",
                "chemistry.cooling": "none",
                "problem.steps": 3,
                "time.end": "2.5e14 s",
            },
        )
        / "zone.csv"
    )
    rate = np.sqrt(32 * GRAVITATION * 100 * HYDROGEN_MASS / 0.76 / (3 * np.pi))
    compression = (1 - rate * zone["time"] / 2) ** -2
    assert compression[-1] > 30
    assert zone["n_H"] == pytest.approx(100 * compression, rel=1e-9)
    assert zone["temperature"] == pytest.approx(10 * compression ** (2 / 3), rel=1e-3)


@pytest.mark.parametrize("solver", ["bdf", "rosenbrock", "cvode"])
def test_a_uniform_box_cools_as_an_expanding_zone_does(run, solver):
    expected = read_csv(REFERENCE / "expansion.csv")
    mean_density = 0.049 * 1.87834e-29 * 0.677**2 * 401**3 * 0.76 / HYDROGEN_MASS
    box = last_snapshot(
        run(
            "first_stars",
            {
                "mesh.cells": 4,
                "initial_conditions.sigma8": 0,
                "cosmology.omega_baryon": 0.049 * 12.4 / mean_density,
                "time.start_redshift": 400,
                "time.end_redshift": 401 * (expected["n_H"][-1] / 12.4) ** (1 / 3) - 1,
                "initial_conditions.temperature": "1090 K",
                "initial_conditions.electron_fraction": 5e-4,
                "initial_conditions.h2_fraction": 0,
                "output.redshifts": [],
                "analysis.products": [],
                "chemistry.solver": solver,
            },
        )
    )
    assert box["temperature"] == pytest.approx(expected["temperature"][-1], rel=0.005)
    assert box["El_number_density"] / expected["n_H"][-1] == pytest.approx(expected["e"][-1], rel=0.01)
    assert box["H2_p0_fraction"] / (2 * 0.76) == pytest.approx(expected["H2I"][-1], rel=0.02)
