"""Self-gravitating clouds on adaptive grids."""

import numpy as np
import pytest

from nesting import own_fields, refine
from phanes.constants import GRAVITATION, HYDROGEN_MASS, MPC
from phanes.outputs import exposed_cells, last_snapshot, snapshots
from phanes_tools import sphere
from phanes_tools.runner import SCHEMES
from phanes_tools.tables import read_csv
from planting import analyze, centres

SOUND, DENSITY = 2e4, 1e-19
LENGTH = SOUND / np.sqrt(4 * np.pi * GRAVITATION * DENSITY)
SIDE = 20  # of the box, in those lengths
PARSEC = 1e-6 * MPC


def nuclei(ratio):
    return f"{ratio * DENSITY * 0.76 / HYDROGEN_MASS} cm^-3"


def bonnor_ebert(directory, cells, rest, drift=(0, 0, 0), spin=0, shift=0, stretch=1, compression=2):
    """With its density raised. Velocities are in sound speeds, and the spin is in those over a length."""
    r = centres((cells,) * 3, SIDE) - SIDE / 2
    radius = np.linalg.norm(r * stretch ** np.array([-1, 0.5, 0.5]), axis=-1)
    density = compression * DENSITY * sphere.bonnor_ebert(radius)
    turning = spin * np.cross([0, 0, 1], r) * np.exp(-((radius / 7) ** 6))[..., None]
    fields = {"density": density, "pressure": density * SOUND**2}
    fields |= {f"velocity_{name}": SOUND * (drift[axis] + turning[..., axis]) for axis, name in enumerate("xyz")}
    text = f"""mesh: {{cells: {cells}, size: {SIDE * LENGTH} cm, {rest}}}
gravity: {{enabled: true}}
hydro: {{gamma: 1.0001}}
chemistry: {{solver: none}}
time: {{end: 1e14 s}}"""
    return own_fields(directory, text, {name: np.roll(values, shift, (0, 1, 2)) for name, values in fields.items()})


@pytest.mark.parametrize("scheme, cells", [("second_order", 12), ("classic", 16)])
def test_a_sphere_that_moves_across_a_periodic_side_collapses_as_in_one_dimension(run, tmp_path, scheme, cells):
    rules = f"adapt: {{max_level: 20, jeans_cells: {cells}, mass_factor: none}}"
    file = bonnor_ebert(tmp_path, 32, rules, drift=(1, 0.5, 0), shift=13)
    settings = {"hydro.scheme": scheme, "time.stop_density": nuclei(2e8), "output.densities": f"[{nuclei(2e4)}]"}
    directory = run(file, settings)
    history = read_csv(directory / "history.csv")
    assert history["gas_mass"] == pytest.approx(history["gas_mass"][0], rel=1e-12)
    assert history["jeans_cells"].min() >= cells
    assert np.all(history["grids"] == history["max_level"] + 1)  # it does not fragment
    for snapshot, wanted in zip(snapshots(directory), (2e4, 2e8)):
        peak = exposed_cells(snapshot, "density")[2].max() / DENSITY
        assert wanted < peak < 2 * wanted
        profile = analyze("profile", snapshot.path, "--centre", "densest")
        profile = profile[(profile["radius"] < 3 * LENGTH) & (profile["cells"] > 20)]
        radius, expected, velocity = sphere.collapse(2, SIDE * (3 / (4 * np.pi)) ** (1 / 3), [peak])[0]
        at = np.log(profile["radius"] / LENGTH), np.log(radius)
        assert profile["density"] / DENSITY == pytest.approx(np.exp(np.interp(*at, np.log(expected))), rel=0.1)
        assert profile["infall"] / SOUND == pytest.approx(-np.interp(*at, velocity), abs=0.2)
    # Larson and Penston's envelope has 8.86 c^2 / (4 pi G r^2) and falls at 3.28 c, which a sphere nears from below.
    core = profile[np.abs(np.log10(profile["radius"] / LENGTH * np.sqrt(peak) / 30)) < 0.2]
    assert core["density"] / DENSITY * (core["radius"] / LENGTH) ** 2 == pytest.approx(8.86, rel=0.15)
    assert core["infall"] / SOUND == pytest.approx(3.28, rel=0.2)
    assert core["accretion_rate"] == pytest.approx(8.86 * 3.28 * SOUND**3 / GRAVITATION, rel=0.3)


@pytest.mark.parametrize("gamma, power", [(1.0001, 0.177), (1.1, 0)])
def test_a_bar_grows_only_in_gas_softer_than_the_critical_gamma(run, tmp_path, gamma, power):
    """Hanawa & Matsumoto (2000) find it to be 1.097. Isothermal bars grow as the density to the power 0.177."""
    rules = "adapt: {max_level: 20, jeans_cells: 12, mass_factor: none}"
    settings = {"hydro.gamma": gamma, "time.stop_density": nuclei(16e3), "output.densities": f"[{nuclei(1e3)}]"}
    excesses = []
    for snapshot in snapshots(run(bonnor_ebert(tmp_path, 32, rules, stretch=1.5, compression=3), settings)):
        places, widths, density = exposed_cells(snapshot, "density")
        masses = np.maximum(density - 0.2 * density.max(), 0) * widths**3
        moments = np.linalg.eigvalsh(np.cov(places.T, aweights=masses))
        excesses.append(np.sqrt(moments[2] / moments[0]) - 1)
    assert excesses[0] > 0.2 and excesses[1] / excesses[0] == pytest.approx(16**power, rel=0.1)


def spin_of_core(places, volumes, density, vx, vy, mass):
    """The specific angular momentum of so much of the gas, nearest to the centre."""
    r = places / LENGTH - SIDE / 2
    order = np.argsort(np.linalg.norm(r, axis=1), kind="stable")
    masses = (density / DENSITY * volumes / LENGTH**3)[order]
    inside = np.clip((mass - np.cumsum(masses)) / masses + 1, 0, 1) * masses
    return np.sum(inside * (r[:, 0] * vy - r[:, 1] * vx)[order]) / mass / SOUND


def test_a_rotating_core_keeps_its_angular_momentum_as_on_a_uniform_grid(run, tmp_path):
    fields, time = ("density", "velocity_x", "velocity_y"), {"time.end": f"{2.5 * LENGTH / SOUND} s"}
    rules = "adapt: {max_level: 1, jeans_cells: 24, mass_factor: none}"
    adaptive = last_snapshot(run(bonnor_ebert(tmp_path, 32, rules, spin=0.15), time))
    uniform = last_snapshot(run(bonnor_ebert(tmp_path, 64, "adapt: {}", spin=0.15), time))
    places, widths, *values = exposed_cells(adaptive, *fields)
    assert values[0].max() > 10 * DENSITY
    found = spin_of_core(places, widths**3, *values, 40)
    places = centres(uniform.cells, uniform.size).reshape(-1, 3)
    assert found == pytest.approx(
        spin_of_core(places, (uniform.size[0] / 64) ** 3, *(uniform[name].ravel() for name in fields), 40), rel=0.02
    )


@pytest.mark.parametrize(
    "scheme, velocity, grids",
    [
        ("second_order", (1.5e4, 0, 0), refine(([0.5625, 0.3125, 0.3125], 0.375))),
        ("classic", (-1e4, 1e4, 0), refine((0.375, 0.25))),
        ("second_order", (2e4, 0, 1e4), {"mesh.adapt": "{max_level: 1, jeans_cells: 0, mass_factor: 100}"}),
    ],
)
def test_a_cloud_in_balance_keeps_its_momentum_across_an_interface(run, tmp_path, scheme, velocity, grids):
    core = 1.5 * PARSEC
    q = 1 + np.sum((centres((32,) * 3, 32 * PARSEC) - 16 * PARSEC) ** 2, axis=-1) / core**2
    fields = {"density": 1e-20 * (q**-2.5 + 1e-4)}
    fields["pressure"] = 2 * np.pi / 9 * GRAVITATION * (1e-20 * core) ** 2 * (q**-3 + 1e-4)
    fields |= {f"velocity_{name}": speed + 0 * q for name, speed in zip("xyz", velocity)}
    text = "mesh: {cells: 32, size: 32 pc}\ngravity: {enabled: true}\nchemistry: {solver: none}\ntime: {end: 30 Myr}"
    end = last_snapshot(run(own_fields(tmp_path, text, fields), {"hydro.scheme": scheme, **grids}))
    found = [np.average(end[f"velocity_{name}"], weights=end["density"]) for name in "xyz"]
    assert found == pytest.approx(velocity, abs=0.05 * np.linalg.norm(velocity))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_pressure_floor_halts_the_collapse_at_its_jeans_length(run, tmp_path, scheme):
    file = bonnor_ebert(tmp_path, 16, "adapt: {max_level: 3, jeans_cells: 8, mass_factor: none}")
    settings = {"time.end": f"{8 * LENGTH / SOUND} s", "hydro.scheme": scheme, "hydro.pressure_floor": 6}
    directory = run(file, settings)
    history, end = read_csv(directory / "history.csv"), last_snapshot(directory)
    assert 5.999 < history["jeans_cells"].min() and history["jeans_cells"][-1] < 6.001 * 2**0.5
    # A pressure that goes as the density squared holds any mass in a polytrope whose radius is 0.71 Jeans lengths.
    places, widths, density, temperature = exposed_cells(end, "density", "temperature")
    radius = 6 * 2**0.5 / 2 * widths.min()
    inside = np.linalg.norm(places - end.size / 2, axis=1) < radius
    assert density.max() == pytest.approx(np.pi / 4 * np.sum((density * widths**3)[inside]) / radius**3, rel=0.3)
    assert temperature.max() < 1.2 * temperature.min()
