"""phanes.chemistry."""

import pickle
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import unyt
from scipy.optimize import brentq

import phanes
from phanes import installation
from phanes.chemistry import CellsFailed, Gas, equilibrium, rates
from phanes.constants import BOLTZMANN, GRAVITATION, HYDROGEN_MASS, YEAR
from phanes_tools import python_costs
from phanes_tools.runner import ROOT
from phanes_tools.tables import read_csv

pytestmark = pytest.mark.usefixtures("plain_build")

REFERENCE = ROOT / "tests/reference"
HELIUM = 0.24 / 4 / 0.76


def start_of(table, **settings):
    fractions = {name: table[name][0] for name in ("HII", "HeII", "HeIII", "H2I")}
    return Gas(table["n_H"][0], table["temperature"][0], fractions, **settings)


@pytest.mark.parametrize("solver, bound", [("bdf", 0.03), ("rosenbrock", 0.01), ("cvode", 1e-3)])
def test_a_minihalo_cools_as_an_independent_solver_has_it(solver, bound):
    table = read_csv(REFERENCE / "minihalo.csv")
    gas = start_of(table, solver=solver)
    for step, row in zip(np.diff(table["time"]), table[1:]):
        gas.advance(step, redshift=20)
        assert gas.temperature == pytest.approx(row["temperature"], rel=bound)
        for name in ("H2I", "e", "HM"):
            assert gas.fractions[name] == pytest.approx(row[name], rel=2 * bound, abs=0), name


@pytest.mark.parametrize("name", ["modern", "abel97"])
def test_the_rates_are_those_of_the_reference(name):
    table = read_csv(REFERENCE / f"rates_{name}.csv")
    found = rates(table["T"].reshape(-1, 2).T, name)
    assert list(found) == list(table.dtype.names[1:])
    for column, values in found.items():
        np.testing.assert_allclose(values.T.ravel(), table[column], rtol=1e-9, err_msg=column)
    assert {"k33", "k42", "cie", "hd_H"} < set(rates(100, "dense", 12))


def ionized(k, electrons, photo=(0, 0, 0)):
    """The ratios of successive ions follow from the balance of each pair."""
    up = [(k[f"k{i}"] + rate / electrons) / k[f"k{i + 1}"] for i, rate in zip((1, 3, 5), photo)]
    he = HELIUM / (1 + up[1] + up[1] * up[2])
    return {"HI": 1 / (1 + up[0]), "HII": up[0] / (1 + up[0]), "HeII": he * up[1], "HeIII": he * up[1] * up[2]}


def reference_rates():
    table = read_csv(REFERENCE / "rates_abel97.csv")
    return table[(table["T"] > 1.2e4) & (table["T"] < 2e8)]


def test_collisional_equilibrium_and_its_cooling_at_any_density():
    k, density = reference_rates(), np.array([[1e-6], [1], [1e3]])
    gas = equilibrium(density, k["T"], rates="abel97", species=6)
    y = ionized(k, 1)
    np.testing.assert_allclose(gas.temperature, np.broadcast_to(k["T"], gas.shape), rtol=1e-12)
    for name, values in y.items():
        np.testing.assert_allclose(gas.fractions[name], np.broadcast_to(values, gas.shape), rtol=0.01, atol=1e-12)
    pairs = (y["HII"] + y["HeII"] + 2 * y["HeIII"]) * density**2
    cooling = gas.cooling(redshift=9)
    for process, expected in {
        "bremsstrahlung": pairs * k["brem"] * (y["HII"] + y["HeII"] + 4 * y["HeIII"]),
        "excitation": pairs * (k["exc_HI"] * y["HI"] + k["exc_HeII"] * y["HeII"]),
        "compton": pairs / density * 1.017e-37 * 27.255**4 * (k["T"] - 27.255),
        "photoheating": 0 * pairs,
    }.items():
        np.testing.assert_allclose(cooling[process], expected, rtol=0.01, err_msg=process)


def test_hydrogen_is_in_equilibrium_where_it_is_half_ionized():
    temperature = np.linspace(1.2e4, 2e4, 40)
    k, gas = rates(temperature, "abel97"), equilibrium(1, temperature, rates="abel97", species=6)
    np.testing.assert_allclose(gas.fractions["HII"], ionized(k, 1)["HII"], rtol=3e-3)


def test_photoionization_equilibrium_and_its_heating():
    k, density, photo = reference_rates()[0], 1e-3, (1e-12, 5e-13, 1e-14)
    light = {"photo_rates": dict(zip(["k20", "k21", "k22"], photo)), "heating": {"HI": 6e-24}}
    gas = equilibrium(density, k["T"], rates="abel97", **light)

    def excess(electrons):
        y = ionized(k, electrons * density, photo)
        return y["HII"] + y["HeII"] + 2 * y["HeIII"] - electrons

    y = ionized(k, brentq(excess, 0.1, 2) * density, photo)
    assert [gas.fractions[name] for name in y] == pytest.approx(list(y.values()), rel=2e-3)
    assert gas.cooling(**light)["photoheating"] == pytest.approx(-6e-24 * y["HI"] * density, rel=2e-3, abs=0)


def test_the_processes_add_up_to_the_heat_that_a_short_step_loses():
    settings = {"solver": "cvode", "rates": "dense", "species": 12}
    gas = Gas(
        [1, 1e5, 1e10],
        [2e4, 150, 1200],
        {"HII": [0.5, 1e-7, 1e-11], "H2I": [0, 1e-3, 0.05], "HDI": [0, 1e-6, 1e-6]},
        **settings,
    )
    gas.advance(1e6, redshift=3, background="hm2012", lyman_werner=1)
    loss, before, step = sum(gas.cooling().values()), gas.energy.copy(), 1e4
    gas.advance(step, redshift=3, background="hm2012", lyman_werner=1)
    np.testing.assert_allclose((before - gas.energy) * gas.density / step, loss, rtol=0.01)
    assert gas.cooling()["hd"][1] > 0 > gas.cooling()["h2_formation"][2]


def test_tracks_follow_an_independent_solver():
    table = read_csv(REFERENCE / "free_fall.csv")
    gas = Gas([1, 10], 1000, {"HII": 2e-4, "H2I": 2e-6}, rates="dense", species=12, solver="rosenbrock")
    track = gas.track("free_fall", stop_density=1e16, steps=len(table) - 1, redshift=20)
    assert track["n_H"][0] == pytest.approx(table["n_H"], rel=1e-5) and gas.temperature == pytest.approx(1000)
    assert track["temperature"][0] == pytest.approx(table["temperature"], rel=0.02)
    free_fall_time = np.sqrt(3 * np.pi / (32 * GRAVITATION * np.array([1, 10]) * HYDROGEN_MASS / 0.76))
    assert track["time"][:, -1] == pytest.approx(2 * free_fall_time, rel=1e-6)

    table = read_csv(REFERENCE / "isobaric_cooling.csv")
    gas = start_of(table, solver="cvode", rates="abel97")
    track = gas.track("isobaric", time=table["time"][-1], steps=len(table) - 1, stop_density=table["n_H"][-3] * 0.999)
    assert track["temperature"][:-2] == pytest.approx(table["temperature"][:-2], rel=0.01)
    assert np.isnan(track["temperature"][-2:]).all()


def test_the_bits_are_those_of_a_program_in_c(tmp_path):
    caller = python_costs.compile_caller(tmp_path)
    gas = python_costs.mixed_gas(1001)
    expected, _ = python_costs.advance_in_c(caller, gas)
    assert not np.array_equal(python_costs.state_of(gas), expected)
    python_costs.advance_in_python(gas)
    assert python_costs.state_of(gas).tobytes() == expected.tobytes()


def test_the_callers_own_arrays_are_advanced_while_other_threads_run():
    model = Gas(np.full((8, 5), 100), 1500, {"HII": 2e-4}, solver="cvode")
    energy, fractions = model.energy.copy(), {name: x.copy() for name, x in model.mass_fractions.items()}
    gas = Gas.from_arrays(model.density, energy, fractions, solver="cvode")
    worker = threading.Thread(target=gas.advance, args=[2e7 * YEAR])
    worker.start()
    seen = set()  # only while the library works are some cells done and others not
    while worker.is_alive():
        seen.add(np.count_nonzero(energy != model.energy))
        time.sleep(1e-3)
    assert seen - {0, energy.size}
    assert gas.energy is energy and np.all(energy < 0.3 * model.energy) and np.all(fractions["H2I"] > 1e-4)


def test_units_broadcasting_and_round_trips():
    gas = Gas(unyt.unyt_array([[1e6], [2e6]], "m**-3"), np.float32([100, 200, 300]), {"HII": 0.5, "HeII": 0.01})
    particles = gas.hydrogen_density * (1 + HELIUM + 0.51)
    assert gas.pressure == pytest.approx(particles * BOLTZMANN * [100, 200, 300], rel=1e-9, abs=0)
    assert gas.hydrogen_density[:, 0] == pytest.approx([1, 2])
    gas.advance(1 * unyt.Myr, redshift=20)
    for copy in (Gas(gas.hydrogen_density, gas.temperature, gas.fractions), pickle.loads(pickle.dumps(gas))):
        assert copy.energy == pytest.approx(gas.energy, rel=1e-6)
    assert Gas([], []).temperature.shape == (0,)
    with pytest.raises(ValueError, match="read-only"):
        gas.temperature[0] = 1


def from_arrays(**changes):
    gas = Gas(np.ones(4), 100)
    return Gas.from_arrays(
        **{"density": gas.density, "energy": gas.energy, "mass_fractions": gas.mass_fractions, **changes}
    )


@pytest.mark.parametrize(
    "mistake, kind, message",
    [
        (lambda: Gas(np.ones(3), np.ones(4)), ValueError, r"hydrogen_density has \(3,\), temperature has \(4,\)"),
        (lambda: Gas(["1"], 100), TypeError, "hydrogen_density is an array of <U1"),
        (lambda: Gas(1, 100j), TypeError, "temperature is of type complex"),
        (lambda: Gas(1, [[1, np.nan]]), ValueError, r"temperature\[0, 1\] is nan"),
        (lambda: Gas(1 * unyt.g, 100), ValueError, "hydrogen_density must be in cm"),
        (lambda: Gas(1, 100, [1e-4]), TypeError, "fractions is of type list"),
        (lambda: Gas(1, 100, {"H2": 0}), ValueError, "fractions has 'H2', but this gas has only HI"),
        (lambda: Gas(1, 100, {"HII": 0.5, "H2I": 0.3}), ValueError, "HII . H2I is 1.1, and must be at most 1"),
        (lambda: Gas(1, 100, {"e": 1e-4}), ValueError, "not the charge of the ions"),
        (lambda: Gas(1, 100, solver="euler"), ValueError, "solver is 'euler', and must be one of bdf"),
        (lambda: Gas(1, 100, redshift=3), TypeError, "no setting 'redshift'"),
        (lambda: Gas(1, 100, tolerance=2), ValueError, "tolerance is 2, and must be from"),
        (lambda: Gas(1, 100).advance([1, 2]), ValueError, "time has the shape"),
        (lambda: Gas(1, 100).advance(1, j21=1), TypeError, "no keyword 'j21'. It has redshift"),
        (lambda: Gas(1, 100).advance(-1), ValueError, "time is -1"),
        (lambda: Gas(1, 100).advance(1, lyman_werner=-1), ValueError, "lyman_werner is -1"),
        (lambda: Gas(1, 100).advance(1, background="hm2012"), ValueError, "needs a redshift"),
        (lambda: Gas(1, 100).track("free_fall", time=1e18), ValueError, "becomes infinite"),
        (lambda: Gas(1, 100).track("free_fall", stop_density=0.5), ValueError, "starts at 1 cm"),
        (lambda: Gas(1, 100).track("isobaric", time=1, steps=0), ValueError, "steps"),
        (lambda: from_arrays(energy=np.ones(4, "f4")), TypeError, "energy is an array of float32"),
        (lambda: from_arrays(energy=np.ones(4, ">f8")), TypeError, "energy is an array of >f8"),
        (lambda: from_arrays(energy=np.ones(5)), ValueError, r"energy has the shape \(5,\), but density has \(4,\)"),
        (lambda: from_arrays(energy=np.ones(8)[::2]), ValueError, "energy is not contiguous"),
        (lambda: from_arrays(energy=(x := np.ones(6))[2:], density=x[:4]), ValueError, "share memory"),
        (lambda: from_arrays(mass_fractions={"HI": np.ones(4)}), ValueError, "must have HI, HII"),
    ],
)
def test_a_mistake_gets_a_clear_exception(mistake, kind, message):
    with pytest.raises(kind, match=message):
        mistake()


def test_an_impossible_cell_is_named_and_the_others_advance():
    gas = Gas([1, 1, 1], 2e4, {"HII": 0.5})
    gas.energy[1] = -1
    with pytest.raises(CellsFailed, match=r"1 of 3 cells .* cell \[1\]") as failure:
        gas.advance(1e13)
    assert isinstance(failure.value, phanes.Error) and gas.energy[1] == -1 and gas.temperature[2] < 1.5e4


def test_the_chemistry_needs_only_numpy():
    script = "import sys, phanes; phanes.chemistry.Gas(1, 100).advance(1); print(*sys.modules)"
    modules = subprocess.check_output(
        [sys.executable, "-c", script], cwd=installation.PACKAGE.parent, text=True
    ).split()
    assert "numpy" in modules and not {"h5py", "yt", "unyt", "matplotlib", "yaml", "scipy"} & set(modules)


def test_rosenbrock_carries_the_intermediates_unless_its_arrays_lack_them():
    start = 1e-4, 8000, {"HII": 0.1, "H2I": 1e-6}
    exact, gas, plain = (Gas(*start, solver=solver) for solver in ("cvode", "rosenbrock", "bdf"))
    lacking = Gas.from_arrays(plain.density, plain.energy, plain.mass_fractions, solver="rosenbrock")
    exact.advance(1e13)
    for _ in range(20):
        gas.advance(5e11)
        lacking.advance(5e11)
    for name in ("H2I", "HM", "H2II"):
        assert gas.fractions[name] == pytest.approx(exact.fractions[name], rel=0.005, abs=0)
    assert lacking.fractions["H2II"] > 2 * exact.fractions["H2II"]
