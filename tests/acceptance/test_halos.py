import numpy as np
import pytest
from planting import BARYONS, LENGTH, MASS, analyze, centres, critical_density, nearest_image, plant
from scipy.integrate import trapezoid
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.special import spherical_jn

from phanes_tools.runner import phanes
from phanes_tools.tables import read_csv

SIZE = 16.0
MEAN_DENSITY = critical_density(0) * LENGTH**3 / MASS  # (Msun/h) / (Mpc/h)^3


def directions(dice, count):
    vectors = dice.normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def groups_by_every_pair(positions, links, size):
    """The least index and the count of each group."""
    squares = sum(nearest_image(x[:, None] - x[None, :], length) ** 2 for x, length in zip(positions.T, size))
    _, labels = connected_components(coo_matrix(squares <= np.minimum.outer(links, links) ** 2), directed=False)
    _, first, counts = np.unique(labels, return_index=True, return_counts=True)
    return dict(zip(first, counts))


def test_groups_are_those_of_a_search_of_every_pair(tmp_path):
    dice = np.random.default_rng(1)
    size = np.array([16.0, 12.0, 10.0])
    # Clumps at the edge of linking, and a thread that winds through every block and round the box.
    clumps = [centre + dice.normal(size=(60, 3)) * 0.15 for centre in dice.integers(0, 4, (25, 3)) * size / 4]
    thread = np.linspace(0, 0.97, 500)[:, None] * size * [1, 2, 1] + [0, 1, 2]
    positions = dice.permutation(np.concatenate([*clumps, thread, dice.random((500, 3)) * size])) % size
    links = np.full(len(positions), 0.15 * np.cbrt(size.prod() / len(positions)))
    expected = {first: count for first, count in groups_by_every_pair(positions, links, size).items() if count >= 2}
    assert len(expected) > 50 and max(expected.values()) >= 500

    snapshot = plant(tmp_path / "s.h5", (16, 12, 10), size, 0, positions=positions, masses=1e44, baryons=0)
    files = set()
    for ranks in (1, 8):
        halos = analyze("halos", snapshot, "-b", 0.15, "--min-particles", 2, ranks=ranks)
        assert dict(zip(halos["least_particle"], halos["particles"])) == expected
        assert list(halos["halo"]) == list(range(len(halos))) and np.all(np.diff(halos["particles"]) <= 0)
        files.add((tmp_path / "halos.csv").read_bytes())
    assert len(files) == 1


def test_lighter_particles_link_over_their_own_spacing(tmp_path):
    dice = np.random.default_rng(2)
    positions = np.concatenate([dice.random((400, 3)) * SIZE, dice.normal(size=(800, 3)) * 0.9]) % SIZE
    is_light = np.arange(1200) >= 400
    links = 0.2 * SIZE / np.cbrt(400 + 800 / 8) * np.where(is_light, 0.5, 1)
    masses = np.where(is_light, 1e43, 8e43)
    halos = analyze(
        "halos", plant(tmp_path / "s.h5", (8, 8, 8), SIZE, 0, None, positions, masses), "--min-particles", 1
    )
    assert dict(zip(halos["least_particle"], halos["particles"])) == groups_by_every_pair(positions, links, [SIZE] * 3)
    assert halos["fof_mass"].sum() == pytest.approx(masses.sum() / MASS)


def test_planted_halos_have_their_places_masses_and_gas(tmp_path):
    """Isothermal spheres, whose mass rises in step with the radius out to 1.5 r200, in uniform gas."""
    dice = np.random.default_rng(3)
    places = np.array([[0.02, 15.98, 0.01], [8, 8, 8], [3.3, 12.1, 5.2]])
    radii = np.array([1.2, 0.9, 0.6])
    m200 = 200 * MEAN_DENSITY * 4 / 3 * np.pi * radii**3
    gas_contrast, particle = 20, m200[2] / 500
    counts = np.round(1.5 * m200 * (1 - gas_contrast / 200) / particle).astype(int)
    positions = [
        place + directions(dice, n) * 1.5 * radius * (np.arange(n)[:, None] + 0.5) / n
        for place, radius, n in zip(places, radii, counts)
    ]
    cells = (32, 32, 32)
    temperature = 100 + dice.random(cells)
    fields = {"density": gas_contrast * critical_density(2), "temperature": temperature, "H2_p0_fraction": 1e-4}
    snapshot = plant(tmp_path / "s.h5", cells, SIZE, 2, fields, np.concatenate(positions), particle * MASS)
    halos = analyze("halos", snapshot, "-b", 0.6, ranks=4)

    assert list(halos["particles"]) == pytest.approx(counts, abs=2)
    found = np.stack([halos[axis] for axis in "xyz"], axis=1)
    assert np.abs(nearest_image(found - places, SIZE)).max() < 0.02
    assert halos["m200"] == pytest.approx(m200, rel=0.01)
    assert halos["r200"] == pytest.approx(radii, rel=0.004)
    assert halos["m200_mean"] == pytest.approx(halos["m200"], rel=1e-3)
    assert halos["gas_mass"] / halos["m200"] == pytest.approx(gas_contrast / 200, rel=0.01)
    assert list(halos["central_temperature"]) == list(temperature[tuple((found * 2).astype(int).T)])

    assert (
        "from 0, the heaviest, to 2"
        in phanes("analyze", "profile", snapshot, "-b", 0.6, "--halo", 3, "-o", tmp_path / "p.csv", status=2).stderr
    )
    profile = analyze("profile", snapshot, "-b", 0.6, "--halo", 1)
    shell = (profile["radius"] > 0.8) & (profile["radius"] < 1.2)
    isothermal = (200 - gas_contrast) / 3 * critical_density(2) * (radii[1] / profile["radius"][shell]) ** 2
    assert shell.any() and profile["dark_matter_density"][shell] / isothermal == pytest.approx(1, rel=0.25)


def test_a_profile_follows_the_gas_across_the_boundary(tmp_path):
    cells, centre = (24, 24, 24), np.array([0, 16 / 3, 16])
    offsets = nearest_image(centres(cells, SIZE) - centre, SIZE)
    radius = np.linalg.norm(offsets, axis=-1)
    fields = {
        "density": BARYONS * critical_density(1) * (20 - radius),
        "temperature": 50 + radius,
        "H2_p0_fraction": 1e-3,
    }
    fields |= {f"velocity_{axis}": 3e6 - 1e5 * offsets[..., i] / radius for i, axis in enumerate("xyz")}
    snapshot = plant(tmp_path / "s.h5", cells, SIZE, 1, fields)
    profile = analyze("profile", snapshot, "--centre", ",".join(map(str, centre)), "--radius", 7, ranks=2)
    assert profile["cells"].sum() == (radius < 7).sum()
    assert profile["density"] / (BARYONS * critical_density(1)) == pytest.approx(20 - profile["radius"], rel=1e-12)
    assert profile["temperature"] == pytest.approx(50 + profile["radius"], abs=0.02)
    assert profile["H2_p0_fraction"] == pytest.approx(1e-3)
    assert profile["infall"] == pytest.approx(1e5)


def test_the_expected_counts_are_sheth_and_tormens(run):
    settings = {
        "mesh.cells": 24,
        "mesh.size": "20 Mpc/h",
        "cosmology": "{omega_matter: 1, omega_lambda: 0, omega_baryon: 0, hubble: 0.25}",
        "initial_conditions": "{spectrum: bbks, spectral_index: 1, sigma8: 1}",
        "time.end_redshift": 0.5,
        "time.max_expansion": 0.1,
        "output.redshifts": [],
        "analysis.products": ["halos"],
    }
    halos = read_csv(run("first_stars", settings) / "halos_z0.5.csv")

    def sigma(radius, lowest_k):
        k = np.geomspace(lowest_k, 1e3, 3000)
        q, x = k / 0.25, k * radius
        transfer = np.log1p(2.34 * q) / (2.34 * q) * np.polyval([6.71**4, 5.46**3, 16.1**2, 3.89, 1], q) ** -0.25
        return np.sqrt(trapezoid(k**4 * (transfer * spherical_jn(1, x) / x) ** 2, np.log(k)))

    density, lowest_k = 2.775e11, 2 * np.pi / 20 * np.cbrt(3 / (4 * np.pi))
    for halo in halos[[0, -1]]:
        masses = np.geomspace(halo["fof_mass"], density * 20**3, 150)
        radii = np.cbrt(3 * masses / (4 * np.pi * density))
        nu = np.sqrt(0.707) * 1.686 * 1.5 * sigma(8, 1e-4) / np.array([sigma(radius, lowest_k) for radius in radii])
        share = 0.3222 * np.sqrt(2 / np.pi) * (1 + nu**-0.6) * np.exp(-(nu**2) / 2)
        assert halo["sheth_tormen"] == pytest.approx(trapezoid(share * density * 20**3 / masses, nu), rel=0.01)
