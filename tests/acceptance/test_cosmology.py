import numpy as np
import pytest

from phanes import exact
from phanes.constants import GRAVITATION, HYDROGEN_MASS, KM, MPC
from phanes.outputs import last_snapshot, snapshots
from phanes_tools.tables import read_csv

BARE = {"output.redshifts": [], "analysis.products": []}


def fundamentals(field):
    modes = np.fft.fftn(field / field.mean())
    return np.array([modes[1, 0, 0], modes[0, 1, 0], modes[0, 0, 1]])


def bbks_power(k, sigma8, shape, index):
    def unnormalized(k):
        q = k / shape
        return (
            k**index
            * (np.log1p(2.34 * q) / (2.34 * q)) ** 2
            / np.sqrt(1 + 3.89 * q + (16.1 * q) ** 2 + (5.46 * q) ** 3 + (6.71 * q) ** 4)
        )

    x = np.geomspace(1e-4, 3e3, 200000)
    window = 3 * (np.sin(x) - x * np.cos(x)) / x**3
    variance = np.sum((x / 8) ** 3 * unnormalized(x / 8) * window**2) * np.log(x[1] / x[0]) / (2 * np.pi**2)
    return sigma8**2 * unnormalized(k) / variance


def wave_numbers(cells, box):
    k = 2 * np.pi * np.fft.fftfreq(cells, box / cells)
    return np.sqrt(k[:, None, None] ** 2 + k[:, None] ** 2 + k**2)


@pytest.mark.parametrize("matter, vacuum", [(0.31, 0.69), (0.3, 0), (1.2, 0.3)])
def test_the_largest_modes_grow_as_in_linear_theory(run, matter, vacuum):
    first, last = snapshots(
        run(
            "first_stars",
            {
                **BARE,
                "mesh.cells": 64,
                "mesh.size": "256 Mpc/h",
                "initial_conditions.sigma8": 1e-3,
                "chemistry.solver": "none",
                "cosmology.omega_matter": matter,
                "cosmology.omega_lambda": vacuum,
                "time.start_redshift": 49,
                "time.end_redshift": 0,
                "output.redshifts": [49],
            },
            threads=2,
        )
    )
    theory = 1 / exact.growth_factor(matter, vacuum, 49)
    gas = fundamentals(last["density"]) / fundamentals(first["density"]) / theory
    dark = fundamentals(last.dark_matter_over_mean()) / fundamentals(first.dark_matter_over_mean()) / theory
    print(gas.real, dark.real)
    assert np.abs(gas - 1).max() < 0.01 and np.abs(dark - 1).max() < 0.01


def generate(run, settings):
    return last_snapshot(run("first_stars", {**BARE, "time.max_steps": 0, "chemistry.solver": "none", **settings}))


def test_each_mode_has_the_requested_power(run):
    snapshot = generate(
        run,
        {
            "mesh.cells": 33,
            "mesh.size": "100 Mpc/h",
            "initial_conditions.spectrum": "bbks",
            "initial_conditions.order": 1,
            "initial_conditions.fixed_amplitudes": "true",
        },
    )
    power = np.abs(np.fft.fftn(snapshot["density"] / snapshot.mean_gas_density()) / 33**3).ravel()[1:] ** 2 * 100**3
    expected = (
        bbks_power(wave_numbers(33, 100).ravel()[1:], 0.81, 0.31 * 0.677, 0.965)
        * exact.growth_factor(0.31, 0.69, 99) ** 2
    )
    assert np.abs(power / expected - 1).max() < 1e-3


@pytest.mark.parametrize("spectrum", ["eisenstein_hu", "bbks"])
def test_the_field_has_the_requested_sigma8(run, spectrum):
    snapshot = generate(
        run,
        {
            "mesh.cells": 128,
            "mesh.size": "400 Mpc/h",
            "initial_conditions.spectrum": spectrum,
            "initial_conditions.sigma8": 0.9,
            "output.fields": "density",
        },
    )
    x = np.maximum(8 * wave_numbers(128, 400), 1e-3)
    modes = np.fft.fftn(snapshot["density"] / snapshot.mean_gas_density() - 1) / 128**3
    sigma8 = np.sqrt(np.sum(np.abs(modes * 3 * (np.sin(x) - x * np.cos(x)) / x**3) ** 2)) / exact.growth_factor(
        0.31, 0.69, 99
    )
    print(sigma8)
    assert sigma8 == pytest.approx(0.9, rel=0.015)


def test_phases_do_not_depend_on_the_resolution_and_can_be_inverted(run):
    def modes(cells, **more):
        settings = {
            "mesh.cells": cells,
            "initial_conditions.order": 1,
            **{f"initial_conditions.{k}": v for k, v in more.items()},
        }
        return fundamentals(generate(run, settings)["density"]) / cells**3 * np.exp(-1j * np.pi / cells)

    assert modes(12) == pytest.approx(modes(21), rel=1e-10)
    assert modes(12, invert_phases="true") == pytest.approx(-modes(12), rel=1e-10)
    assert modes(12, seed=2) != pytest.approx(modes(12), rel=0.1)


def test_second_order_matches_eulerian_perturbation_theory(run):
    """With matter alone the kernels are F2 = 17/21 + shift + 2/7 shear, and G2 = 13/21 + shift + 4/7 shear."""
    first, second = (
        generate(
            run,
            {
                "mesh.cells": 33,
                "mesh.size": "330 Mpc/h",
                "cosmology.omega_matter": 1,
                "cosmology.omega_lambda": 0,
                "initial_conditions.spectral_index": -1.5,
                "initial_conditions.order": order,
            },
        )
        for order in (1, 2)
    )
    k = np.meshgrid(*[2 * np.pi * np.fft.fftfreq(33, 10)] * 3, indexing="ij")
    k2 = sum(part**2 for part in k)
    k2[0, 0, 0] = np.inf
    large = np.sqrt(k2) < 2 * np.pi / 330 * 5  # where products of the two fields are hardly aliased

    def filtered(factor, field):
        return np.fft.ifftn(factor * np.fft.fftn(field)).real

    def assert_same(found, expected, bound):
        assert np.linalg.norm(np.fft.fftn(found - expected)[large]) < bound * np.linalg.norm(
            np.fft.fftn(expected)[large]
        )

    delta = first["density"] / first.mean_gas_density() - 1
    shift = sum(filtered(1j * k[i] / k2, delta) * filtered(1j * k[i], delta) for i in range(3))
    shear = sum(filtered(k[i] * k[j] / k2 - (i == j) / 3, delta) ** 2 for i in range(3) for j in range(3))
    assert_same(
        (second["density"] - first["density"]) / first.mean_gas_density(),
        17 / 21 * delta**2 - shift + 2 / 7 * shear,
        1e-6,
    )
    a_h = 100 * KM * np.sqrt(100)  # per Mpc/h
    face_mean = np.cos(5 * k[0])
    velocity = filtered(a_h * 1j * k[0] / k2 * face_mean, 13 / 21 * delta**2 - shift + 4 / 7 * shear)
    assert_same(second["velocity_x"] - first["velocity_x"], velocity, 0.03)
    to_corners = np.exp(-5j * sum(k))
    moved = filtered(3 / 7 * 1j * k[0] / k2 * to_corners, delta**2 / 3 - shear / 2)
    for name, expected in (("particle_position_x", moved), ("particle_velocity_x", 2 * a_h * moved)):
        change = (second[name] - first[name]).reshape(33, 33, 33).T
        assert_same((change + 165) % 330 - 165 if "position" in name else change, expected, 1e-6)


def test_mass_nuclei_and_charge_are_conserved(run):
    directory = run(
        "lyman_alpha",
        {**BARE, "mesh.cells": 24, "mesh.size": "2 Mpc/h", "chemistry.species": 9, "output.redshifts": [99, 12]},
    )
    history = read_csv(directory / "history.csv")
    for column in ("gas_mass", "hydrogen_mass", "helium_mass"):
        print(column, np.ptp(history[column]) / history[column][0])
        assert np.ptp(history[column]) < 1e-12 * history[column][0]
    for s in snapshots(directory):
        assert s["density"].mean() == pytest.approx(s.mean_gas_density(), rel=1e-12, abs=0)
        f = {name[: -len("_fraction")]: s[name] for name in s.fields if name.endswith("_fraction")}
        assert np.abs(f["H_p0"] + f["H_p1"] + f["H_m1"] + f["H2_p0"] + f["H2_p1"] - 0.76).max() < 1e-12
        assert np.abs(f["He_p0"] + f["He_p1"] + f["He_p2"] - 0.24).max() < 1e-12
        charge = f["H_p1"] - f["H_m1"] + f["H2_p1"] / 2 + f["He_p1"] / 4 + f["He_p2"] / 2
        assert np.abs(s["El_number_density"] * HYDROGEN_MASS / s["density"] / charge - 1).max() < 1e-12


@pytest.mark.parametrize("sharpen, bound", [("false", 0.02), ("true", 0.025)])
def test_the_layzer_irvine_equation_holds_while_the_mesh_resolves_the_structure(run, sharpen, bound):
    box = {**BARE, "mesh.cells": 32, "time.end_redshift": 30, "gravity.sharpen": sharpen}
    assert np.abs(read_csv(run("first_stars", box) / "history.csv")["energy_error"]).max() < bound


def test_yt_reads_the_physical_values(run):
    yt = pytest.importorskip("yt")
    dataset = yt.load(str(last_snapshot(run("first_stars", {**BARE, "mesh.cells": 16, "time.end_redshift": 49})).path))
    data = dataset.all_data()
    critical = 3 * (67.7 * KM / MPC) ** 2 / (8 * np.pi * GRAVITATION)
    assert dataset.current_redshift == 49
    assert dataset.domain_width.to("Mpccm/h").d == pytest.approx(0.5, rel=1e-6)
    assert dataset.domain_width.to("cm").d == pytest.approx(0.5 / 0.677 / 50 * MPC, rel=1e-6)
    assert float(data["gas", "density"].to("g/cm**3").mean()) / (0.049 * critical * 50**3) == pytest.approx(1, rel=1e-9)
    assert data["dark_matter", "particle_mass"].to("g").d == pytest.approx(
        0.261 * critical * (0.5 / 0.677 * MPC / 16) ** 3, rel=1e-9
    )
    assert float(data["gas", "mass"].sum() / data["dark_matter", "particle_mass"].sum()) == pytest.approx(
        0.049 / 0.261, rel=1e-6
    )
    assert 10 < float(data["gas", "temperature"].mean()) < 100
