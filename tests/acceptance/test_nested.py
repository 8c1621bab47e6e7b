"""The coupling of nested grids, against exact solutions and conservation laws."""

import itertools

import numpy as np
import pytest
from comparing import differences, results
from nesting import cells, levels, own_fields, refine
from scipy.special import erfc
from test_hydro import SOD, tube

from phanes import exact
from phanes.constants import GRAVITATION, MPC
from phanes.outputs import Snapshot, last_snapshot, snapshots
from phanes_tools.runner import PARAMS, overrides, phanes
from phanes_tools.tables import read_csv

VELOCITIES = ["velocity_x", "velocity_y", "velocity_z"]
TWO_LEVELS = refine(([0.25, 0, 0.5], [0.5, 0.375, 0.5]), ([0.375, 0.0625, 0.625], 0.25))
STATIC = "mesh: {cells: 16, size: 1 cm}\ntime: {end: 0.4 s}\nchemistry: {solver: none}\noutput: {times: [0 s]}\n"


def test_uniform_moving_gas_stays_uniform_through_six_levels(run, tmp_path):
    state = {"density": 2.0, "pressure": 0.3, **dict(zip(VELOCITIES, (1.0, -0.7, 0.4)))}
    file = own_fields(tmp_path, STATIC, {name: np.full((16, 16, 16), value) for name, value in state.items()})
    grids = [(0.5 - 0.25 / 2**level, 0.5 / 2**level) for level in range(6)]
    directory = run(file, {**refine(*grids), "time.end": "0.02 s"})
    history = read_csv(directory / "history.csv")
    assert history["finest_steps"][-1] > 32 * history["step"][-1]
    assert len(levels(last_snapshot(directory))) == 7
    for grid, (name, value) in itertools.product(levels(last_snapshot(directory)), state.items()):
        assert np.abs(grid[name] / value - 1).max() < 1e-13


def test_stirred_gas_keeps_its_mass_and_momentum(run, tmp_path):
    x, y, z = 2 * np.pi * (np.indices((16, 16, 16)) + 0.5) / 16
    density = np.exp(np.sin(x + y) + np.cos(z - 2 * x))
    flow = dict(zip(VELOCITIES, (1 + np.sin(x + z), np.cos(y) + np.sin(z), np.sin(x) - np.cos(z + y))))
    directory = run(own_fields(tmp_path, STATIC, {"density": density, "pressure": 0.3 * density, **flow}), TWO_LEVELS)
    totals = []
    for snapshot in snapshots(directory):
        _, volumes, densities, *velocities = cells(snapshot, "density", *VELOCITIES)
        totals.append([np.sum(volumes * densities * velocity) for velocity in (1, *velocities)])
        assert snapshot["density"].mean() == pytest.approx(totals[-1][0], rel=1e-13)
    mass, *momenta = np.subtract(*totals) / totals[0][0]
    print("momentum", momenta)
    assert abs(mass) < 1e-13
    assert np.abs(momenta).max() < 1e-3


def shock_error(snapshot, states):
    """Of the root's cells, which hold the means of finer ones."""
    places = (np.arange(16 * 256) + 0.5) / (16 * 256)
    density = exact.riemann(*states, 1.4, (places - 0.5) / snapshot.time)[0].reshape(-1, 16).mean(axis=1)
    return np.abs(snapshot["density"].ravel() - density).mean()


@pytest.mark.parametrize("grid, bound", [((0.375, 0.25), 1), ((0.625, 0.375), 1), ((0.625, 0.125), 1.05)])
def test_a_shock_leaves_and_enters_a_finer_grid(run, grid, bound):
    coarse, nested = (shock_error(last_snapshot(run("sod", settings)), SOD) for settings in ({}, refine(grid)))
    print("error over the coarse grid's", nested / coarse)
    assert nested < bound * coarse


def test_a_slow_shock_in_cold_gas_is_not_caught_at_an_interface(run):
    states = exact.Gas(1, 6e-7, 1), exact.Gas(1, 6e-7, -1)
    end = last_snapshot(run("sod", {**tube(*states), "time.end": "1.5 s", **refine((0.625, 0.375))}))
    shocked = end["density"].ravel() > 3.5
    assert end.centres()[shocked].max() == pytest.approx(0.5 + 0.2 * 1.5, abs=2 / 256)
    assert end["density"].ravel()[shocked].mean() == pytest.approx(6, rel=0.02)


def blast_error(snapshot):
    sedov = exact.Sedov(5 / 3)
    n = snapshot.cells[0]
    radii = np.sqrt(sum(np.ix_(*[((np.arange(3 * n) + 0.5) / (3 * n) - 0.5) ** 2] * 3)))
    density = np.interp(radii / sedov.radius(1, snapshot.time), sedov.radii[::-1], sedov.density[::-1], right=1)
    return np.abs(snapshot["density"] - density.reshape(n, 3, n, 3, n, 3).mean(axis=(1, 3, 5))).mean()


def test_a_blast_leaves_a_finer_grid(run):
    coarse = last_snapshot(run("blast", {"mesh.cells": 32}))
    directory = run("blast", {"mesh.cells": 32, **refine((0.25, 0.5))})
    print("blast", blast_error(last_snapshot(directory)) / blast_error(coarse))
    assert blast_error(last_snapshot(directory)) < blast_error(coarse)
    for grid, axis in itertools.product(levels(last_snapshot(directory)), range(3)):
        assert np.abs(np.flip(grid["density"], axis) / grid["density"] - 1).max() < 1e-9
    history = read_csv(directory / "history.csv")
    assert np.abs(history["kinetic_energy"] + history["thermal_energy"] - 1).max() < 0.03


def ewald(offsets):
    """The pull of a unit mass in a periodic unit box, with G = 1."""
    field = 0
    for shift in itertools.product(range(-2, 3), repeat=3):
        to_image = offsets - shift
        r = np.linalg.norm(to_image, axis=1, keepdims=True)
        field -= to_image / r**3 * (erfc(2 * r) + 4 * r / np.sqrt(np.pi) * np.exp(-4 * r**2))
        if any(shift):
            k = 2 * np.pi * np.array(shift)
            field -= 4 * np.pi * k / (k @ k) * np.exp(-(k @ k) / 16) * np.sin(offsets @ k)[:, None]
    return field


@pytest.mark.parametrize("source", [(0.503, 0.49, 0.52), (0.386, 0.5, 0.45), (0.247, 0.4, 0.6), (0.15, 0.5, 0.5)])
def test_a_point_mass_pulls_as_newton_says_on_all_levels(run, tmp_path, source):
    dice = np.random.default_rng(1)
    places = np.concatenate(
        [[source], 0.5 + dice.uniform(-1, 1, (3000, 3)) * dice.choice([0.12, 0.25, 0.5], (3000, 1))]
    )
    hubble = 1e7 / MPC
    mass = 3 * hubble**2 / (8 * np.pi * GRAVITATION) * MPC**3
    particles = {"particle_mass": np.where(np.arange(len(places)) == 0, mass, 1e-12 * mass)}
    for name, column in zip("xyz", places.T):
        particles |= {f"particle_position_{name}": column, f"particle_velocity_{name}": 0 * column}
    yaml = (
        "cosmology: {omega_matter: 1, omega_baryon: 0, omega_lambda: 0, hubble: 1}\n"
        "mesh: {cells: 32, size: 1 Mpc/h}\ntime: {start_redshift: 1e-5, end_redshift: 0}\n"
    )
    end = last_snapshot(run(own_fields(tmp_path, yaml, dark_matter=particles), refine((0.25, 0.5), (0.375, 0.25))))
    pull = np.transpose([end[f"particle_{name}"] for name in VELOCITIES])[1:] / (1e-5 / hubble)
    offsets = (places[1:] - source + 0.5) % 1 - 0.5
    newton = ewald(offsets) * GRAVITATION * mass / MPC**2
    errors = np.linalg.norm(pull - newton, axis=1) / np.linalg.norm(newton, axis=1)
    level = np.sum(np.abs(places - 0.5).max(axis=1, keepdims=True) < [0.25, 0.125], axis=1)
    far = np.linalg.norm(offsets, axis=1) > 5 / 32 / 2 ** np.minimum(level[0], level[1:])
    for n in range(3):
        chosen = far & (level[1:] == n) & (np.abs(offsets).max(axis=1) < 0.4)  # further out, the images cancel the pull
        print(n, chosen.sum(), np.sqrt(np.mean(errors[chosen] ** 2)))
        assert chosen.sum() > 100 and np.sqrt(np.mean(errors[chosen] ** 2)) < 0.05


@pytest.mark.parametrize(
    "file, settings",
    [
        (
            "first_stars",
            {
                "mesh.cells": 16,
                "mesh.size": "0.1 Mpc/h",
                "time.end_redshift": 9,
                "time.max_expansion": 0.1,
                "initial_conditions.widest_grid": 32,
                "analysis.products": "[image, halos, profile]",
                "analysis.min_particles": 5,
                **TWO_LEVELS,
            },
        ),
        (
            "blast",
            {
                "mesh.cells": [20, 12, 1],
                "time.end": "0.1 s",
                "gravity.enabled": "true",
                "hydro.advection": "ppa",
                "mesh.boundaries": "{x: [reflecting, outflow], y: periodic}",
                **refine((0, [0.6, 1, 1]), ([0, 0.25, 0], 0.5)),
            },
        ),
    ],
)
def test_the_same_bits_on_any_ranks_and_across_a_restart(run, file, settings):
    alone = run(file, settings)
    history = read_csv(alone / "history.csv")
    assert history["finest_steps"][-1] > 1.2 * history["step"][-1]
    if file == "first_stars":
        for column in ("gas_mass", "hydrogen_mass", "helium_mass"):
            assert np.ptp(history[column]) < 1e-13 * history[column][0]
    expected = results(alone)
    assert differences(run(file, settings, ranks=3), expected) == []
    halfway = run(file, {**settings, "checkpoint.every_steps": 20, "checkpoint.keep": 100}, threads=2)
    assert differences(halfway, expected) == []
    phanes("restart", halfway / "checkpoint_000020.h5", ranks=2)
    assert differences(halfway, expected) == []


@pytest.mark.parametrize(
    "grids, cause",
    [
        ("[{corner: 0.26, size: 0.5}]", "nearest faces are at 0.25 and 0.265625"),
        ("[{corner: 0.75, size: 0.5}]", "must lie inside the box"),
        ("[{corner: 0.25, size: 0.5}, {corner: 0.25, size: 0.25}]", "level 2 must keep 2 of its parent's cells"),
        ("[{corner: 0.25, sise: 0.5}]", "needs one corner and one size"),
        ("[{corner: 0.25, size: 0.5, particles: true}]", "only generated"),
    ],
)
def test_a_bad_grid_is_refused(grids, cause):
    said = phanes("check", PARAMS / "blast.yaml", *overrides({"mesh.refine": grids}), status=2).stderr
    assert "mesh.refine" in said and cause in said


def test_a_level_spans_a_thin_tube(run):
    settings = {"mesh.cells": [64, 4, 4], "mesh.refine": "[{corner: 0.25, size: 0.5}]", "time.max_steps": 2}
    assert levels(last_snapshot(run("sod", settings)))[1]["density"].shape == (64, 8, 8)


@pytest.mark.parametrize("energy_density", ["1e-30 erg/cm^3", "1e-15 erg/cm^3"])
def test_split_chemistry_keeps_uniform_gas_as_on_a_single_grid(run, energy_density):
    """Photoheating with the species held fixed depends on the length of a step, which differs from level to level."""
    settings = {
        "problem.energy_density": energy_density,
        "mesh": "{cells: [16, 1, 1], size: 1e21 cm, boundaries: {x: outflow}}",
        "time": "{end: 1e13 s, max_steps: 3}",
        "chemistry": "{coupling: split, cooling: all}",
        "radiation": "{background: constant, rates: {k20: 1e-12 s^-1}, heating: {HI: 5e-24 erg/s}}",
        "output.times": [],
    }
    refine = "[{corner: [0.25, 0, 0], size: [0.5, 1, 1]}, {corner: [0.375, 0, 0], size: [0.25, 1, 1]}]"
    expected = last_snapshot(run("radiative_shock", settings))["temperature"].mean()
    files = list(run("radiative_shock", {**settings, "mesh.refine": refine}).glob("snapshot*.h5"))
    assert len(files) == 3 and expected > 1e4
    for file in files:
        assert Snapshot(file)["temperature"] == pytest.approx(expected, rel=1e-9)
