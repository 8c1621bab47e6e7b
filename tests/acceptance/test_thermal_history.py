"""Heating by species and by density, and reionization at one redshift or in patches."""

import shutil

import h5py
import mean_gas
import numpy as np
import pytest

from comparing import differences, results
from nesting import cells, own_fields, refine
from phanes.constants import BOLTZMANN, HYDROGEN_MASS
from phanes.outputs import exposed_cells, last_snapshot, snapshots
from phanes_tools import runner
from phanes_tools.tables import read_csv

START = 20, 10, 2e-4
BOX = {
    "mesh.cells": 2,
    "time.start_redshift": START[0],
    "initial_conditions": f"{{sigma8: 0, temperature: {START[1]} K, electron_fraction: {START[2]}}}",
    "analysis.products": [],
}
PATCHY = {
    "mesh.cells": 16,
    "time.start_redshift": 30,
    "time.end_redshift": 5.5,
    "hydro.advection": "van_leer",
    "radiation": "{background: late, reionization: {redshift: 7, duration: 2, heat: 2e4 K}}",
    "analysis.products": [],
}


@pytest.fixture
def table(tmp_path):
    """A smooth background that ionizes H near z = 9 and He+ near z = 4, and the settings for it."""
    z = np.linspace(0, 12, 25)
    hydrogen, helium = 1e-12 / (1 + (z / 5) ** 8), 1e-14 / (1 + (z / 2.5) ** 12)
    rates = np.array([hydrogen, 0.6 * hydrogen, helium])
    rows = np.c_[np.log10(1 + z), rates.T, rates.T * [4, 7, 25] * mean_gas.EV]
    np.savetxt(tmp_path / "rates.txt", rows)
    return mean_gas.rates_of(rows), {"radiation.background": "table", "radiation.table": tmp_path / "rates.txt"}


def worst_error(directory, rates, **model):
    history = read_csv(directory / "history.csv")
    errors = history["mean_temperature"] / mean_gas.temperatures(history["redshift"], rates, START, **model) - 1
    return np.abs(errors[history["redshift"] < 8]).max()


@pytest.mark.parametrize(
    "settings, model",
    [
        ({"radiation.heating_scale": "{HI: 0.5, HeI: 2, HeII: 1.5}"}, {"heating": [0.5, 2, 1.5]}),
        ({"radiation.heating_scale": 2, "radiation.heating_scale.HeII": 0}, {"heating": [2, 2, 0]}),
        ({"radiation.reionization.redshift": 7}, {"reionization": 7}),
        *(
            (
                {"radiation.reionization": f"{{redshift: {z}, heat: 2e4 K}}", "chemistry": chemistry},
                {"reionization": z, "heat": 2e4},
            )
            for z, chemistry in [
                (7, "{solver: bdf}"),
                (6.1, "{solver: rosenbrock, species: 12}"),
                (6.55, "{solver: cvode, species: 9}"),
            ]
        ),
    ],
)
def test_mean_gas_follows_an_independent_solver(run, table, settings, model):
    assert worst_error(run("lyman_alpha", {**BOX, **table[1], **settings}), table[0], **model) < 0.02


def test_late_heats_as_its_published_table_does(run, shared):
    rows = np.loadtxt(shared / "samples/uvb/cholla_puchwein2019.txt")
    rates = mean_gas.rates_of(np.c_[np.log10(1 + rows[:, 0]), rows[:, 1::2], rows[:, 2::2] * mean_gas.EV])
    directory = run("lyman_alpha", {**BOX, "radiation.background": "late", "time.end_redshift": 2})
    assert worst_error(directory, rates) < 0.02
    assert "Puchwein" in (directory / "citations.txt").read_text()


def test_reionized_gas_keeps_the_rates_at_which_the_background_is_first_strong_enough(run, table):
    rates, settings = table
    first = 5 * (1e-12 / 1e-13 - 1) ** (1 / 8)
    reionization = {"radiation.reionization": "{redshift: 11, heat: 3e4 K, least_rate: 1e-13 s^-1}"}

    def held(z):
        return np.where([1, 1, 0, 1, 1, 0], rates(min(z, first)), rates(z))

    assert worst_error(run("lyman_alpha", {**BOX, **settings, **reionization}), held, reionization=11, heat=3e4) < 0.02


def test_each_cell_has_its_own_density_and_redshift(run, table, tmp_path):
    """The box is so large that no gas moves."""
    rates, settings = table
    overdensity = np.broadcast_to(np.array([0.2, 1, 1.8])[:, None, None], (3, 2, 4))
    redshifts = np.array([[[7.03, 5.2]]])  # coarser than the mesh
    density = overdensity * mean_gas.MEAN_DENSITY * 21**3
    with h5py.File(tmp_path / "map.h5", "w") as file:
        file["any_name"] = redshifts
    rest = (
        "mesh: {cells: [3, 2, 4], size: 10 Gpc}\ntime: {start_redshift: 20, end_redshift: 3}\n"
        "gravity: {enabled: false}\nchemistry: {species: 6}\n"
        "output: {redshifts: [7, 6, 5.1, 4]}\n"
        "radiation: {heating_slope: -0.7, reionization: {file: map.h5, heat: 1.5e4 K}}\n"
    )
    grains = {f"particle_{kind}_{axis}": [0.0] for kind in ("position", "velocity") for axis in "xyz"}
    fields = {"density": density, "pressure": density * BOLTZMANN * 10 / (HYDROGEN_MASS / 0.82)}
    file = own_fields(tmp_path, rest, fields, {**grains, "particle_mass": [1e50]})
    states = snapshots(run(file, settings, ranks=2))
    for cell in [(0, 0, 1), (2, 1, 2), (1, 0, 3)]:
        delta = overdensity[cell]
        expected = mean_gas.temperatures(
            [state.redshift for state in states], rates, START, delta, delta**-0.7, redshifts[0, 0, cell[2] // 2], 1.5e4
        )
        found = np.array([state["temperature"][cell] for state in states])
        assert found == pytest.approx(expected, rel=0.02, abs=0.1)


def test_a_zone_takes_the_same_controls(run, table):
    rates, settings = table
    nuclei = 3 * 0.76 * mean_gas.MEAN_DENSITY / HYDROGEN_MASS
    zone = {
        "problem": f"{{mode: expanding, redshift: 20, temperature: 10 K, hydrogen_density: {nuclei * 21**3} cm^-3}}",
        "problem.fractions.HII": START[2],
        "time.end": "2 Gyr",
        "radiation": "{heating_slope: 0.5, heating_scale: {HeII: 2}, reionization: {redshift: 7, heat: 2e4 K}}",
    }
    rows = read_csv(run("minihalo_zone", {**zone, **settings}) / "zone.csv")
    redshifts = (rows["n_H"] / nuclei) ** (1 / 3) - 1
    expected = mean_gas.temperatures(redshifts, rates, START, 3, np.array([1, 1, 2]) * 3**0.5, 7, 2e4)
    assert rows["temperature"] == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("heat", ["2e4 K", ""])
def test_patches_follow_the_asked_history_and_late_ones_are_hotter(run, heat):
    moments = [8.05, 7.8, 7.4, 7, 6.5, 6.1, 5.95]
    settings = {**PATCHY, "radiation.reionization.heat": heat, "output.redshifts": [30, *moments]}
    first, *states, last = snapshots(run("lyman_alpha", settings))
    ionized = [state["H_p1_fraction"].mean() / 0.76 for state in states]
    assert ionized == pytest.approx(np.clip((8 - np.array(moments)) / 2, 0, 1), abs=0.01)

    # Battaglia et al. (2013), by NumPy.
    k = 2 * np.pi * np.sqrt(sum(np.meshgrid(*[np.fft.fftfreq(16, 10 / 16) ** 2] * 3)) + 1e-9)
    window = 3 * (np.sin(k) - k * np.cos(k)) / k**3 / (1 + k / 0.185) ** 0.564
    window[8] = window[:, 8] = window[:, :, 8] = 0
    order = np.fft.ifftn(np.fft.fftn(first["density"]) * window).real.ravel().argsort()
    redshift = last["reionization_redshift"]
    assert redshift.ravel()[order] == pytest.approx(np.linspace(6, 8, order.size), abs=2e-3)

    contrast = last["density"] / last.mean_gas_density()
    near_mean = np.abs(np.log(contrast)) < 0.3
    early, late = (np.median(last["temperature"][near_mean & part]) for part in (redshift > 7.5, redshift < 6.5))
    assert late > 1.2 * early


def test_patches_have_the_same_bits_on_any_ranks_and_from_any_checkpoint(run, tmp_path):
    settings = {**PATCHY, "mesh.cells": [10, 9, 12], "time.max_expansion": 0.1, "radiation.heating_slope": -0.5}
    settings |= {"checkpoint.every_steps": 5, "checkpoint.keep": 9, "time.end_redshift": 6.3}
    directory = run("lyman_alpha", settings, threads=2)
    expected = results(directory)
    assert differences(run("lyman_alpha", settings, ranks=3), expected) == []
    assert 6.3 < read_csv(directory / "history.csv")["redshift"][15] < 8
    runner.phanes("restart", directory / "checkpoint_000015.h5", "--set", "checkpoint.keep=20")
    assert differences(directory, expected) == []

    # Another history branches off before its first cell is lit, and a snapshot serves as the file of redshifts.
    other = run("lyman_alpha", {**settings, "radiation.reionization.duration": 0, "time.max_steps": 10})
    copy = shutil.copytree(other, tmp_path / "copy")
    changes = {"radiation.reionization.duration": 2, "time.max_steps": ""}
    runner.phanes("restart", other / "checkpoint_000010.h5", *runner.overrides(changes))
    changes = {
        "radiation.reionization": "",
        "radiation.reionization.file": last_snapshot(directory).path,
        "radiation.reionization.heat": "2e4 K",
        "time.max_steps": "",
    }
    runner.phanes("restart", copy / "checkpoint_000010.h5", *runner.overrides(changes))
    for branch in (other, copy):
        assert np.array_equal(last_snapshot(branch)["temperature"], last_snapshot(directory)["temperature"])


@pytest.mark.parametrize("grids", [refine((0.25, 0.5)), {"mesh.adapt": "{max_level: 1, mass_factor: 2}"}])
def test_finer_grids_are_reionized_with_the_root(run, grids):
    last = last_snapshot(run("lyman_alpha", {**PATCHY, **grids, "time.end_redshift": 7.3, "time.max_expansion": 0.05}))
    read = cells if "mesh.refine" in grids else exposed_cells
    _, sizes, protons, redshift = read(last, "H_p1_fraction", "reionization_redshift")
    fine = sizes < sizes.max()
    assert 0.05 < np.mean(redshift[fine] > 7.3) < 0.98
    assert np.mean((protons[fine] > 0.38) == (redshift[fine] > 7.3)) > 0.97
    assert last["H_p1_fraction"].mean() / 0.76 == pytest.approx(0.35, abs=0.02)


@pytest.mark.parametrize(
    "settings, cause",
    [
        ({"radiation.reionization": "{heat: 2e4 K}"}, "reionization.redshift is missing"),
        ({"radiation.reionization": "{redshift: 7, file: map.h5}"}, "Leave one of them out"),
        ({"radiation.reionization.redshift": 7, "chemistry.coupling": "split"}, "needs coupled"),
        ({"radiation.reionization.file": "absent.h5"}, "absent.h5"),
        ({"radiation.reionization.file": "flat.h5"}, "(nx, ny, nz)"),
        ({"radiation.reionization.file": "two.h5"}, "It has a, b"),
        ({"radiation.reionization.file": "nan.h5"}, "must be a redshift"),
        ({"radiation.reionization": "{redshift: 7, duration: 1}"}, "the initial gas is uniform"),
        ({"radiation.heating_scale": "{HeIII: 1}"}, "Did you mean radiation.heating_scale.HeII"),
    ],
)
def test_mistakes_are_refused_by_name(tmp_path, settings, cause):
    cube = np.ones((2, 2, 2))
    for name, datasets in {"flat": {"z": cube[0]}, "two": {"a": cube, "b": cube}, "nan": {"z": cube * np.nan}}.items():
        with h5py.File(tmp_path / f"{name}.h5", "w") as file:
            file.update(datasets)
    options = runner.overrides({**BOX, **settings, "output.directory": "out"})
    assert cause in runner.phanes("run", runner.PARAMS / "lyman_alpha.yaml", *options, status=2, cwd=tmp_path).stderr
    assert not (tmp_path / "out").exists()


def test_neutral_gas_is_opaque_and_the_ridge_is_that_of_heated_patches(run):
    settings = {**PATCHY, "mesh.size": "3 Mpc/h", "time.end_redshift": 7, "analysis.products": "[phase]"}
    directory = run("lyman_alpha", {**settings, "analysis.redshifts": [7]})
    with h5py.File(directory / "phase_z7.h5") as phase:  # all heated gas had 2e4 K within the last 130 Myr
        assert 1.2e4 < phase.attrs["ridge_T0"] < 2.1e4 and abs(phase.attrs["ridge_gamma"] - 1) < 0.3
    unlit = {"radiation": "{background: late, reionization: {redshift: 6}}", "analysis.products": "[spectra]"}
    with h5py.File(run("lyman_alpha", {**settings, **unlit, "analysis.redshifts": [7]}) / "spectra_z7.h5") as spectra:
        assert spectra.attrs["mean_flux"] < 1e-6
