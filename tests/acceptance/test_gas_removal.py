"""Cold, dense gas that becomes particles."""

import numpy as np
import pytest
from mean_gas import MEAN_DENSITY
from planting import analyze

from comparing import differences, results
from nesting import own_fields, refine
from phanes.constants import BOLTZMANN, HYDROGEN_MASS, KM, MPC
from phanes.outputs import exposed_cells, last_snapshot, snapshots
from phanes_tools import runner
from phanes_tools.tables import read_csv

WEB = {
    "mesh.cells": [12, 14, 16],
    "mesh.size": "1 Mpc/h",
    "time.start_redshift": 20,
    "time.max_expansion": 0.1,
    "time.end_redshift": 4,
    "initial_conditions.sigma8": 1.5,
    "hydro": "{advection: van_leer, remove_dense_gas: {overdensity: 12}}",
    "radiation.background": "late",
    "analysis.products": [],
    "checkpoint": "{every_steps: 10, keep: 99}",
}


def momentum(state):
    cell = np.prod(state.size * state.attributes["length_unit"] / state.cells)
    return (1 + state.redshift) ** -1 * np.array(
        [
            np.sum(state["density"] * state[f"velocity_{axis}"]) * cell
            + np.sum(state["particle_mass"] * state[f"particle_velocity_{axis}"])
            for axis in "xyz"
        ]
    )


def test_only_cold_dense_gas_goes_and_it_keeps_its_mass_and_momentum(run, tmp_path):
    dice, shape = np.random.default_rng(2), (16, 16, 16)
    overdensity, temperature = np.full(shape, 0.1), np.full(shape, 1e4)
    overdensity[15, 0, 7], overdensity[3, 4, 5], overdensity[9, 9, 9] = 1500, 1400, 800
    temperature[3, 4, 5] = 2e5
    density = overdensity * MEAN_DENSITY * 4**3
    gas = {"density": density, "pressure": density * BOLTZMANN * temperature / (0.6 * HYDROGEN_MASS)}
    gas |= {f"velocity_{axis}": dice.normal(30, 50, shape) * KM for axis in "xyz"}
    cell_mass = MEAN_DENSITY * (100 / 0.677 / 16 * MPC) ** 3
    dark = {f"particle_position_{axis}": dice.uniform(0, 100, 16**3) for axis in "xyz"}
    dark |= {f"particle_velocity_{axis}": np.full(16**3, 1e5) for axis in "xyz"}
    dark["particle_mass"] = np.full(16**3, cell_mass * 0.261 / 0.049)
    rest = (
        "mesh: {cells: 16, size: 100 Mpc/h}\ntime: {start_redshift: 3, end_redshift: 2.99}\noutput: {redshifts: [3]}\n"
        "gravity: {enabled: false}\nchemistry: {solver: none}\nhydro: {remove_dense_gas: true}"
    )
    directory = run(own_fields(tmp_path, rest, gas, dark), ranks=2)
    first, last = snapshots(directory)
    after = last["density"] / last.mean_gas_density()
    assert 1000 - 0.261 / 0.049 < after[15, 0, 7] <= 1000
    assert (after[3, 4, 5], after[9, 9, 9]) == pytest.approx((1400, 800), rel=0.01)

    new = slice(last.attributes["first_converted_particle"], None)
    assert new.start == 16**3 and last["particle_mass"][new] == pytest.approx(dark["particle_mass"][0])
    assert last["particle_mass"][new].sum() == pytest.approx(500 * cell_mass, rel=0.03)
    assert last["particle_position_x"][new] == pytest.approx(15.5 / 16 * 100, abs=0.01)
    assert np.abs(momentum(last) / momentum(first) - 1).max() < 1e-12
    history = read_csv(directory / "history.csv")
    assert history["gas_mass"] + history["dark_matter_mass"] == pytest.approx(
        (overdensity.sum() + 16**3 * 0.261 / 0.049) * cell_mass, rel=1e-9
    )
    assert history["converted_mass"][[0, -1]] == pytest.approx([0, last["particle_mass"][new].sum()])


@pytest.mark.parametrize(
    "grids", [{}, refine((0, 1)) | {"mesh.cells": 8}, {"mesh.adapt": "{max_level: 2, jeans_cells: 0, mass_factor: 6}"}]
)
def test_a_run_conserves_mass_and_has_the_same_bits_on_any_ranks_and_across_a_restart(run, grids):
    settings = {**WEB, **grids, "time.end_redshift": 7 if "mesh.adapt" in grids else 4}
    directory = run("lyman_alpha", settings)
    expected = results(directory)
    history, last = read_csv(directory / "history.csv"), last_snapshot(directory)
    total = history["gas_mass"] + history["dark_matter_mass"]
    assert np.ptp(total) < 1e-12 * total[0]
    assert history["hydrogen_mass"] == pytest.approx(0.76 * history["gas_mass"], rel=1e-10)
    assert history["converted_mass"][-1] > 0.01 * history["gas_mass"][0]
    assert np.array_equal(last["particle_index"], np.arange(len(last["particle_index"])))
    if "mesh.adapt" in grids:
        density, temperature = exposed_cells(last, "density", "temperature")[2:]
        assert history["max_level"].max() > 0
        assert density[temperature < 9e4].max() < 12.001 * last.mean_gas_density()
    else:
        assert analyze("halos", last.path)["particles"][0] > 20
        (directory / "halos.csv").unlink()

    assert differences(run("lyman_alpha", settings, ranks=2), expected) == []
    step = (len(history) - 2) // 10 * 10
    assert history["converted_mass"][step] > 0
    runner.phanes("restart", directory / f"checkpoint_{step:06}.h5", threads=2)
    assert differences(directory, expected) == []


def test_a_restart_may_switch_it_on_and_off(run):
    directory = run("lyman_alpha", {**WEB, "hydro.remove_dense_gas": "false", "time.end_redshift": 5})
    for changes in (
        {"hydro.remove_dense_gas.overdensity": 12, "time.end_redshift": 4.5},
        {"hydro.remove_dense_gas": "false", "time.end_redshift": 4},
    ):
        runner.phanes("restart", max(directory.glob("checkpoint_*")), *runner.overrides(changes))
    before, during, after = (len(state["particle_mass"]) for state in snapshots(directory))
    assert 12 * 14 * 16 == before < during == after


def test_it_needs_dark_matter():
    options = runner.overrides({"hydro.remove_dense_gas": "true"})
    assert "with dark matter" in runner.phanes("check", runner.PARAMS / "sod.yaml", *options, status=2).stderr
