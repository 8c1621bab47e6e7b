"""Zoom initial conditions, `phanes zoom`, and analysis across levels."""

import numpy as np
import pytest
from nesting import cells, levels, refine
from planting import analyze, nearest_image

from phanes.outputs import last_snapshot
from phanes_tools import runner
from phanes_tools.runner import phanes
from phanes_tools.tables import read_csv

START = {
    "mesh.cells": 16,
    "mesh.size": "2 Mpc/h",
    "time.max_steps": 0,
    "analysis.products": "[]",
    "output.redshifts": "[]",
}


def positions(snapshot):
    return np.transpose([snapshot[f"particle_position_{name}"] for name in "xyz"])


def test_a_nested_level_starts_as_the_uniform_run_does(run):
    uniform = last_snapshot(run("first_stars", {**START, "mesh.cells": 32}))
    root, nested = levels(last_snapshot(run("first_stars", {**START, **refine(([0.25, 0.5, 0], [0.5, 0.5, 1]))})))
    for field in ("density", "temperature", "velocity_z"):
        assert np.array_equal(nested[field], uniform[field][8:24, 16:, :])
    masses = root["particle_mass"] / uniform["particle_mass"][0]
    assert np.array_equal(root["particle_index"], np.arange(len(masses)))
    assert masses.sum() == pytest.approx(32**3, rel=1e-12)
    light = np.isclose(masses, 1)
    assert light.sum() == 19 * 19 * 32
    distances = nearest_image(positions(root)[light][::50, None] - positions(uniform), 2)
    assert np.abs(distances).sum(axis=2).min(axis=1).max() < 1e-12


def test_lattices_of_two_masses_leave_a_uniform_universe_at_rest(run):
    grids = refine((0.25, 0.5), (0.375, 0.25))
    still = {"initial_conditions.sigma8": 0, "time.max_steps": "", "time.end_redshift": 49, "chemistry.solver": "none"}
    end = last_snapshot(run("first_stars", {**START, **grids, **still}))
    # Where lattices meet, their clouds leave a double layer of mass, which stirs only the nearest cells.
    contrast = np.abs(levels(end)[-1]["density"] / end.mean_gas_density() - 1)
    assert contrast.max() < 0.02 and contrast[4:-4, 4:-4, 4:-4].max() < 1e-6


def test_local_noise_keeps_the_long_waves_and_has_the_power_of_the_short_ones(run):
    settings = {**START, "mesh.cells": 24, "initial_conditions.order": 1, **refine((0.25, 0.5), (0.3125, 0.375))}
    spectra = []
    for widest in (256, 24):
        density = levels(last_snapshot(run("first_stars", {**settings, "initial_conditions.widest_grid": widest})))[2]
        window = np.prod(np.meshgrid(*[np.hanning(36)] * 3), axis=0)
        spectra.append(np.fft.fftn((density["density"] / density.mean_gas_density() - 1) * window))
    waves = np.max(np.abs(np.meshgrid(*[np.fft.fftfreq(36, 1 / 36)] * 3)), axis=0)
    true, local = (spectrum[waves <= 2] for spectrum in spectra)
    assert np.linalg.norm(local - true) < 0.1 * np.linalg.norm(true)
    for band in ((waves > 3) & (waves <= 8), waves > 10):
        true, local = (np.linalg.norm(spectrum[band]) for spectrum in spectra)
        print("local over true", local / true)
        assert local == pytest.approx(true, rel=0.12)


def test_a_shift_moves_the_whole_pattern(run):
    plain, shifted = (
        last_snapshot(run("first_stars", {**START, "initial_conditions.shift": shift}))["density"]
        for shift in ("", [0.25, -0.125, 0])
    )
    assert shifted == pytest.approx(np.roll(plain, (4, -2), axis=(0, 1)), rel=1e-12, abs=0)


@pytest.fixture(scope="module")
def zoom(tmp_path_factory):
    """The last snapshots of a zoom and of the uniform run that has its resolution, and the zoom's directory."""
    folder = tmp_path_factory.mktemp("zoom")
    settings = {"mesh.cells": 24, "mesh.size": "0.3 Mpc/h", "time.end_redshift": 5, "time.max_expansion": 0.05}
    settings |= {"chemistry.solver": "none", "analysis.products": "[]", "output.redshifts": "[]"}
    parent = last_snapshot(runner.run(runner.PARAMS / "first_stars.yaml", folder / "parent", settings))
    phanes("zoom", parent.path, "--halo", 0, "--levels", 1, "--output", folder / "zoom.yaml", ranks=2)
    assert "heavy particles" in phanes("run", folder / "zoom.yaml").stdout
    uniform = runner.run(folder / "zoom.yaml", folder / "uniform", {"mesh.cells": 48, "mesh.refine": ""})
    return last_snapshot(folder / "zoom_output"), last_snapshot(uniform)


def test_a_zoom_has_the_halo_of_the_uniform_run(zoom):
    found, expected = (analyze("halos", snapshot.path)[0] for snapshot in zoom)
    print(found, expected, levels(zoom[0])[1].attributes["ActiveDimensions"])
    assert np.prod(levels(zoom[0])[1].attributes["ActiveDimensions"]) < 48**3 / 2
    for column in ("m200", "gas_mass"):
        assert found[column] == pytest.approx(expected[column], rel=0.1)
    assert np.linalg.norm([nearest_image(found[name] - expected[name], 0.3) for name in "xyz"]) < 0.3 / 48
    fine = levels(zoom[0])[1].attributes
    inside = np.all((positions(zoom[0]) >= fine["left_edge"]) & (positions(zoom[0]) < fine["right_edge"]), axis=1)
    heavy = zoom[0]["particle_mass"] > 1.5 * zoom[1]["particle_mass"][0]
    assert read_csv(zoom[0].path.with_name("history.csv"))["heavy_particles"][-1] == np.sum(inside & heavy) > 0
    distances = np.linalg.norm(nearest_image(positions(zoom[0])[heavy] - [found[name] for name in "xyz"], 0.3), axis=1)
    assert distances.min() > found["r200"]


def test_products_take_each_place_from_its_finest_level(zoom):
    root, nested = levels(zoom[0])
    centres, volumes, density = cells(root, "density")
    halo = analyze("halos", root.path)[0]
    radii = np.linalg.norm(nearest_image(centres - [halo[name] for name in "xyz"], 0.3), axis=1)
    assert halo["central_density"] == density[radii.argmin()]

    profile = analyze("profile", root.path, "--radius", 0.14)
    shells = np.searchsorted(profile["outer_radius"], radii)
    means = (np.bincount(shells, volumes * density) / np.bincount(shells, volumes))[:-1]
    assert profile["density"] == pytest.approx(means, rel=1e-9, abs=0)

    image = analyze("image", root.path, "--field", "density,dark_matter_density")
    assert image["density"].shape == (48, 48)
    means = image["density"].reshape(24, 2, 24, 2).mean(axis=(1, 3))
    assert means == pytest.approx(root["density"].mean(axis=2), rel=1e-12, abs=0)
    box = (0.3 * root.attributes["length_unit"]) ** 3
    assert image["dark_matter_density"].mean() * box == pytest.approx(root["particle_mass"].sum(), rel=0.01)
    image = analyze("image", root.path, "--field", "density", "--level", 1, "--slice", 0, "--axis", "x")
    assert image["density"] == pytest.approx(nested["density"][0], rel=1e-12, abs=0)


def test_zoom_refuses_what_it_cannot_do(zoom, tmp_path):
    snapshot = zoom[1].path
    assert "no halo 9999" in phanes("zoom", snapshot, "--halo", 9999, "-o", tmp_path / "z.yaml", status=2).stderr
    (tmp_path / "z.yaml").write_text("mine")
    assert "exists" in phanes("zoom", snapshot, "-o", tmp_path / "z.yaml", status=2).stderr
