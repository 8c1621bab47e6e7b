import numpy as np
import pytest

from phanes import exact
from phanes.outputs import last_snapshot, snapshots
from phanes_tools.tables import read_csv

SOD = exact.Gas(1, 1, 0), exact.Gas(0.125, 0.1, 0)


def tube(left, right):
    return {
        f"problem.{side}": "{{density: {} g/cm^3, pressure: {} erg/cm^3, velocity: {} cm/s}}".format(*gas)
        for side, gas in (("left", left), ("right", right))
    }


def density_error(snapshot, states, gamma=1.4):
    density = exact.riemann(*states, gamma, (snapshot.centres() - 0.5) / snapshot.time)[0]
    widths = snapshot["dx"].ravel() if "dx" in snapshot.fields else None
    return np.average(np.abs(snapshot["density"].ravel() - density), weights=widths)


def test_the_exact_solutions_have_their_published_values():
    density, pressure, velocity = exact.riemann(*SOD, 1.4, np.array([0.5, 1.2]))
    assert [*density, pressure[0], velocity[0]] == pytest.approx([0.42632, 0.26557, 0.30313, 0.92745], abs=1e-5)
    assert exact.Sedov(5 / 3).radius(1, 1) == pytest.approx(1.15167, abs=2e-4)


def test_sod_is_accurate_and_the_same_along_each_axis(run):
    along_x = last_snapshot(run("sod"))
    print("L1 error", density_error(along_x, SOD))
    assert density_error(along_x, SOD) < 0.005
    for axis, cells in (("y", [1, 256, 1]), ("z", [1, 1, 256])):
        other = last_snapshot(run("sod", {"problem.axis": axis, "mesh.cells": cells}))
        assert np.array_equal(other["density"].ravel(), along_x["density"].ravel())
        assert np.array_equal(other[f"velocity_{axis}"].ravel(), along_x["velocity_x"].ravel())


@pytest.mark.parametrize(
    "settings, bound",
    [
        ({"hydro.advection": "ppa"}, 0.005),
        ({"hydro.advection": "donor_cell"}, 0.012),
        ({"mesh.smallest_cell": "1e-3 cm"}, 0.006),
    ],
)
def test_sod_with_other_methods(run, settings, bound):
    assert density_error(last_snapshot(run("sod", settings)), SOD) < bound


@pytest.mark.parametrize("speed", [2, 3.6, 20])
@pytest.mark.parametrize("advection", ["van_leer", "ppa"])
def test_a_rarefaction_toward_vacuum_stays_positive(run, speed, advection):
    states = exact.Gas(1, 0.4, -speed), exact.Gas(1, 0.4, speed)
    snapshot = last_snapshot(
        run("sod", {**tube(*states), "time.end": f"{0.25 / speed} s", "hydro.advection": advection})
    )
    assert 0 < snapshot["density"].min() < 0.05 and snapshot["pressure"].min() > 0
    assert np.array_equal(snapshot["density"], snapshot["density"][::-1])
    if speed < 3.7:
        assert density_error(snapshot, states) < 0.015


def test_a_cold_flow_at_mach_1000_keeps_its_pressure(run):
    pressure = 1e-6 / 1.4
    snapshot = last_snapshot(
        run(
            "sod",
            {**tube(exact.Gas(1, pressure, 1), exact.Gas(0.5, pressure, 1)), "mesh.boundaries.x": "[inflow, outflow]"},
        )
    )
    assert snapshot["pressure"] == pytest.approx(pressure, rel=0.02)
    assert snapshot["velocity_x"] == pytest.approx(1, rel=1e-4)
    assert np.interp(-0.75, -snapshot["density"].ravel(), snapshot.centres()) == pytest.approx(0.7, abs=0.004)


def test_cold_flows_at_mach_1000_collide_with_the_jump_of_a_strong_shock(run):
    states = exact.Gas(1, 6e-7, 1), exact.Gas(1, 6e-7, -1)
    snapshot = last_snapshot(run("sod", {**tube(*states), "hydro.gamma": 5 / 3, "time.end": "0.9 s"}))
    shocked = (np.abs(snapshot.centres() - 0.5) > 0.1) & (np.abs(snapshot.centres() - 0.5) < 0.25)
    assert snapshot["density"].ravel()[shocked].mean() == pytest.approx(4, rel=0.06)
    assert snapshot["pressure"].ravel()[shocked].mean() == pytest.approx(4 / 3, rel=0.04)


def test_walls_keep_the_mass_and_act_as_mirrors(run):
    walled = run("sod", {"mesh.boundaries.x": "reflecting", "time.end": "1 s"})
    mass = read_csv(walled / "history.csv")["gas_mass"]
    assert np.ptp(mass) < 1e-13 * mass[0]
    # A periodic tube twice as long is symmetric about the middle of each of its halves.
    periodic = last_snapshot(
        run("sod", {"mesh.boundaries.x": "periodic", "time.end": "1 s", "mesh.cells": [512, 1, 1], "mesh.size": "2 cm"})
    )
    assert last_snapshot(walled)["density"].ravel() == pytest.approx(periodic["density"].ravel()[128:384], rel=1e-12)


def test_the_blast_is_symmetric_keeps_its_energy_and_follows_sedov(run):
    directory = run("blast", threads=2)
    snapshot = last_snapshot(directory)
    density = snapshot["density"]
    for axis in range(3):
        assert np.abs(np.flip(density, axis) / density - 1).max() < 1e-10
    history = read_csv(directory / "history.csv")
    energy = history["kinetic_energy"] + history["thermal_energy"]
    assert energy[0] == pytest.approx(1, rel=1e-4)
    x = snapshot.centres() - 0.5
    shell = np.rint(128 * np.sqrt(x[:, None, None] ** 2 + x[None, :, None] ** 2 + x**2)).astype(int).ravel()
    peak = np.argmax(np.bincount(shell, density.ravel()) / np.maximum(np.bincount(shell), 1)) / 128
    print("energy", np.abs(energy - 1).max(), "radius", peak / exact.Sedov(5 / 3).radius(1, snapshot.time))
    assert np.abs(energy - 1).max() < 0.02
    assert peak == pytest.approx(exact.Sedov(5 / 3).radius(1, snapshot.time), rel=0.05)


def test_a_shear_layer_grows_at_michalkes_rate(run):
    """For U tanh(y / d), incompressible, the rate at k d = 0.2 is 0.139 U / d and at 0.3 it is 0.173 (1964)."""
    settings = {
        "mesh.cells": [64, 128, 1],
        "mesh.size": ["1 cm", "1 cm", "1 cm"],
        "problem.contrast": 1,
        "problem.pressure": "10 erg/cm^3",
        "problem.perturbation": 1e-5,
        "output.times": ["0.8 s"],
        "time.end": "1.6 s",
        "analysis.products": [],
    }
    early, late = (state["velocity_y"].std() for state in snapshots(run("kelvin_helmholtz", settings)))
    assert np.log(late / early) / 0.8 == pytest.approx(0.158 * 0.5 / 0.02, rel=0.05)
