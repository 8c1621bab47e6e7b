"""The default scheme and the sharpened force with other options. test_paper.py has them against exact answers."""

import numpy as np
import pytest

from nesting import own_fields
from phanes.outputs import last_snapshot, snapshots
from phanes_tools import boxes, flows
from phanes_tools.runner import PARAMS, overrides, phanes
from phanes_tools.tables import read_csv
from planting import centres

SMALL_BOX = {**boxes.ADIABATIC, "mesh.cells": 16, "mesh.size": "16 Mpc/h"}
NESTED = {"mesh.refine": "[{corner: 0.25, size: 0.5}]"}


@pytest.mark.parametrize(
    "settings",
    [
        {"hydro.advection": "ppa"},
        {"hydro.advection": "donor_cell"},
        {"mesh.smallest_cell": "1e-3 cm"},
        {"mesh.refine": "[{corner: [0.4, 0, 0], size: [0.3, 1, 1]}]"},
    ],
    ids=str,
)
def test_a_strong_shock_has_its_jump_with_other_methods_and_grids(run, settings):
    """Cold gas at a speed of 1 meets a wall. Behind the shock the density is 4 and the pressure 4/3."""
    gas = "{density: 1 g/cm^3, pressure: 6e-5 erg/cm^3, velocity: -1 cm/s}"
    wall = {"problem.left": gas, "problem.right": gas, "mesh.boundaries.x": "[reflecting, inflow]"}
    end = last_snapshot(
        run("sod", {**wall, "mesh.cells": [400, 1, 1], "hydro.gamma": 5 / 3, "time.end": "2.7 s", **settings})
    )
    behind = (end.centres() > 0.1) & (end.centres() < 0.8)
    assert end["density"].ravel()[behind].mean() == pytest.approx(4, rel=0.01)
    assert end["pressure"].ravel()[behind].mean() == pytest.approx(4 / 3, rel=0.01)


@pytest.mark.parametrize("advection", ["van_leer", "ppa"])
@pytest.mark.parametrize("speed, cells", [(0.3, (16, 16)), (0, (6, 6, 6)), (1, (6, 6, 6))])
def test_noise_does_not_grow_in_more_dimensions_near_the_longest_step(tmp_path, advection, speed, cells):
    assert flows.noise_growth(tmp_path, speed, {"hydro.advection": advection, "time.courant": 0.9}, cells) < 1


@pytest.mark.parametrize("settings", [NESTED, {"hydro.advection": "ppa"}], ids=str)
def test_cold_gas_stays_cold_with_chemistry_and_other_options(tmp_path, settings):
    inviscid = boxes.cold_gas_temperature(tmp_path, {**settings, "hydro.viscosity": 0})
    assert boxes.cold_gas_temperature(tmp_path, settings) == pytest.approx(inviscid, rel=0.05)


def test_the_adiabatic_sheet_does_not_depend_on_the_stretching(run):
    """A Lagrangian code puts its shock at 6e-3 Mpc."""
    settings = {"chemistry.solver": "none", "mesh.cells": [300, 1, 1], "mesh.smallest_cell": "1e-5 Mpc"}
    end = last_snapshot(run("pancake", {**settings, "hydro.mean_weight": 1.22}))
    fastest_fall = np.argmin(np.diff(end["velocity_x"].ravel()))
    assert end["x"].ravel()[fastest_fall] * end.comoving_cm / 3.0857e24 == pytest.approx(6e-3, rel=0.1)


@pytest.mark.parametrize("cells, smallest", [(300, "1e-5 Mpc"), (2048, "")])
def test_the_pancake_stays_on_its_adiabat_on_fine_cells(tmp_path, cells, smallest):
    """Here the Hubble flow across a cell is far below the sound speed, and no longer keeps the energy return off."""
    sheet = boxes.Pancake(tmp_path, cells, {"mesh.smallest_cell": smallest, "time.end_redshift": 4.8})
    print(sheet.worst_off_adiabat(sheet.early), sheet.worst_off_adiabat(sheet.late))
    assert sheet.worst_off_adiabat(sheet.early) < 0.02 and sheet.worst_off_adiabat(sheet.late) < 0.02


def test_a_cold_hypersonic_wave_stays_on_its_adiabat(tmp_path):
    x = flows.centres(256)
    wave = {"density": 1 + 0 * x, "pressure": 6e-7 + 0 * x, "velocity_x": np.sin(2 * np.pi * x)}
    end = flows.evolve(tmp_path, wave, 0.1, {})  # it breaks at 0.16
    assert np.abs(np.log10(end["pressure"] / 6e-7 / end["density"] ** (5 / 3))).max() < 0.1


def test_the_sharpened_force_keeps_the_momentum_of_gas_and_particles(run):
    def momenta(state):
        gas = state["density"] * (state.size[0] * state.comoving_cm / (1 + state.redshift) / 16) ** 3
        parts = (gas * state["velocity_x"]).ravel(), state["particle_mass"] * state["particle_velocity_x"]
        return np.concatenate(parts) / (1 + state.redshift)

    start, end = map(momenta, snapshots(run("first_stars", {**SMALL_BOX, "output.redshifts": [49]})))
    assert abs(end.sum() - start.sum()) < 1e-3 * np.abs(end).sum()
    dark = last_snapshot(run("first_stars", {**SMALL_BOX, "cosmology.omega_baryon": 0}))["particle_velocity_x"]
    assert abs(dark.sum()) < 1e-9 * np.abs(dark).sum()


def test_the_history_and_a_snapshot_show_the_same_heat(run):
    directory = run("blast", {"mesh.cells": 16})
    thermal = last_snapshot(directory)["pressure"].mean() * 1.5
    assert read_csv(directory / "history.csv")["thermal_energy"][-1] == pytest.approx(thermal, rel=1e-12)


@pytest.mark.parametrize(
    "file, key, cause",
    [("blast", "hydro.conserve_energy", "always returns"), ("sod", "gravity.sharpen", "there is no gravity")],
)
def test_a_key_without_effect_is_named(file, key, cause):
    warning = phanes("check", PARAMS / f"{file}.yaml", *overrides({key: "false"})).stderr
    assert key in warning and cause in warning


@pytest.mark.parametrize("first, second", [("classic", "second_order"), ("second_order", "classic")])
def test_a_change_of_scheme_at_a_restart_neither_drops_nor_repeats_any_force(run, tmp_path, first, second):
    """A long sound wave starts from rest, so its speed grows in proportion to the time."""
    wave = 1e-6 * np.cos(2 * np.pi * centres((512, 1, 1), 1)[..., 0])
    text = "mesh: {cells: [512, 1, 1], size: 1 cm}\nchemistry: {solver: none}\ntime: {end: 1 s, max_steps: 2}"
    file = own_fields(tmp_path, text, {"density": 1 + wave, "pressure": 0.6 + wave})
    directory = run(file, {"hydro.scheme": first})
    changes = overrides({"hydro.scheme": second, "time.max_steps": 4})
    phanes("restart", directory / "checkpoint_000002.h5", *changes)
    end = last_snapshot(directory)
    assert end["velocity_x"].max() == pytest.approx(1e-6 * np.sin(2 * np.pi * end.time), rel=1e-3)
