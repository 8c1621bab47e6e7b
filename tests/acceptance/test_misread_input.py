"""Parameter files, tables and fields that could be misread are read rightly, refused, or warned of."""

import shutil
import time

import h5py
import numpy as np
import pytest

from nesting import own_fields
from phanes.constants import GRAVITATION, KM, MPC
from phanes.outputs import last_snapshot
from phanes_tools import runner
from phanes_tools.tables import read_csv

INPUTS = runner.ROOT / "tests/inputs"
BOX = "problem: {type: cosmological}\nmesh: {cells: 4, size: 1 Mpc/h}\ntime: {start_redshift: 12, end_redshift: 11}\n"
ZONE = "problem: {type: one_zone, hydrogen_density: 1e-5 cm^-3, temperature: 100 K, redshift: 3, steps: 3}\n"
ZONE += "time: {end: 30 Myr}\n"


@pytest.fixture
def check(tmp_path):
    def complaints(text, *settings, status=0, command="check"):
        (tmp_path / "run.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
        arguments = [word for setting in settings for word in ("--set", setting)]
        return runner.phanes(command, "run.yaml", *arguments, status=status, cwd=tmp_path).stderr

    return complaints


def test_a_key_is_given_once_in_a_set_and_the_last_set_wins(check, run):
    assert "mesh.cells is given twice" in check(BOX, "mesh={cells: 8, cells: 4}", status=2)
    assert "given twice" in check(BOX, "mesh={boundaries.x: periodic, boundaries: {x: periodic}}", status=2)
    assert list(last_snapshot(run("sod", {"mesh": "{cells: [8, 1, 1]}", "mesh.cells": [4, 1, 1]})).cells) == [4, 1, 1]


def test_merge_keys_follow_yaml(run, tmp_path):
    (tmp_path / "run.yaml").write_text(
        "problem:\n  type: shock_tube\n  left: &gas {density: 3 g/cm^3, pressure: 5 erg/cm^3}\n"
        "  right: {density: 2 g/cm^3, <<: [*gas, {pressure: 7 erg/cm^3}]}\n"
        "mesh: {<<: {cells: [2, 1, 1], size: 1 cm}}\ntime: {end: 1 s, max_steps: 0}"
    )
    state = last_snapshot(run(tmp_path / "run.yaml"))
    assert [*state["density"].ravel(), *state["pressure"].ravel()] == pytest.approx([3, 2, 5, 5])


@pytest.mark.parametrize(
    "key, advice",
    [
        ("cosmology.mnu", "The keys there are omega_matter,"),
        ("cosmology.x", "The keys there are omega_matter,"),
        ("feedback", "The keys there are problem,"),
        ("stars.mass", "See phanes params"),
        ("cosmology.omega_m", "Did you mean cosmology.omega_matter?"),
        ("cosmology.sigma_8", "Did you mean initial_conditions.sigma8?"),
    ],
)
def test_only_a_near_key_is_suggested(check, key, advice):
    assert advice in check(BOX, f"{key}=1", status=2)


def test_lists_and_keys_have_bounds(check):
    fields = ",".join(["density"] * 3000)
    assert "32 are the most" in check(BOX, "analysis.products=[image]", f"analysis.image_fields=[{fields}]", status=2)
    said = runner.phanes("analyze", "image", "a.h5", "-o", "a.png", "--field", fields, status=2).stderr
    assert "32 are the most" in said
    assert "10000 are the most" in check(BOX + f"output: {{redshifts: {[11] * 10001}}}", status=2)
    assert "longer than 200" in check(BOX + "a" * 300 + ": 1", status=2)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16-le", "utf-16-be"])
def test_encodings_give_the_same_path(check, tmp_path, encoding):
    text = ("\ufeff" if "16" in encoding else "") + ZONE + "output:\u00a0{directory: \u201ccafé\U0001f30c\u201d}\r\n"
    check(text.encode(encoding), command="run")
    assert (tmp_path / "café\U0001f30c/zone.csv").exists()


def test_other_encodings_are_refused_outside_comments(check):
    assert check(f"# café\n{BOX}".encode("latin-1")) == ""
    said = check(f"{BOX}output: {{directory: café}}".encode("latin-1"), status=2)
    assert "run.yaml:4: 'caf\ufffd' has a byte" in said


@pytest.mark.parametrize("filler", [" ", "\t", ",", "\n", "1 ", "a\n", "\xe9"])
def test_a_table_takes_time_in_proportion_to_its_size(check, tmp_path, filler):
    (tmp_path / "t.txt").write_text("0 1e-13 1e-13 1e-15 1e-24 1e-24 1e-26\n1" + filler * 2_000_000 + "2", "latin-1")
    began = time.monotonic()
    assert "t.txt:2" in check(BOX, "radiation={background: table, table: t.txt}", status=2)
    assert time.monotonic() - began < 20  # a quadratic search takes hours


@pytest.mark.parametrize(
    "settings, idle",
    [
        (
            "chemistry: {species: 6}\n"
            "radiation: {background: constant, rates: {k27: 1e-10 s^-1}, self_shielding: [HI]}",
            ["radiation.rates.k27", "radiation.self_shielding"],
        ),
        ("chemistry: {species: 6, cooling: [h2]}\nradiation: {self_shielding: [H2I]}", ["shielding", "cooling"]),
        ("radiation: {self_shielding: [H2I, HI]}", ["H2I has", "HI has"]),
        ("chemistry: {rates: abel97, cooling: [h2, h2_formation]}", ["h2_formation has"]),
        ("radiation: {background: power_law, j21: 0, slope: 2, heating_scale: 2}", ["heating_scale", "slope"]),
        ("initial_conditions: {sigma8: 0, seed: 4}", ["seed"]),
        ("radiation: {background: power_law, j21: 1, self_shielding: [H2I, HI]}", []),
    ],
)
def test_each_idle_key_earns_a_warning(check, settings, idle):
    lines = check(BOX + settings).splitlines()
    assert len(lines) == len(idle)
    assert all(key in line and "has no effect" in line for key, line in zip(idle, lines))


def test_the_defaults_that_a_run_writes_are_not_idle(check, tmp_path):
    assert check(ZONE + "chemistry: {species: 6}\nradiation: {background: constant}", command="run") == ""
    assert runner.phanes("check", tmp_path / "output/parameters.yaml").stderr == ""


@pytest.mark.parametrize("problem", [BOX, ZONE], ids=["mesh", "zone"])
@pytest.mark.parametrize(
    "settings, count",
    [
        ("radiation: {background: hm2012, self_shielding: [HI]}", 1),
        ("radiation: {background: constant, rates: {k20: 1e-12 s^-1}}", 1),
        ("radiation: {background: hm2012, lyman_werner: [[20, 0], [30, 1]]}", 1),
        ("radiation: {background: hm2012, lyman_werner: 1}", 0),
        ("radiation: {background: hm2012}\nchemistry: {species: 6}", 0),
        ("radiation: {background: constant, rates: {k20: 1e-12 s^-1, k27: 1e-12 s^-1}}", 0),
        ("radiation: {background: power_law, j21: 1}", 0),
    ],
)
def test_a_background_that_spares_h2_earns_one_warning(check, problem, settings, count):
    assert check(problem + settings, command="run").count("destroys H2") == count


def test_a_table_spares_h2_only_where_it_shines(check):
    table = f"radiation: {{background: table, table: {INPUTS / 'cholla_rates.txt'}}}"  # up to z = 6
    assert ["destroys H2" in check(problem + table) for problem in (BOX, ZONE)] == [False, True]


def test_chollas_layout_heats_as_treecools(run, tmp_path):
    (tmp_path / "run.yaml").write_text(ZONE + "radiation: {background: table}")
    np.savetxt(tmp_path / "short.txt", np.loadtxt(INPUTS / "cholla_rates.txt")[:3])  # z could pass for log10(1 + z)
    for table in (INPUTS / "cholla_rates.txt", INPUTS / "same_as_treecool.txt", tmp_path / "short.txt"):
        rows = read_csv(run(tmp_path / "run.yaml", {"radiation.table": table}) / "zone.csv")
        assert rows["temperature"][-1] == pytest.approx(21228, rel=1e-4)


def test_heating_in_the_other_layouts_unit_is_refused(check, tmp_path):
    cholla, treecool = (np.loadtxt(INPUTS / name) for name in ("cholla_rates.txt", "same_as_treecool.txt"))
    treecool[:, 4:] /= 1.602e-12
    cholla[:, 2::2] *= 1.602e-12
    for rows in (treecool, cholla, np.c_[cholla, cholla[:, 2]]):
        np.savetxt(tmp_path / "t.txt", rows)
        assert "a heating rate is too" in check(ZONE, "radiation={background: table, table: t.txt}", status=2)


def write_grafic_level(directory, cell, offset):
    directory.mkdir(parents=True)
    header = np.array([44, 4, 4, 4], "i4").tobytes()
    header += np.array([cell / 0.677, *[offset * cell / 0.677] * 3, 1 / 13, 0.31, 0.69, 67.7], "f4").tobytes()
    for name in ("deltab", "velcx", "velcy", "velcz"):
        (directory / f"ic_{name}").write_bytes(header + np.array([44, *[64, *[0] * 16, 64] * 4], "i4").tobytes())


@pytest.mark.parametrize("offset, has_parent, status", [(6, False, 2), (0, True, 2), (0, False, 0), (-2, False, 0)])
def test_a_grafic_patch_is_no_box(check, tmp_path, offset, has_parent, status):
    write_grafic_level(tmp_path / "level_003", 0.25, offset)
    if has_parent:
        write_grafic_level(tmp_path / "level_002", 0.5, 0)
    said = check(BOX, "initial_conditions={source: grafic, directory: level_003}", status=status)
    assert ("zoom's patch" in said) == (status == 2)


@pytest.mark.parametrize("level, status", [(0, 0), (1, 2), (2, 2)])
def test_a_patch_of_musics_for_enzo_is_no_box(check, shared, tmp_path, level, status):
    for source in (shared / "samples/ics/music_nested").glob(f"*.{level}"):
        with h5py.File(shutil.copyfile(source, tmp_path / source.stem), "r+") as file:
            file.move(source.name, source.stem)
    settings = "cosmology={omega_matter: 0.3111, omega_lambda: 0.6889, hubble: 0.6766}", "time.start_redshift=99"
    said = check(BOX, *settings, "mesh.cells=32", "initial_conditions={source: enzo, directory: .}", status=status)
    assert ("zoom's patch" in said) == (status == 2)


def plane_wave(directory, **factors):
    """Zel'dovich's wave at z = 9 in 10 Mpc/h, with some fields multiplied by factors."""
    critical = 3 * (67.7 * KM / MPC) ** 2 / (8 * np.pi * GRAVITATION)
    q = (np.indices((8, 8, 8)) + 0.5) / 8 * 10
    shift = 0.2 * np.sin(2 * np.pi * q[0] / 10)
    speed = shift * 100 * KM * np.sqrt(0.31 * 10)
    density = 0.049 * critical * 1e3 * (1 - 0.04 * np.pi * np.cos(2 * np.pi * q[0] / 10))
    fields = {"density": density, "pressure": density * 1e9, "velocity_x": speed}
    fields["particle_mass"] = np.full(512, (0.31 - 0.049) * critical * (10 / 8 * MPC / 0.677) ** 3)
    for axis, name in enumerate("xyz"):
        fields[f"particle_position_{name}"] = (q[axis] + shift * (axis == 0)).ravel() + factors.get("offset", 0)
        fields[f"particle_velocity_{name}"] = speed.ravel() * (axis == 0)
    for name in fields:
        fields[name] = fields[name] * factors.get(name.removesuffix("_x").removesuffix("_y").removesuffix("_z"), 1)
    particles = {name: fields.pop(name) for name in list(fields) if name.startswith("particle")}
    rest = "mesh: {cells: 8, size: 10 Mpc/h}\ntime: {start_redshift: 9, end_redshift: 8, max_steps: 0}"
    return own_fields(directory, rest, fields, particles)


@pytest.mark.parametrize(
    "factors, cause",
    [
        ({"particle_position": 1 / 0.677}, "looks like Mpc"),
        ({"particle_position": 0.1}, "comoving Mpc/h"),
        ({"particle_position": 1e3}, "comoving Mpc/h"),
        ({"density": 1e-3}, "looks comoving"),
        ({"density": 1e3}, "g/cm^3"),
        ({"density": 1e27}, "proper cgs"),
        ({"pressure": 1e20}, "sound speed"),
        ({"velocity": 1e-5}, "looks like km/s"),
        ({"velocity": 1e5}, "speed of light"),
        ({"particle_velocity": 1e-5}, "looks like km/s"),
        ({"particle_mass": 1 / 2e33}, "particle_mass"),
        ({"particle_mass": 0.677}, "g/h"),
    ],
)
def test_fields_in_other_units_are_refused(tmp_path, factors, cause):
    said = runner.phanes("run", plane_wave(tmp_path, **factors), status=2, ranks=2, cwd=tmp_path).stderr
    assert said.count(cause) == 1


@pytest.mark.parametrize("factors", [{}, {"offset": 3}, {"offset": -5}, {"velocity": 0, "particle_velocity": 0}])
def test_fields_in_the_right_units_pass_in_silence(tmp_path, factors):
    said = runner.phanes("run", plane_wave(tmp_path, **factors), cwd=tmp_path)
    assert "warning" not in (said.stdout + said.stderr).lower()
