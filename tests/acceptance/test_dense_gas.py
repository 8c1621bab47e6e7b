"""Dense gas and deuterium on the mesh."""

import shutil

import numpy as np
import pytest

from comparing import differences, results
from nesting import cells, own_fields, refine
from phanes.constants import HYDROGEN_MASS
from phanes.outputs import last_snapshot, snapshots
from phanes_tools.runner import SCHEMES, overrides, phanes
from phanes_tools.tables import read_csv

BOLTZMANN = 1.380649e-16
LENGTH = 1e13  # cm, which sound crosses long before the gas reacts
DENSITY = 1e-18


def molecular_box(directory, compression, velocity, temperature, molecules, rest):
    """Along x, and adiabatic. `molecules` is the part of the hydrogen that is in H2."""
    particles = 0.76 * (1 - molecules / 2) + 0.06
    fields = {
        "density": DENSITY * compression,
        "pressure": DENSITY * compression / HYDROGEN_MASS * particles * BOLTZMANN * temperature,
        "velocity_x": velocity,
        "H2_p0_fraction": 0.76 * molecules + 0 * compression,
    }
    text = f"mesh: {{cells: [{len(compression)}, 1, 1], size: {LENGTH} cm}}\n"
    text += "chemistry: {rates: dense, cooling: none}\n"
    return own_fields(directory, text + rest, {name: values[:, None, None] for name, values in fields.items()})


def gamma_of(temperature, molecules):
    v, h2, particles = 6100 / temperature, 0.38 * molecules, 0.76 * (1 - molecules / 2) + 0.06
    return 1 + particles / (1.5 * particles + h2 * (1 + v**2 * np.exp(v) / np.expm1(v) ** 2)), particles


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("temperature, molecules", [(1000, 1), (1000, 0.5), (2000, 1)])
def test_sound_has_the_speed_that_gamma_gives(run, tmp_path, scheme, temperature, molecules):
    gamma, particles = gamma_of(temperature, molecules)
    speed = np.sqrt(gamma * particles * BOLTZMANN * temperature / HYDROGEN_MASS)
    phase = 2 * np.pi * (np.arange(128) + 0.5) / 128
    wave = 1e-4 * np.cos(phase)
    rest = f"time: {{end: {LENGTH / speed} s}}\nhydro: {{scheme: {scheme}}}"
    file = molecular_box(tmp_path, 1 + wave, speed * wave, temperature * (1 + wave) ** (gamma - 1), molecules, rest)
    end = last_snapshot(run(file))
    assert end["gamma"] == pytest.approx(gamma, rel=1e-4)
    assert end["temperature"] == pytest.approx(temperature, rel=1e-3)
    mode = np.mean(end["density"].ravel() / DENSITY * np.exp(-1j * phase))
    assert abs(np.angle(mode)) / (2 * np.pi) < 1e-3
    assert abs(mode) == pytest.approx(0.5e-4, rel=0.03)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_shock_in_molecular_gas_meets_the_jump_conditions(run, tmp_path, scheme):
    one, inflow = np.ones(400), 5e5
    file = molecular_box(tmp_path, one, -inflow * one, 200, 1, f"time: {{end: 6e7 s}}\nhydro: {{scheme: {scheme}}}")
    end = last_snapshot(run(file, {"mesh.boundaries.x": "[reflecting, inflow]"}))
    density, pressure, temperature = (np.median(end[name][40:120]) for name in ("density", "pressure", "temperature"))
    ahead = end["pressure"][-1, 0, 0]

    def energy(kelvin):
        return BOLTZMANN * kelvin / HYDROGEN_MASS * (1.5 * 0.44 + 0.38 * (1 + 6100 / kelvin / np.expm1(6100 / kelvin)))

    squeeze = 1 / DENSITY - 1 / density
    assert temperature > 1400
    assert (pressure - ahead) * squeeze == pytest.approx(inflow**2, rel=0.01)
    assert energy(temperature) - energy(200) == pytest.approx((pressure + ahead) / 2 * squeeze, rel=0.02)


WEB = {
    "mesh.cells": 16,
    "mesh.size": "0.05 Mpc/h",
    "time.end_redshift": 14,
    "time.max_expansion": 0.05,
    "chemistry.species": 12,
    "chemistry.rates": "dense",
    "analysis.products": [],
    "output.redshifts": [],
    "checkpoint.every_steps": 25,
    "checkpoint.keep": 100,
}


def deuterium_per_hydrogen(snapshot):
    _, _, *fractions = cells(snapshot, "D_p0_fraction", "D_p1_fraction", "HD_p0_fraction")
    return sum(fraction / mass for fraction, mass in zip(fractions, (2, 2, 3))) / 0.76


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {**SCHEMES["classic"], "chemistry.solver": "rosenbrock", **refine((0.25, 0.5))},
        {"chemistry.rates": "modern", **refine((0.25, 0.5))},
        {"chemistry.solver": "cvode", "mesh.cells": 5},
    ],
)
def test_deuterium_is_conserved_with_the_same_bits_on_any_ranks_and_across_a_restart(run, tmp_path, changes):
    alone = run("first_stars", WEB | changes)
    end = last_snapshot(alone)
    assert deuterium_per_hydrogen(end) == pytest.approx(2.5e-5, rel=1e-12, abs=0)
    assert end["HD_p0_fraction"].max() > 1e-9
    mass = read_csv(alone / "history.csv")["deuterium_mass"]
    assert mass == pytest.approx(mass[0], rel=1e-12)
    expected = results(alone)
    for ranks, threads in ((1, 2), (3, 1)):
        assert differences(run("first_stars", WEB | changes, ranks=ranks, threads=threads), expected) == []
    copy = shutil.copytree(alone, tmp_path / "copy")
    phanes("restart", copy / "checkpoint_000025.h5", ranks=2)
    assert differences(copy, expected) == []


def test_thin_gas_cools_much_as_it_does_with_the_modern_rates(run):
    dense, modern = (last_snapshot(run("first_stars", WEB | {"chemistry.rates": set})) for set in ("dense", "modern"))
    assert dense["temperature"] == pytest.approx(modern["temperature"], rel=0.15)


def test_the_solver_may_change_at_a_restart(run):
    directory = run("first_stars", WEB | {"mesh.cells": 5})
    before = last_snapshot(directory)["HD_p0_fraction"]
    phanes("restart", directory / "checkpoint_000025.h5", *overrides({"chemistry.solver": "cvode"}), "--overwrite")
    assert last_snapshot(directory)["HD_p0_fraction"] == pytest.approx(before, rel=0.1)


@pytest.mark.parametrize("solver", ["bdf", "rosenbrock"])
def test_a_blast_in_a_protostellar_core_needs_no_cvode_and_has_the_same_bits(run, tmp_path, solver):
    hot = np.ones((12, 10, 9))
    hot[4:7, 4:7, 3:6] = 4
    fields = {"density": 1e-9 + 0 * hot, "pressure": 65 * hot, "H2_p0_fraction": 0.75 + 0 * hot}
    text = f"""mesh: {{cells: [12, 10, 9], size: 1e14 cm}}
time: {{end: 1e8 s}}
chemistry: {{rates: dense, species: 12, solver: {solver}}}
output: {{times: [0 s]}}"""
    file = own_fields(tmp_path, text, fields)
    alone = run(file)
    first, end = snapshots(alone)
    assert first["pressure"] == pytest.approx(65 * hot, rel=1e-9)
    assert end["H2_p0_fraction"].min() < 0.7 and end["temperature"].max() < 3000
    assert read_csv(alone / "history.csv")["cvode_cells"].max() == 0
    assert deuterium_per_hydrogen(end) == pytest.approx(2.5e-5, rel=1e-12, abs=0)
    assert differences(run(file, ranks=3), results(alone)) == []
