"""Initial conditions from particles in Gadget's HDF5 format."""

import h5py
import numpy as np
import pytest

from comparing import differences, results
from phanes.constants import GRAVITATION, KM, MPC, SOLAR_MASS
from phanes.outputs import last_snapshot
from phanes_tools import runner
from phanes_tools.tables import read_csv

BRIEF = {"time.max_steps": 0, "output.redshifts": [], "analysis.products": [], "chemistry.solver": "none"}
MATTER = 0.31 * 3 * (100 * KM / MPC) ** 2 / (8 * np.pi * GRAVITATION) * (10 * MPC) ** 3 / (1e10 * SOLAR_MASS)
SHARE = 0.049 / 0.31
K, AMPLITUDE = 2 * np.pi / 10, 0.01
PACE = 100 * np.sqrt(0.31 * 50)  # a H f, in km/s per Mpc/h


def wave(side, offset):
    """Zel'dovich's wave along the diagonal of x and y, in Gadget's units."""
    q = (np.indices((side,) * 3).reshape(3, -1).T + offset) * 10 / side
    shift = AMPLITUDE * np.sin(K * (q[:, :1] + q[:, 1:2])) * [1, 1, 0]
    return {"Coordinates": q + shift, "Velocities": shift * PACE * np.sqrt(50)}


def write(directory, gas=True, files=1, length=1, header=None, scales=None, side=12):
    """The dark matter has a MassTable, and the gas its own Masses."""
    types = {1: wave(side, 0)}
    if gas:
        types[0] = {**wave(side, 0.5), "Masses": np.full(side**3, SHARE * MATTER / side**3)}
    scales = {"Coordinates": length, **(scales or {})}
    attributes = {
        "BoxSize": 10.0 * length,
        "Time": 0.02,
        "Redshift": 49.0,
        "Omega0": 0.31,
        "HubbleParam": 0.677,
        "MassTable": [0, (1 - gas * SHARE) * MATTER / side**3 * scales.get("Masses", 1), 0, 0, 0, 0],
        "NumPart_Total": np.uint32([gas * side**3, side**3, 0, 0, 0, 0]),
        "NumFilesPerSnapshot": files,
    }
    directory.mkdir(exist_ok=True)
    for number in range(files):
        with h5py.File(directory / (f"ics.{number}.hdf5" if files > 1 else "ics.hdf5"), "w") as file:
            file.create_group("Header").attrs.update({**attributes, **(header or {})})
            for kind, datasets in types.items():
                for name, values in datasets.items():
                    if len(rows := np.split(values, [0, 700][: files - 1])[number]):  # the first file has none
                        file[f"PartType{kind}/{name}"] = rows * scales.get(name, 1)
    source = {"initial_conditions.source": "gadget", "initial_conditions.file": directory / "ics.hdf5"}
    return {**BRIEF, **source, "mesh.cells": side, "mesh.size": "10 Mpc/h", "time.start_redshift": 49}


@pytest.mark.parametrize("gas, cells, length", [(True, 12, 1), (False, 12, 1000), (True, 29, 1000), (False, 8, 1)])
def test_the_gas_has_the_wave_of_its_particles_on_any_mesh(run, tmp_path, gas, cells, length):
    state = last_snapshot(run("first_stars", {**write(tmp_path, gas, length=length), "mesh.cells": cells}))
    x, y, _ = (np.indices((cells,) * 3) + 0.5) * 10 / cells
    window = (np.sinc(1 / 12) ** 2 * np.sinc(1 / cells)) ** 2  # of the triangular cloud and the cell, along two axes
    contrast = state["density"] / state.mean_gas_density() - 1
    expected = -2 * AMPLITUDE * K * np.cos(K * (x + y)) * window
    assert abs(contrast.mean()) < 1e-9
    # The lattice's aliases add most where particles lie on the cells' corners: cos(x) / sinc(x)^5 = 1.023, x = pi / 12.
    assert np.sum(contrast * expected) / np.sum(expected**2) == pytest.approx(1, abs=0.025)
    assert np.abs(contrast - expected).max() < 0.25 * expected.max()
    window *= np.cos(np.pi / cells) ** 2  # to the faces and back
    assert state["velocity_x"] / (KM * AMPLITUDE * PACE) == pytest.approx(np.sin(K * (x + y)) * window, abs=0.03)
    dark = wave(12, 0)
    assert state["particle_position_y"] == pytest.approx(dark["Coordinates"][:, 1] % 10)
    assert state["particle_velocity_x"] == pytest.approx(dark["Velocities"][:, 0] * KM / np.sqrt(50))
    assert state["particle_mass"].sum() == pytest.approx((1 - SHARE) * MATTER * 1e10 * SOLAR_MASS / 0.677)


def test_the_bits_are_the_same_from_several_files_on_any_ranks(run, tmp_path):
    steps = {"time.max_steps": 3, "mesh.cells": [14, 9, 16], "mesh.size": "[10 Mpc/h, 10 Mpc/h, 10 Mpc/h]"}
    expected = results(run("first_stars", {**write(tmp_path / "one"), **steps}))
    several = {**write(tmp_path / "several", files=3), **steps}
    assert differences(run("first_stars", several, ranks=4), expected) == []
    several["initial_conditions.file"] = tmp_path / "several/ics.2.hdf5"
    assert differences(run("first_stars", several), expected) == []
    (tmp_path / "several/ics.1.hdf5").unlink()
    with pytest.raises(RuntimeError, match="ics.1.hdf5 is missing"):
        run("first_stars", several, ranks=2)


def test_a_mesh_that_does_not_fit_the_lattice_earns_a_warning(tmp_path):
    options = runner.overrides({**write(tmp_path), "mesh.cells": 16, "output.directory": tmp_path / "out"})
    said = runner.phanes("run", runner.PARAMS / "first_stars.yaml", *options)
    assert "12 particles along a side" in said.stdout + said.stderr


def test_without_gas_in_the_run_its_particles_are_dark_matter(run, tmp_path):
    settings = {**write(tmp_path), "cosmology.omega_baryon": 0, "chemistry.solver": ""}
    masses = last_snapshot(run("first_stars", settings))["particle_mass"]
    assert len(masses) == 2 * 12**3 and masses.sum() == pytest.approx(MATTER * 1e10 * SOLAR_MASS / 0.677)


def test_units_that_the_header_states_are_taken(run, tmp_path):
    units = {"UnitLength_in_cm": MPC / 10, "UnitMass_in_g": SOLAR_MASS, "UnitVelocity_in_cm_per_s": 100.0}
    stated = write(tmp_path / "stated", length=10, header=units, scales={"Masses": 1e10, "Velocities": 1e3})
    found, usual = (last_snapshot(run("first_stars", settings)) for settings in (stated, write(tmp_path / "usual")))
    for name in ("density", "particle_mass", "particle_velocity_x"):
        assert found[name] == pytest.approx(usual[name], rel=1e-8, abs=0)


@pytest.mark.parametrize(
    "file, settings, cause",
    [
        ({"length": 1 / 0.677}, {}, "free of h"),
        ({"length": 1e6}, {}, "must be in Mpc/h or kpc/h"),
        ({}, {"mesh.size": "10 kpc/h"}, "mesh.size looks wrong by a factor of 1000"),
        ({}, {"time.start_redshift": 99}, "time.start_redshift = 49"),
        ({}, {"cosmology.omega_baryon": 0.04}, "cosmology.omega_baryon = 0.049"),
        ({"header": {"BoxSize": 1e4}}, {}, "Coordinates go from"),
        ({"header": {"NumPart_Total": [1728, 2000]}}, {}, "NumPart_Total of 2000 for PartType1"),
        ({"scales": {"Masses": 1e10}}, {}, "look like Msun/h"),
        ({"scales": {"Masses": 1 / 0.677}}, {}, "look like 1e10 Msun,"),
        ({"scales": {"Velocities": 50**-0.5}}, {}, "look like peculiar velocities"),
        ({"scales": {"Velocities": 1e3}}, {}, "look like m/s"),
        ({"scales": {"Velocities": np.nan}}, {}, "row 0 of PartType0"),
    ],
)
def test_wrong_units_are_refused_by_name(tmp_path, file, settings, cause):
    options = runner.overrides({**write(tmp_path, **file), **settings, "output.directory": tmp_path / "out"})
    said = runner.phanes("run", runner.PARAMS / "first_stars.yaml", *options, status=2).stderr
    assert cause in said and "ics.hdf5" in said and not (tmp_path / "out").exists()


def test_monofonics_file_has_its_published_values(shared, tmp_path):
    settings = {
        **BRIEF,
        "cosmology": "{omega_matter: 0.3099, omega_baryon: 0.04889, omega_lambda: 0.6901, hubble: 0.67742}",
        "mesh": "{cells: 32, size: 100 Mpc/h}",
        "time.start_redshift": 50,
        "initial_conditions": f"{{source: gadget, file: {shared / 'samples/ics/monofonic_gadget.hdf5'}}}",
        "output.directory": tmp_path,
    }
    said = runner.phanes("run", runner.PARAMS / "first_stars.yaml", *runner.overrides(settings))
    assert "warning" not in (said.stdout + said.stderr).lower()
    history, state = read_csv(tmp_path / "history.csv"), last_snapshot(tmp_path)
    masses = np.array([history["gas_mass"][0], history["dark_matter_mass"][0]]) * 0.67742 / (1e10 * SOLAR_MASS)
    assert masses == pytest.approx([1356823, 7243512], rel=1e-6)
    velocities = np.array([state[f"particle_velocity_{axis}"] for axis in "xyz"])
    assert velocities.std() / KM * np.sqrt(51) == pytest.approx(388.169, rel=1e-5)
