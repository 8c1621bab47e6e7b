"""Adaptive grids: what they conserve, where they go, and runs that use them."""

import shutil
import signal
import subprocess
import time

import h5py
import numpy as np
import pytest
import unyt

from comparing import differences, results
from nesting import own_fields, refine
from phanes import Run
from phanes.constants import HYDROGEN_MASS
from phanes.outputs import adaptive_grids, exposed_cells, last_snapshot, snapshots, summary
from phanes_tools import runner
from phanes_tools.runner import SCHEMES, overrides, phanes
from phanes_tools.tables import read_csv
from planting import analyze, centres, nearest_image

HALO = {
    "mesh.cells": 16,
    "mesh.size": "0.03 Mpc/h",
    "mesh.adapt": "{max_level: 20, jeans_cells: 6, mass_factor: 4}",
    "initial_conditions.sigma8": 4,
    "time.start_redshift": 199,
    "time.max_expansion": 0.05,
    "time.stop_density": "1e7 cm^-3",
    "chemistry.species": 12,
    "output.densities": "[1e3 cm^-3]",
    "analysis.densities": "[10 cm^-3, 1e3 cm^-3, 1e5 cm^-3]",
    "analysis.products": "[halos, profile, phase, image]",
    "checkpoint.every_steps": 10,
    "checkpoint.keep": 100,
}
PROTOSTAR = runner.PARAMS / "protostar.yaml"
TO_NUCLEI = 0.76 / HYDROGEN_MASS


def least_jeans_cells(snapshot):
    _, widths, density, pressure, gamma = exposed_cells(snapshot, "density", "pressure", "gamma")
    widths *= snapshot.comoving_cm / (1 + snapshot.redshift)
    cells = np.sqrt(np.pi * gamma * pressure / 6.6743e-8) / (density * widths)
    return cells[density > 100 * snapshot.mean_gas_density()].min()


@pytest.fixture(scope="module")
def halo(tmp_path_factory):
    return runner.run(PROTOSTAR, tmp_path_factory.mktemp("halo"), HALO)


def test_a_collapse_keeps_its_nuclei_and_resolves_its_jeans_length(halo):
    history = read_csv(halo / "history.csv")
    for column in ("gas_mass", "hydrogen_mass", "helium_mass", "deuterium_mass"):
        assert history[column] == pytest.approx(history[column][0], rel=1e-12), column
    assert history["grids"].max() > history["max_level"].max() + 3
    assert history["cell_updates"][-1] == summary(halo)["cell_updates"] > 16**3 * history["step"][-1]
    for snapshot, wanted in zip(snapshots(halo), (1e3, 1e7), strict=True):
        _, widths, density = exposed_cells(snapshot, "density")
        assert wanted < density.max() * TO_NUCLEI < 2 * wanted
        widths *= snapshot.comoving_cm / (1 + snapshot.redshift)
        assert np.sum(density * widths**3) == pytest.approx(history["gas_mass"][0], rel=1e-12)
        assert least_jeans_cells(snapshot) > 5.999


@pytest.mark.parametrize("ranks, threads", [(1, 2), (2, 1), (7, 1)])
def test_the_bits_are_the_same_on_any_ranks_and_threads(run, halo, ranks, threads):
    assert differences(run(PROTOSTAR, HALO, ranks=ranks, threads=threads), results(halo)) == []


def test_the_bits_are_the_same_after_a_signal_and_a_kill(halo, tmp_path):
    arguments = ["run", PROTOSTAR, "--resume", *overrides({**HALO, "output.directory": tmp_path})]
    for sign, how, status in (("profile_n10.csv", signal.SIGTERM, 3), ("profile_n1e+05.csv", signal.SIGKILL, -9)):
        with subprocess.Popen(runner.command(arguments), env=runner.environment(), stdout=subprocess.DEVNULL) as job:
            while not (tmp_path / sign).exists() and job.poll() is None:
                time.sleep(0.01)
            job.send_signal(how)
            assert job.wait() == status
    phanes(*arguments, ranks=3)
    assert differences(tmp_path, results(halo)) == []


def test_a_signal_abandons_a_long_step_and_changes_no_bit(tmp_path):
    """A step of the root holds over a hundred of the finest grid."""
    one = np.ones((8, 8, 8))
    lump = 1 + 1e-3 * np.cos(2 * np.pi * centres((8, 8, 8), 1)[..., 0])
    text = """mesh: {cells: 8, size: 8 cm, adapt: {max_level: 7, mass_factor: 1e-6, region: {corner: 0.4, size: 0.02}}}
chemistry: {solver: none}
time: {end: 100 s, max_steps: 2}
checkpoint: {every_steps: 1}"""
    file = own_fields(tmp_path, text, {"density": one, "pressure": lump})
    arguments = ["run", file, "--resume", "--set", f"output.directory={tmp_path / 'broken'}"]
    with subprocess.Popen(runner.command(arguments), env=runner.environment(), stdout=subprocess.PIPE) as job:
        while b"checkpoint_000001" not in job.stdout.readline() and job.poll() is None:
            pass
        job.send_signal(signal.SIGTERM)
        assert b"Stopped at step 1." in job.stdout.read() and job.wait() == 3
    phanes(*arguments)
    assert differences(tmp_path / "broken", results(runner.run(file, tmp_path / "whole"))) == []


def test_python_tells_the_moments_of_a_collapse_apart(halo):
    found = Run(halo)
    for snapshot, wanted in zip(found.snapshots, (1e3, 1e7), strict=True):
        for moment in ({"redshift": snapshot.redshift}, {"density": wanted}):
            profile = found.product("profile", centre="densest", radius=10 * unyt.pc, **moment)
            assert wanted < profile["density"][0].d * TO_NUCLEI < 2 * wanted
            assert profile["outer_radius"][-1].to_value("pc") == pytest.approx(10, rel=1e-6)
    assert found.product("phase", density="proper")["density_edges"][-1].d > 1e7 / TO_NUCLEI


def test_the_products_see_the_core(halo, tmp_path):
    for path in halo.glob("snapshot_0001*"):
        shutil.copy(path, tmp_path)
    end = last_snapshot(tmp_path)
    places, widths, density, temperature = exposed_cells(end, "density", "temperature")
    masses = density * (widths * end.comoving_cm / (1 + end.redshift)) ** 3
    halos = analyze("halos", end.path, ranks=3)
    first = halos[np.nanargmax(halos["peak_density"])]
    assert first["peak_density"] == density.max() and first["heavy_particles"] == 0
    assert [first[f"peak_{name}"] for name in "xyz"] == pytest.approx(places[density.argmax()], rel=1e-12)
    distances = np.linalg.norm(nearest_image(places - [first[name] for name in "xyz"], end.size), axis=1)
    cold = (distances < first["r200"]) & (temperature < 400) & (density * TO_NUCLEI > 100)
    assert first["cold_gas_mass"] == pytest.approx(masses[cold].sum() / 1.98841e33 * end.attributes["hubble_constant"])
    earlier = read_csv(halo / "halos_n1000.csv")
    assert first["track"] == earlier["track"][np.nanargmax(earlier["peak_density"])]
    assert len(set(halos["track"])) == len(halos)

    profile = analyze("profile", end.path, "--centre", "densest", ranks=2)
    distances = np.linalg.norm(nearest_image(places - places[density.argmax()], end.size), axis=1)
    assert profile["density"][0] == pytest.approx(density.max())
    # The dark matter is smooth in the core, and denser there than in the halo as a whole.
    assert profile["dark_matter_density"][0] > 200 * end.mean_gas_density()
    assert profile["dark_matter_density"][:5] == pytest.approx(profile["dark_matter_density"][0], rel=0.2, abs=0)
    during = read_csv(halo / f"profile_z{end.redshift:.8g}.csv")
    assert during["dark_matter_density"][:5] == pytest.approx(profile["dark_matter_density"][:5], rel=1e-6, abs=0)
    for shell in profile[5::10]:
        assert shell["enclosed_gas_mass"] == pytest.approx(masses[distances < shell["outer_radius"]].sum(), rel=1e-6)

    phase = analyze("phase", end.path, "--density", "proper")
    assert phase["mass_fraction"].sum() == pytest.approx(1, rel=1e-9) and phase["density_edges"][-1] > density.max()
    assert analyze("image", end.path, "--field", "density")["density"].mean() == pytest.approx(end["density"].mean())


def test_the_collapse_is_drawn(halo, tmp_path):
    figures = ["--only", "collapse_slices", "--only", "collapse_profiles"]
    subprocess.run([runner.ROOT / "scripts/plot", halo, "-o", tmp_path, *figures], check=True)
    assert len(list(tmp_path.glob("collapse_*.png"))) == 2


def test_a_snapshot_without_its_own_grids_is_refused(halo, tmp_path):
    shutil.copy(halo / "snapshot_0001.h5", tmp_path)
    command = "analyze", "profile", tmp_path / "snapshot_0001.h5", "--output", tmp_path / "profile.csv"
    assert "snapshot_0001_grids.h5" in phanes(*command, status=2).stderr
    shutil.copy(halo / "snapshot_0000_grids.h5", tmp_path / "snapshot_0001_grids.h5")
    assert "does not belong" in phanes(*command, status=2).stderr


@pytest.mark.parametrize("scheme", SCHEMES)
def test_refinement_is_switched_on_and_off_at_restarts(run, scheme):
    settings = {key: value for key, value in HALO.items() if "densities" not in key and "adapt" not in key}
    directory = run(PROTOSTAR, {**settings, **SCHEMES[scheme], "mesh.adapt.max_level": 0, "time.max_steps": 28})
    for step, deepest in ((28, 2), (31, 0)):
        changes = {"mesh.adapt.max_level": deepest, "time.max_steps": step + 3, "hydro.pressure_floor": 2 * deepest}
        phanes("restart", directory / f"checkpoint_{step:06}.h5", *overrides(changes), "--overwrite", ranks=2)
    history = read_csv(directory / "history.csv")
    assert list(history["max_level"][[27, 30, 34]]) == [0, 2, 0]
    assert history["gas_mass"] == pytest.approx(history["gas_mass"][0], rel=1e-12)


@pytest.mark.parametrize("changes, level", [({"max_level": 0}, 0), ({"max_level": 4}, 4), ({"jeans_cells": 10}, None)])
def test_new_criteria_hold_from_the_moment_of_a_restart(halo, tmp_path, changes, level):
    step = read_csv(halo / "history.csv")["step"][-1]
    settings = {f"mesh.adapt.{key}": value for key, value in changes.items()}
    settings |= {"time.stop_density": "", "hydro.pressure_floor": 4, "output.directory": tmp_path}
    settings |= {"time.max_steps": step + 1, "analysis.products": [], "output.densities": ""}
    phanes("restart", halo / f"checkpoint_{step:06}.h5", *overrides(settings))
    history = read_csv(tmp_path / "history.csv")
    assert history["gas_mass"] == pytest.approx(history["gas_mass"][0], rel=1e-12)
    if level is None:
        assert least_jeans_cells(last_snapshot(tmp_path)) > 9.999
    else:
        assert history["max_level"][-1] == level and history["dt"][-1] > 10 * history["dt"][-2]


def test_grids_appear_beneath_a_static_zoom_and_only_in_their_region(run):
    settings = {**HALO, **refine((0.125, 0.75)), "time.max_steps": 40, "analysis.products": "[halos]"}
    settings["mesh.adapt"] = "{max_level: 3, mass_factor: 1, region: {corner: [0.5, 0, 0], size: [0.5, 1, 1]}}"
    directory = run(PROTOSTAR, settings)
    end = last_snapshot(directory)
    grids = adaptive_grids(end)
    assert list(grids[1].left_edge / end.size) == pytest.approx([0.125] * 3) and list(grids[1].cells) == [24] * 3
    assert {grid.level for grid in grids[2:]} == {2, 3}
    assert all(grid.left_edge[0] / end.size[0] > 0.4 for grid in grids[2:])
    assert differences(run(PROTOSTAR, settings, ranks=3), results(directory)) == []


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("cells", [(16, 12, 10), (24, 20, 1)])
def test_lumps_carry_their_grids_round_the_box_and_the_flow_stays_uniform(run, tmp_path, scheme, cells):
    size, velocity = np.array(cells, float), np.array([1, -0.7, 0.4])
    r, starts = centres(cells, size), ([2, 2, 0.5], [10, 8, 0.5])
    lumps = [np.sum(nearest_image(r - place, size) ** 2, axis=-1) for place in starts]
    density = 1 + sum(5 * np.exp(-squared / 3) for squared in lumps)
    fields = {"density": density, "pressure": 0.01 + 0 * density}
    fields |= {f"velocity_{name}": speed + 0 * density for name, speed in zip("xyz", velocity)}
    text = f"""mesh: {{cells: {list(cells)}, size: {size[0]} cm, adapt: {{max_level: 1, mass_factor: 2}}}}
chemistry: {{solver: none}}
hydro: {{scheme: {scheme}}}
time: {{end: 16 s}}"""
    file = own_fields(tmp_path, text, fields)
    directory = run(file)
    end, history = last_snapshot(directory), read_csv(directory / "history.csv")
    assert history["gas_mass"] == pytest.approx(density.sum(), rel=1e-13) and history["grids"][-1] == 3
    places, widths, found, *speeds = exposed_cells(end, "density", "velocity_x", "velocity_y", "velocity_z")
    volumes = widths ** (3 if cells[2] > 1 else 2)
    assert [np.average(v, weights=found * volumes) for v in speeds] == pytest.approx(velocity, rel=1e-4)
    start = places[found.argmax()] - 16 * velocity
    assert min(np.hypot(*nearest_image(start - place, size)[:2]) for place in starts) < 1
    assert widths[found.argmax()] == 0.5
    assert differences(run(file, ranks=4), results(directory)) == []


def test_uniform_moving_gas_stays_uniform_while_grids_move_through_it(run, tmp_path):
    one = np.ones((12, 12, 12))
    fields = {"density": one, "pressure": one, "velocity_x": 0.3 * one, "velocity_y": -2 * one, "velocity_z": one}
    text = """mesh: {cells: 12, size: 12 cm, adapt: {max_level: 3, mass_factor: 1e-4, region: {corner: 0.7, size: 0.1}}}
gravity: {enabled: true}
chemistry: {solver: none}
time: {end: 4 s, max_steps: 2}"""
    directory = run(own_fields(tmp_path, text, fields))
    for step, corner in ((2, 0.8), (4, 0.95)):
        changes = overrides({"mesh.adapt.region.corner": corner, "time.max_steps": step + 2})
        phanes("restart", directory / f"checkpoint_{step:06}.h5", *changes, "--overwrite", ranks=2)
    end = last_snapshot(directory)
    finest = adaptive_grids(end)[-1]
    assert finest.level == 3 and all(finest.left_edge + finest.cells * finest.spacing > 12)
    for name, values in zip(fields, exposed_cells(end, *fields)[2:]):
        assert values == pytest.approx(fields[name][0, 0, 0], rel=1e-12), name


@pytest.mark.parametrize("sides", ["reflecting", "[inflow, outflow]"])
def test_grids_reach_the_walls(run, sides):
    settings = {"mesh.adapt": "{max_level: 2, mass_factor: 0.1}", "mesh.boundaries.x": sides, "mesh.cells": [50, 1, 1]}
    found = exposed_cells(last_snapshot(run("sod", settings, ranks=2)), "density")
    fine = last_snapshot(run("sod", {"mesh.boundaries.x": sides, "mesh.cells": [200, 1, 1]}))
    assert np.mean(np.abs(found[2] - np.interp(found[0][:, 0], fine.centres(), fine["density"].ravel()))) < 0.005


def test_many_halos_are_shared_out_evenly(run):
    settings = {"mesh.cells": 32, "mesh.size": "0.1 Mpc/h", "initial_conditions.sigma8": 4, "time.max_expansion": 0.05}
    settings |= {"mesh.adapt": "{max_level: 3, mass_factor: 3}", "time.max_steps": 32, "analysis.products": []}
    settings["time.start_redshift"] = 199
    directory = run(PROTOSTAR, settings, ranks=8)
    assert sum(grid.level == 2 for grid in adaptive_grids(last_snapshot(directory))) >= 20
    assert summary(directory)["load_imbalance"] < 1.3


def test_a_tree_that_outgrows_the_memory_leaves_a_checkpoint(plain_build, tmp_path):
    settings = {"mesh.cells": 32, "mesh.adapt": "{max_level: 6, mass_factor: 1e-5}", "output.directory": tmp_path}
    command = runner.command(["run", PROTOSTAR, *overrides(settings)])
    job = subprocess.run(["prlimit", "--as=2000000000", *command], env=runner.environment(), capture_output=True)
    assert job.returncode == 1 and b"outgrown the memory" in job.stderr
    changes = overrides({"mesh.adapt.max_level": 1, "time.max_steps": 1, "analysis.products": []})
    phanes("restart", tmp_path / "checkpoint_000000.h5", *changes, "--overwrite")
    with h5py.File(tmp_path / "snapshot_0000.h5") as file:
        assert file.attrs["grids"] == 2


@pytest.mark.parametrize(
    "settings, cause",
    [
        ({"mesh.adapt.max_level": 33}, "32"),
        ({"mesh.adapt.mass_factor": "none", "mesh.adapt.jeans_cells": 0}, "none ever would be"),
        ({"mesh.adapt.particle_level": 2.5}, "whole number"),
        ({"mesh.adapt.region.size": [0.5, 0.5]}, "a list of 3"),
        ({"mesh.adapt.max_level": 1, **refine((0.25, 0.5))}, "already reach level 1"),
        ({"chemistry.coupling": "split", "chemistry.rates": "modern"}, "too seldom"),
    ],
)
def test_impossible_criteria_are_refused_by_name(settings, cause):
    said = phanes("check", PROTOSTAR, *overrides(settings), status=2).stderr
    assert cause in said and next(iter(settings)) in said
