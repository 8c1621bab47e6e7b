"""MUSIC's zooms, for Enzo and as GRAFIC files."""

import shutil

import h5py
import numpy as np
import pytest

from comparing import differences, results
from nesting import levels
from phanes.constants import KM
from phanes.outputs import last_snapshot
from phanes_tools import runner
from phanes_tools.tables import read_csv

FILE = runner.PARAMS / "first_stars.yaml"
BRIEF = {"time.max_steps": 0, "output.redshifts": [], "analysis.products": [], "chemistry.solver": "none"}
SMALL = {**BRIEF, "mesh.cells": 8, "mesh.size": "2 Mpc/h", "time.start_redshift": 49}

# Each level's first cell, in its own cells, and its size. The last does not begin on a cell of the root.
LAYOUT = [((0, 0, 0), (8, 8, 8)), ((4, 2, 4), (8, 8, 6)), ((14, 8, 12), (6, 8, 4))]
ENZO_SPEED = 122.475 * 2 * np.sqrt(0.31 * 50)


def fields_of(level):
    """The contrast, the velocity in km/s and the displacement in Mpc/h, as functions of the cells' centres."""
    first, shape = LAYOUT[level]
    centres = (np.indices(shape) + np.reshape(first, (3, 1, 1, 1)) + 0.5) * 2 / (8 << level)
    wave = np.sin(np.pi * np.roll(centres, 1, 0))
    return centres, 0.05 * wave[0] * wave[1], 3 * wave, 0.01 * wave


def write_grafic(directory):
    for level, (first, shape) in enumerate(LAYOUT):
        _, contrast, velocity, displacement = fields_of(level)
        cell = 2 / 0.677 / (8 << level)
        header = np.array(shape, "i4").tobytes()
        header += np.array([cell, *(cell * np.array(first)), 0.02, 0.31, 0.69, 67.7], "f4").tobytes()
        fields = {"deltab": contrast}
        for axis, name in enumerate("xyz"):
            fields |= {f"velb{name}": velocity[axis], f"velc{name}": velocity[axis], f"posc{name}": displacement[axis]}
        (folder := directory / f"level_{3 + level:03}").mkdir(parents=True)
        for name, values in fields.items():
            records = [header, *(plane.astype("f4").tobytes() for plane in values.T)]
            marks = [np.int32(len(record)).tobytes() for record in records]
            (folder / f"ic_{name}").write_bytes(b"".join(mark + record + mark for mark, record in zip(marks, records)))
    (directory / "ramses.nml").write_text("".join(f"initfile({n + 1})='ics/level_{3 + n:03}'\n" for n in range(3)))


def write_enzo(directory):
    directory.mkdir()
    text = "CosmologySimulationNumberOfInitialGrids  = 3\n"
    for level, (first, _) in enumerate(LAYOUT):
        _, contrast, velocity, displacement = fields_of(level)
        fields = {"GridDensity": (1 + contrast) * 0.049 / 0.31}
        for axis, name in enumerate("xyz"):
            fields[f"GridVelocities_{name}"] = fields[f"ParticleVelocities_{name}"] = velocity[axis] / ENZO_SPEED
            fields[f"ParticleDisplacements_{name}"] = displacement[axis] / 2
        for name, values in fields.items():
            with h5py.File(directory / f"{name}.{level}", "w") as file:
                file[f"{name}.{level}"] = values.T[None]
                file[f"{name}.{level}"].attrs["TopGridStart"] = np.array(first) >> level
        corner = " ".join(f"{i / (8 << level):16.10g}" for i in first)
        text += f"CosmologySimulationGridLeftEdge[{level}]       = {corner}\n" if level else ""
    (directory / "parameter_file.txt").write_text(text)


@pytest.fixture(params=["enzo", "grafic"])
def zoom(request, tmp_path):
    {"enzo": write_enzo, "grafic": write_grafic}[request.param](tmp_path / "ics")
    return {**SMALL, "initial_conditions.source": request.param, "initial_conditions.directory": tmp_path / "ics"}


def test_each_level_is_where_its_files_put_it(run, zoom):
    root = last_snapshot(run("first_stars", zoom, ranks=2))
    positions, speeds, masses = [], [], []
    for level, grid in enumerate(levels(root)):
        centres, contrast, velocity, displacement = fields_of(level)
        assert grid.attributes["left_edge"] == pytest.approx(np.array(LAYOUT[level][0]) * 2 / (8 << level))
        exposed = np.full(contrast.shape, True)
        if level < 2:
            first, shape = np.array(LAYOUT[level + 1]) // 2 - [LAYOUT[level][0], (0, 0, 0)]
            exposed[tuple(slice(i, i + n) for i, n in zip(first, shape))] = False
        assert grid["density"][exposed] / root.mean_gas_density() - 1 == pytest.approx(contrast[exposed], abs=1e-6)
        positions += [(centres + displacement).T[exposed.T]]
        speeds += [velocity.T[exposed.T]]
        masses += [np.full(exposed.sum(), 8.0**-level)]
    assert grid["velocity_y"][1:-1, 1:-1, 1:-1] / KM == pytest.approx(velocity[1][1:-1, 1:-1, 1:-1], abs=1e-5)
    for axis, name in enumerate("xyz"):
        assert root[f"particle_position_{name}"] == pytest.approx(np.concatenate(positions)[:, axis], abs=1e-6)
        assert root[f"particle_velocity_{name}"] / KM == pytest.approx(np.concatenate(speeds)[:, axis], abs=1e-5)
    in_a_cell = root.mean_gas_density() * (0.31 / 0.049 - 1) * (root.attributes["length_unit"] / 4) ** 3
    assert root["particle_mass"] == pytest.approx(np.concatenate(masses) * in_a_cell)


def test_a_zoom_has_the_same_bits_on_any_ranks_and_goes_on_without_its_files(run, zoom):
    settings = {**zoom, "time.max_steps": 6}
    expected = results(run("first_stars", settings, ranks=3))
    directory = run("first_stars", {**settings, "time.max_steps": 6, "checkpoint.every_steps": 3})
    assert differences(directory, expected) == []
    assert differences(run(directory / "parameters.yaml"), expected) == []
    shutil.rmtree(zoom["initial_conditions.directory"])
    (directory / "checkpoint_000006.h5").unlink()
    runner.phanes("run", FILE, "--resume", *runner.overrides({**settings, "output.directory": directory}))
    assert differences(directory, expected) == []


def check(settings, status=2):
    said = runner.phanes("check", FILE, *runner.overrides(settings), status=status)
    return said.stdout + said.stderr


def remove_level(directory, level):
    for path in [*directory.glob(f"*.{level}"), *directory.glob(f"level_00{3 + level}")]:
        shutil.rmtree(path) if path.is_dir() else path.unlink()


@pytest.mark.parametrize("level", [1, 2])
def test_a_missing_level_is_refused_by_name(zoom, level):
    remove_level(zoom["initial_conditions.directory"], level)
    assert f"with it level {level} of the zoom" in check(zoom)
    said = check({**zoom, "initial_conditions.levels": level - 1}, status=0)
    assert ("level 1" in said) == (level == 2) and "level 2" not in said


def test_other_mistakes_are_refused_by_name(zoom):
    assert "mesh.cells" in check({**zoom, "mesh.cells": 16})
    assert "no level 3" in check({**zoom, "initial_conditions.levels": 3})
    first = "{corner: [0.25, 0.125, 0.25], size: [0.5, 0.5, 0.375]}"
    assert f"begin it with {first}" in check({**zoom, "mesh.refine": "[{corner: 0.25, size: 0.5}]"})
    more = {**zoom, "initial_conditions.levels": 1, "mesh.refine": f"[{first}, {{corner: 0.375, size: 0.125}}]"}
    assert check(more, status=0).count("with lighter particles") == 1
    directory = zoom["initial_conditions.directory"]
    if zoom["initial_conditions.source"] == "enzo":
        (directory / "parameter_file.txt").unlink()
        assert "its place needs MUSIC's parameter_file.txt" in check(zoom)
    remove_level(directory, 0)
    assert any(cause in check(zoom) for cause in ("lacks the zoom's level 0", "zoom's patch"))


def test_musics_own_zoom_has_its_published_values_and_the_mass_of_the_box(run, shared):
    settings = {
        **BRIEF,
        "cosmology": "{omega_matter: 0.3111, omega_baryon: 0.04896, omega_lambda: 0.6889, hubble: 0.6766}",
        "mesh": "{cells: 32, size: 1 Mpc/h}",
        "time.start_redshift": 99,
        "initial_conditions": f"{{source: enzo, directory: {shared / 'samples/ics/music_nested'}}}",
    }
    directory = run("first_stars", settings)
    root = last_snapshot(directory)
    contrasts = [grid["density"] / root.mean_gas_density() - 1 for grid in levels(root)]
    assert [c[3, 7, 12] for c in contrasts] == pytest.approx([-0.153460, -0.007884, 0.119826], abs=2e-6)
    assert contrasts[2].std() == pytest.approx(0.131573, abs=1e-6)
    assert [c.std() for c in contrasts[:2]] == pytest.approx([0.092521, 0.110259], abs=1e-3)  # covered cells are means
    assert len(root["particle_mass"]) == 3 * 32**3 - 2 * 16**3
    history = read_csv(directory / "history.csv")
    gas = root.mean_gas_density() * root.attributes["length_unit"] ** 3
    in_files = 0
    for level in range(3):  # each is the central eighth of the last, and only roughly its mean there
        with h5py.File(shared / f"samples/ics/music_nested/GridDensity.{level}") as file:
            density = file[f"GridDensity.{level}"][0].astype(float) * 0.3111 / 0.04896
        in_files += (density.sum() - (level < 2) * density[8:24, 8:24, 8:24].sum()) / (32 << level) ** 3
    assert history["gas_mass"][0] / gas == pytest.approx(in_files, rel=1e-6) and abs(in_files - 1) < 1e-3
    assert history["dark_matter_mass"][0] == pytest.approx(gas * (0.3111 / 0.04896 - 1), rel=1e-9)
