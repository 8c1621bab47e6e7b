import h5py
import matplotlib.image
import numpy as np
import pytest
from comparing import contents, differences, results
from planting import analyze, centres, plant

from phanes.constants import HYDROGEN_MASS
from phanes.outputs import last_snapshot
from phanes_tools import runner
from phanes_tools.runner import PARAMS, phanes
from phanes_tools.tables import read_csv

ALL = ["power", "halos", "spectra", "phase", "profile", "image"]
FOREST = {"mesh.cells": [16, 14, 15], "mesh.size": "4 Mpc/h", "time.start_redshift": 30, "time.max_expansion": 0.1}
WATCHED = {**FOREST, "analysis.products": ALL, "analysis.redshifts": [5, 3], "analysis.min_particles": 5}


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    return runner.run(PARAMS / "lyman_alpha.yaml", tmp_path_factory.mktemp("watched"), WATCHED)


def test_faint_initial_conditions_have_the_input_spectrum(run):
    settings = {
        "mesh.cells": 48,
        "mesh.size": "100 Mpc/h",
        "initial_conditions.sigma8": 0.01,
        "initial_conditions.fixed_amplitudes": True,
        "chemistry.solver": "none",
        "time.max_steps": 0,
        "analysis.products": ["power"],
    }
    power = read_csv(run("first_stars", settings) / "power_z99.csv")
    assert list(power["modes"][:3]) == [18, 62, 98]
    assert power["k"][0] == pytest.approx(2 * np.pi / 100 * (6 + 12 * np.sqrt(2)) / 18)
    assert power["gas"] == pytest.approx(power["linear"], rel=1e-3)
    for column in ("dark_matter", "total"):
        ratio = power[column] / power["linear"]
        assert ratio[:6] == pytest.approx(1, abs=0.005)  # to a quarter of the Nyquist frequency
        assert ratio[:12] == pytest.approx(1, abs=0.025)  # and to half


def test_single_waves_have_their_power_and_may_cancel(tmp_path):
    cells, size, k = (16, 16, 16), 10.0, 2 * np.pi * 3 / 10
    places = centres(cells, size)
    density = 1e-28 * (1 + 0.009 * np.cos(k * places[..., 1]))
    places[..., 1] += 0.001 / k * np.sin(k * places[..., 1])
    power = analyze(
        "power", plant(tmp_path / "s.h5", cells, size, 0, {"density": density}, places.reshape(-1, 3), 1e40)
    )
    variance = {name: power[name] * power["modes"] / size**3 for name in ("gas", "dark_matter", "total")}
    third = np.arange(7) == 2
    assert variance["gas"] == pytest.approx(third * 0.009**2 / 2, rel=1e-9, abs=1e-20)
    assert variance["dark_matter"] == pytest.approx(third * 0.001**2 / 2, rel=0.02, abs=1e-11)
    assert variance["total"].max() < 1e-4 * variance["dark_matter"].max()
    assert np.isnan(power["linear"]).all()


def test_products_have_the_same_bits_on_any_ranks(run, watched):
    assert len(read_csv(watched / "halos_z3.csv")) > 3
    assert differences(run("lyman_alpha", WATCHED, ranks=3, threads=2), results(watched)) == []


@pytest.mark.parametrize(
    "product, file, options",
    [
        ("power", "power.csv", []),
        ("halos", "halos.csv", ["--min-particles", 5]),
        ("spectra", "spectra.h5", ["--axis", "z", "--mean-flux", 0.5, "--resolution", "40 km/s", "--noise", 0.1]),
    ],
)
def test_a_snapshot_gives_the_same_bytes_on_any_threads(watched, tmp_path, product, file, options):
    written = set()
    for threads in (1, 2, 5):
        phanes("analyze", product, last_snapshot(watched).path, "--output", tmp_path / file, *options, threads=threads)
        written.add((tmp_path / file).read_bytes())
    assert len(written) == 1


def test_analysis_changes_no_bit_of_a_run(run, watched):
    plain = run("lyman_alpha", {**FOREST, "analysis.products": [], "output.redshifts": [5]})
    assert (plain / "history.csv").read_bytes() == (watched / "history.csv").read_bytes()
    assert contents(last_snapshot(plain).path) == contents(last_snapshot(watched).path)


def test_a_snapshot_gives_what_the_run_did(watched):
    snapshot = last_snapshot(watched).path
    for product in ("power", "halos", "profile"):
        later = analyze(product, snapshot, *([] if product == "power" else ["--min-particles", 5]))
        during = read_csv(watched / f"{product}_z3.csv")
        for column in during.dtype.names:  # a snapshot rounds the particles' positions
            may_lack = column.startswith("peak_")  # a halo may be too small to hold a cell's centre
            np.testing.assert_allclose(later[column], during[column], rtol=1e-8, equal_nan=may_lack, err_msg=column)
    for product in ("spectra", "phase"):
        analyze(product, snapshot)
        assert contents(watched / f"{product}.h5") == contents(watched / f"{product}_z3.h5")


@pytest.mark.parametrize(
    "file, settings, cause",
    [
        ("sod", {"analysis.products": "power"}, "power, which needs an expanding box"),
        ("first_stars", {"analysis.products": "spectra", "chemistry.solver": "none"}, "needs the field H_p0_fraction"),
        ("first_stars", {"analysis.products": "halos", "cosmology.omega_baryon": 0.31}, "needs dark matter"),
        ("lyman_alpha", {"analysis.image_fields": "H2_p0_fraction"}, "analysis.image_fields"),
    ],
)
def test_check_refuses_a_product_that_the_run_cannot_make(file, settings, cause):
    assert cause in phanes("check", PARAMS / f"{file}.yaml", *runner.overrides(settings), status=2).stderr


def test_a_snapshot_without_the_fields_is_refused(tmp_path):
    snapshot = plant(tmp_path / "s.h5", (4, 4, 4), 1, 3, {"density": 1e-28})
    said = phanes("analyze", "phase", snapshot, "--output", tmp_path / "p.png", status=2).stderr
    assert "s.h5: phase needs the field temperature" in said and not (tmp_path / "p.png").exists()


def test_a_collapse_stops_at_a_density_and_has_its_products_there(run):
    settings = {
        "mesh.cells": [64, 1, 1],
        "mesh.smallest_cell": "1e-4 Mpc",
        "time.stop_density": "0.1 cm^-3",
        "analysis.products": ["phase"],
    }
    directory = run("pancake", settings, ranks=2)
    hydrogen = read_csv(directory / "history.csv")["max_density"] * 0.76 / HYDROGEN_MASS
    assert hydrogen[:-1].max() < 0.1 <= hydrogen[-1]
    snapshot = last_snapshot(directory)
    assert 4.8 < snapshot.redshift < 5.2 and (directory / f"phase_z{snapshot.redshift:.8g}.png").exists()


def test_halos_can_be_found_in_the_leanest_snapshot(run, watched):
    lean = {**WATCHED, "analysis.products": ["halos"], "output": "{fields: [dark_matter], precision: single}"}
    snapshot = last_snapshot(run("lyman_alpha", lean))
    assert snapshot.fields == [] and snapshot["particle_position_x"].dtype == np.float32
    halos = analyze("halos", snapshot.path, "--min-particles", 5)
    assert list(halos["particles"]) == list(read_csv(watched / "halos_z3.csv")["particles"])
    assert np.isnan(halos["gas_mass"]).all()


def test_images_are_the_projections_and_slices_of_the_snapshot(run, tmp_path):
    directory = run("first_stars", {"time.max_expansion": 0.1, "mesh.cells": [12, 9, 10]})
    snapshot = last_snapshot(directory)
    density, temperature = snapshot["density"], snapshot["temperature"]
    phanes(
        "analyze",
        "image",
        snapshot.path,
        "--field",
        "density,temperature,dark_matter_density",
        "--axis",
        "y",
        "--output",
        tmp_path / "p.h5",
        ranks=3,
    )
    phanes("analyze", "image", snapshot.path, "--field", "velocity_x", "--slice", 0.35, "--output", tmp_path / "s.h5")
    with h5py.File(tmp_path / "p.h5") as projection, h5py.File(tmp_path / "s.h5") as cut:
        np.testing.assert_allclose(projection["density"], density.mean(axis=1), rtol=1e-12)
        np.testing.assert_allclose(
            projection["temperature"], np.average(temperature, axis=1, weights=density), rtol=1e-12
        )
        np.testing.assert_allclose(
            projection["dark_matter_density"],
            snapshot.dark_matter_over_mean().mean(axis=1) * density.mean() * 0.261 / 0.049,
            rtol=1e-9,
        )
        np.testing.assert_allclose(cut["velocity_x"], snapshot["velocity_x"][:, :, 3], rtol=1e-12)
    phanes("analyze", "image", snapshot.path, "--output", tmp_path / "web.png", ranks=2)
    assert (tmp_path / "web.png").read_bytes() == (directory / "image_z12.png").read_bytes()
    assert matplotlib.image.imread(tmp_path / "web.png").std() > 0.2
    assert (
        "It has"
        in phanes(
            "analyze", "image", snapshot.path, "--field", "entropy", "--output", tmp_path / "e.png", status=2
        ).stderr
    )
