"""Dense gas and deuterium in one zone. The reference tracks are an independent stiff solver's."""

import io
import os
from pathlib import Path

import numpy as np
import pytest

from phanes_tools.runner import PARAMS, overrides, phanes
from phanes_tools.zones import worst_errors_in_free_fall
from phanes_tools.tables import read_csv

REFERENCE = Path(__file__).parents[1] / "reference"
BOUNDS = np.array([0.02, 0.05, 0.1])  # temperature, H2, HD


@pytest.mark.parametrize("solver, allowance", [("bdf", 3), ("rosenbrock", 1), ("cvode", 1)])
@pytest.mark.parametrize("track", ["free_fall", "free_fall_hd", "free_fall_atomic"])
def test_a_track_matches_the_reference(run, track, solver, allowance):
    settings = {"chemistry.solver": solver} | ({"chemistry.tolerance": 1e-5} if solver == "cvode" else {})
    found = worst_errors_in_free_fall(run(track, settings) / "zone.csv", REFERENCE / f"{track}.csv")
    print(track, solver, found)
    assert all(found < allowance * BOUNDS), found


@pytest.mark.parametrize("solver", ["bdf", "rosenbrock"])
def test_a_track_does_not_depend_on_its_rows(run, solver):
    zone = run("free_fall", {"chemistry.solver": solver, "problem.steps": 4}) / "zone.csv"
    assert all(worst_errors_in_free_fall(zone, REFERENCE / "free_fall.csv") < BOUNDS)


@pytest.mark.parametrize("seed", range(int(os.environ.get("PHANES_TRIALS", 8))))
def test_the_fast_solvers_agree_from_any_start(run, seed):
    dice = np.random.default_rng(seed)
    start = {
        "problem.hydrogen_density": f"{10 ** dice.uniform(-1, 6)} cm^-3",
        "problem.temperature": f"{10 ** dice.uniform(1.5, 4.3)} K",
        "problem.redshift": dice.uniform(5, 35),
        "problem.fractions.HII": 10 ** dice.uniform(-5, -0.1),
        "problem.fractions.H2I": 10 ** dice.uniform(-8, -2),
        "radiation.lyman_werner": 10 ** dice.uniform(-3, 1),
        "radiation.self_shielding": "[H2I]",
    }
    default, better = (run("free_fall", {**start, "chemistry.solver": name}) for name in ("bdf", "rosenbrock"))
    found = worst_errors_in_free_fall(default / "zone.csv", better / "zone.csv")
    print(seed, found)
    assert all(found < 3 * BOUNDS)


def test_hd_cools_gas_that_was_ionized_to_near_the_cmb_but_not_below(run):
    with_hd, without = (read_csv(run(name) / "zone.csv") for name in ("free_fall_hd", "free_fall_no_hd"))
    assert 2.7255 * 16 < with_hd["temperature"].min() < 52
    assert without["temperature"].min() == pytest.approx(141, rel=0.02)
    assert "HDI" not in without.dtype.names
    assert with_hd["DI"] + with_hd["DII"] + with_hd["HDI"] == pytest.approx(2.5e-5, rel=1e-9)


def test_deuterium_acts_through_its_cooling_alone(run):
    groups = "[excitation, ionization, recombination, bremsstrahlung, compton, h2, h2_formation]"
    traced = read_csv(run("free_fall_hd", {"chemistry.cooling": groups}) / "zone.csv")
    assert traced["temperature"] == pytest.approx(read_csv(run("free_fall_no_hd") / "zone.csv")["temperature"], 2e-3)


# The equilibrium constant is from the JANAF tables' lg Kp of 1/2 H2 = H, in bar.
@pytest.mark.parametrize("solver", ["bdf", "rosenbrock", "cvode"])
@pytest.mark.parametrize("start, molecules", [(4200, 0.45), (900, 0.2)])
def test_dense_gas_reaches_thermal_equilibrium_and_keeps_its_energy(run, solver, start, molecules):
    zone = read_csv(
        run(
            "minihalo_zone",
            {
                "problem.hydrogen_density": "1e16 cm^-3",
                "problem.temperature": f"{start} K",
                "problem.fractions": f"{{HII: 0, H2I: {molecules}}}",
                "chemistry": f"{{rates: dense, cooling: [h2_formation], solver: {solver}}}",
                "time.end": "1 yr",
                "problem.steps": 2,
            },
        )
        / "zone.csv"
    )
    temperature, v = zone["temperature"], 6100 / zone["temperature"]
    lg_kp = np.interp(-1 / temperature[-1], -1 / np.array([2000, 2500, 3000, 3500]), [-2.788, -1.598, -0.801, -0.228])
    constant = 10 ** (2 * lg_kp) * 1e6 / (1.380649e-16 * temperature[-1])
    assert 2000 < temperature[-1] < 3500
    assert 1e16 * zone["HI"][-1] ** 2 / zone["H2I"][-1] == pytest.approx(constant, rel=0.12)
    heat = temperature * (1.5 * (zone["HI"] + zone["HeI"]) + zone["H2I"] * (2.5 + v / np.expm1(v)))
    assert heat[-1] - heat[0] == pytest.approx(4.48 * 11604.5 * (zone["H2I"][-1] - zone["H2I"][0]), rel=0.01)


def coldest(run, settings):
    settings = {"time.stop_density": "1e7 cm^-3", "problem.steps": 28, **settings}
    return read_csv(run("free_fall_atomic", settings) / "zone.csv")["temperature"].min()


# Shang, Bryan & Haiman (2010) find that a zone stays atomic above J21 = 39 for 1e4 K, and 30 times that for 1e5 K.
def test_a_cool_source_keeps_gas_atomic_by_detaching_h_minus(run):
    cool, hot = ({"radiation.lyman_werner_temperature": f"{kelvin} K"} for kelvin in (1e4, 1e5))
    assert coldest(run, {**cool, "radiation.lyman_werner": 100}) > 5000
    assert coldest(run, {**cool, "radiation.lyman_werner": 10}) < 1000
    assert coldest(run, {**hot, "radiation.lyman_werner": 100}) < 1000


def shielding(run, density, temperature, settings):
    """The factor by which the gas slows its own dissociation."""
    zone = read_csv(
        run(
            "minihalo_zone",
            {
                "problem.hydrogen_density": f"{density} cm^-3",
                "problem.temperature": f"{temperature} K",
                "problem.fractions": "{HII: 0, H2I: 1e-4}",
                "problem.steps": 1,
                "chemistry.cooling": "none",
                "radiation": "{lyman_werner: 1e6, self_shielding: [H2I]}",
                "time.end": "1e4 s",
                **settings,
            },
        )
        / "zone.csv"
    )
    return np.log(zone["H2I"][0] / zone["H2I"][1]) / (1.38e-12 * 1e6 * 1e4)


@pytest.mark.parametrize("fit, lengths", [(2011, 0.5), (2011, 2), (2019, 1)])
@pytest.mark.parametrize("density, temperature", [(10, 300), (1e4, 2000)])
def test_shielding_follows_the_published_fits(run, fit, lengths, density, temperature):
    kt, mass = 1.380649e-16 * temperature, 1.6735e-24
    rho = density * mass / 0.76
    jeans = np.sqrt(np.pi * 5 / 3 * kt * density * (1 + 0.24 / 0.76 / 4) / (6.674e-8 * rho**2))
    x, doppler, lg_t = 1e-4 * density * lengths * jeans / 5e14, np.sqrt(kt / mass) / 1e5, np.log10(temperature)
    exponent = (0.8711 * lg_t - 1.928) * np.exp(-0.2856 * np.log10(density)) - 0.9639 * lg_t + 3.892
    expected = 0.965 / (1 + x / doppler) ** (1.1 if fit == 2011 else exponent)
    expected += 0.035 / np.sqrt(1 + x) * np.exp(-8.5e-4 * np.sqrt(1 + x))
    choice = {"radiation.h2_shielding": f"{{fit: {fit}, jeans_lengths: {lengths}}}"}
    assert shielding(run, density, temperature, choice) == pytest.approx(expected, rel=0.02)


def test_three_body_rates_are_in_detailed_balance():
    rates = read_csv(io.StringIO(phanes("rates", "--rates", "dense", "--species", 12, "--temperature", 2000).stdout))
    assert rates["k29"] == pytest.approx(6e-32 * 2000**-0.25 + 2e-31 * 2000**-0.5, rel=1e-9)
    assert rates["k33"] / rates["k32"] == pytest.approx(10 ** (2 * -2.788) * 1e6 / (1.380649e-16 * 2000), rel=0.1)


@pytest.mark.parametrize(
    "settings, cause",
    [
        ({"chemistry.rates": "abel97"}, "abel97 has no deuterium"),
        ({"chemistry.species": 10}, "6, 9 or 12"),
        ({"chemistry.coupling": "split"}, "need coupled"),
        ({"hydro.gamma": 1.4}, "H2 adds its own heat capacity"),
        ({"time.stop_density": "0.5 cm^-3"}, "the zone starts at 1 cm^-3"),
        ({"problem.fractions.HDI": 1e-4}, "only 2.5e-05 deuterium nuclei"),
    ],
)
def test_impossible_settings_are_refused_by_name(settings, cause):
    said = phanes("check", PARAMS / "free_fall.yaml", *overrides(settings), status=2).stderr
    assert cause in said and ("chemistry.species" if "abel97" in cause else next(iter(settings))) in said
