import h5py
import numpy as np
import pytest
from planting import BARYONS, LENGTH, analyze, critical_density, hubble_rate, plant
from scipy.ndimage import gaussian_filter1d
from scipy.special import erf
from scipy.stats import kstest

from phanes.constants import BOLTZMANN, HYDROGEN_MASS, KM
from phanes.outputs import last_snapshot
from phanes_tools import enzo
from phanes_tools.runner import SCHEMES

REDSHIFT, SIZE = 3, 4.0
DENSITY = BARYONS * critical_density(REDSHIFT)
SPAN = hubble_rate(REDSHIFT) * SIZE * LENGTH / (1 + REDSHIFT) / KM


def gunn_peterson(density, neutral_fraction):
    charge, electron_mass, light, wavelength, strength = (
        4.80320471e-10,
        9.1093837e-28,
        2.99792458e10,
        1215.67e-8,
        0.4164,
    )
    atoms = density * neutral_fraction / HYDROGEN_MASS
    return np.pi * charge**2 / (electron_mass * light) * strength * wavelength * atoms / hubble_rate(REDSHIFT)


def doppler_width(temperature):
    return np.sqrt(2 * BOLTZMANN * temperature / HYDROGEN_MASS) / KM


def gas(density=DENSITY, temperature=1e4, neutral=1e-5, velocity=0, axis="x"):
    return {"density": density, "temperature": temperature, "H_p0_fraction": neutral, f"velocity_{axis}": velocity * KM}


def test_uniform_gas_has_the_gunn_peterson_depth_however_warm_or_fast(tmp_path):
    fields = gas(temperature=np.array([0, 1e2, 1e4, 1e7, 1e10]), velocity=np.array([0, 37.0, -3000])[:, None])
    spectra = analyze("spectra", plant(tmp_path / "s.h5", (32, 3, 5), SIZE, REDSHIFT, fields))
    assert spectra["tau"].shape == (15, 32)
    assert spectra["tau"] == pytest.approx(gunn_peterson(DENSITY, 1e-5), rel=1e-5)
    assert f"Mean flux {spectra['mean_flux']:.4g}; observed 0.669" in spectra["said"]


def test_a_moving_cloud_has_its_place_width_and_area(tmp_path):
    cells, pixel = (2, 3, 256), SPAN / 256
    neutral = np.zeros(cells)
    neutral[1, 0, 250] = 1e-3
    fields = gas(temperature=2e4, neutral=neutral, velocity=130, axis="z")
    spectra = analyze("spectra", plant(tmp_path / "s.h5", cells, SIZE, REDSHIFT, fields), "--axis", "z", ranks=2)
    tau, velocity = spectra["tau"][3], spectra["velocity"]
    assert not np.delete(spectra["tau"], 3, axis=0).any()
    place = np.average(velocity, weights=tau)
    assert place == pytest.approx(250.5 * pixel + 130 - SPAN, abs=0.01)
    variance = np.average((velocity - place) ** 2, weights=tau)
    assert variance == pytest.approx(doppler_width(2e4) ** 2 / 2 + pixel**2 / 12, rel=1e-4)
    assert tau.sum() == pytest.approx(gunn_peterson(DENSITY, 1e-3), rel=1e-5)


def test_lumpy_gas_has_the_depths_and_flux_power_of_a_plain_sum(tmp_path):
    dice, cells, pixel = np.random.default_rng(4), (20, 7, 9), SPAN / 20
    density, temperature = DENSITY * dice.lognormal(size=cells), 10 ** dice.uniform(3, 6, cells)
    velocity = dice.normal(size=cells) * 100
    snapshot = plant(tmp_path / "s.h5", cells, SIZE, REDSHIFT, gas(density, temperature, 3e-6, velocity))
    tau = np.zeros(cells)
    for shift in range(-60, 61):
        s, b = shift * pixel - velocity, doppler_width(temperature)
        tau += np.roll(
            gunn_peterson(density, 3e-6) / 2 * (erf((s + pixel / 2) / b) - erf((s - pixel / 2) / b)), shift, 0
        )
    tau = tau.reshape(20, -1).T

    spectra = analyze("spectra", snapshot, "--mean-flux", 0.3, ranks=3)
    assert spectra["tau"] == pytest.approx(tau * spectra["tau_scale"], rel=1e-5)
    assert spectra["unscaled_mean_flux"] == pytest.approx(np.exp(-tau).mean(), rel=1e-5)
    flux = np.exp(-spectra["tau"])
    assert flux.mean() == pytest.approx(0.3) and spectra["mean_flux"] == pytest.approx(0.3)
    assert spectra["k"] == pytest.approx(2 * np.pi * np.arange(1, 11) / SPAN)
    assert spectra["flux_power"] == pytest.approx(SPAN * np.mean(np.abs(np.fft.rfft(flux / 0.3) / 20) ** 2, axis=0)[1:])
    sparse = analyze("spectra", snapshot, "--stride", 3)["tau"]
    assert sparse == pytest.approx(tau.reshape(7, 9, 20)[::3, ::3].reshape(-1, 20), rel=1e-5)


def test_the_phase_diagram_holds_all_mass_and_fits_the_diffuse_gas(tmp_path):
    dice, cells = np.random.default_rng(5), (12, 12, 12)
    contrast = dice.lognormal(sigma=1.5, size=cells)
    contrast /= contrast.mean()
    temperature = np.where((contrast > 0.1) & (contrast < 3), 1.2e4 * contrast**0.55, 3e3)
    temperature[::3] = 2e6
    phase = analyze("phase", plant(tmp_path / "s.h5", cells, SIZE, REDSHIFT, gas(DENSITY * contrast, temperature)))
    assert (phase["T0"], phase["gamma"]) == pytest.approx((1.2e4, 1.55))
    edges = phase["overdensity_edges"], phase["temperature_edges"]
    expected = np.histogram2d(contrast.ravel(), temperature.ravel(), edges, weights=contrast.ravel() / contrast.size)[0]
    assert phase["mass_fraction"] == pytest.approx(expected) and expected.sum() == pytest.approx(1)


def test_the_ridge_passes_over_shocked_gas(tmp_path):
    dice, cells = np.random.default_rng(6), (24, 24, 24)
    contrast = dice.lognormal(sigma=1, size=cells)
    contrast /= contrast.mean()
    shocks = np.where(dice.uniform(size=cells) < 0.6, dice.exponential(0.25, cells), 0)
    temperature = 1.2e4 * contrast**0.55 * 10 ** (dice.normal(0, 0.01, cells) + shocks)
    snapshot = plant(tmp_path / "s.h5", cells, SIZE, REDSHIFT, gas(DENSITY * contrast, temperature))
    phase = analyze("phase", snapshot)
    assert phase["T0"] > 1.3 * 1.2e4
    assert (phase["ridge_T0"], phase["ridge_gamma"]) == pytest.approx((1.2e4, 1.55), rel=0.01)
    assert f"T0 = {phase['ridge_T0']:.5g} K" in phase["said"]
    assert analyze("phase", snapshot, ranks=2)["ridge_T0"] == phase["ridge_T0"]


def test_ionized_helium_absorbs_with_its_own_wavelength_and_width(tmp_path):
    cells, pixel = (256, 1, 2), SPAN / 256
    ions = np.zeros(cells)
    ions[100, 0, 0] = 1e-3
    snapshot = plant(tmp_path / "s.h5", cells, SIZE, REDSHIFT, {**gas(temperature=2e4), "He_p1_fraction": ions})
    spectra = analyze("spectra", snapshot, "--line", "HeII")
    tau = spectra["tau"][0]
    assert tau.sum() == pytest.approx(gunn_peterson(DENSITY, 1e-3 / 4) * 303.78 / 1215.67, rel=1e-5)
    variance = np.average((spectra["velocity"] - 100.5 * pixel) ** 2, weights=tau)
    assert variance == pytest.approx(doppler_width(2e4 / 4) ** 2 / 2 + pixel**2 / 12, rel=1e-4)
    assert "observed_mean_flux" not in spectra
    with pytest.raises(RuntimeError, match="observed is for H I from z = 2 to 5"):
        analyze("spectra", snapshot, "--line", "HeII", "--mean-flux", "observed")


def test_an_instrument_smooths_the_flux_and_adds_noise(tmp_path):
    cells, pixel = (63, 10, 11), SPAN / 63
    density = DENSITY * np.random.default_rng(7).lognormal(sigma=2, size=cells)
    snapshot = plant(tmp_path / "s.h5", cells, SIZE, REDSHIFT, gas(density, 3e3))
    options = "--mean-flux", "observed", "--resolution", "40 km/s"
    smooth = analyze("spectra", snapshot, *options)
    assert smooth["mean_flux"] == pytest.approx(np.exp(0.132 - 0.751 * (4 / 4.5) ** 2.9))
    expected = gaussian_filter1d(np.exp(-smooth["tau"]), 40 / 2.35482 / pixel, mode="wrap", truncate=8)
    assert smooth["flux"] == pytest.approx(expected, abs=1e-4)  # SciPy samples its kernel, which aliases it

    noisy = analyze("spectra", snapshot, *options, "--noise", 0.1)
    noise = noisy["flux"] - expected
    assert kstest(noise.ravel() / 0.1, "norm").pvalue > 0.01
    white = SPAN * np.mean(np.abs(np.fft.rfft(noise / noisy["mean_flux"]) / 63) ** 2, axis=0)[1:]
    assert white == pytest.approx(noisy["noise_power"], rel=0.35)
    power = SPAN * np.mean(np.abs(np.fft.rfft(noisy["flux"] / noisy["mean_flux"]) / 63) ** 2, axis=0)[1:]
    assert noisy["flux_power"] == pytest.approx(power)
    density = np.histogram(np.clip(noisy["flux"], 0, 1), np.linspace(-0.025, 1.025, 22), density=True)[0]
    assert noisy["flux_pdf"] == pytest.approx(density) and noisy["flux_bins"] == pytest.approx(np.arange(21) / 20)
    assert np.array_equal(analyze("spectra", snapshot, *options, "--noise", 0.1, ranks=3)["flux"], noisy["flux"])
    assert np.all(analyze("spectra", snapshot, *options, "--noise", 0.1, "--seed", 2)["flux"] != noisy["flux"])
    with pytest.raises(RuntimeError, match="--resolution: it needs a unit of velocity"):
        analyze("spectra", snapshot, "--resolution", 40)


def test_a_run_rescales_each_redshift_to_its_own_mean_flux(run):
    settings = {
        "mesh.cells": 8,
        "time.max_expansion": 0.2,
        "analysis": "{products: [spectra], redshifts: [3, 5.5, 4], mean_flux: [0.7, 0.08, observed], noise: 0.01}",
    }
    directory = run("lyman_alpha", settings)
    for redshift, flux in {3: 0.7, 5.5: 0.08, 4: np.exp(0.132 - 0.751 * (5 / 4.5) ** 2.9)}.items():
        with h5py.File(directory / f"spectra_z{redshift}.h5") as file:
            assert np.exp(-file["tau"][...]).mean() == pytest.approx(flux) and file.attrs["noise"] == 0.01
    for fluxes, cause in {"[0.7, 0.1]": "2 values, for 3", "observed": "For z = 5.5", "seen": "observed"}.items():
        with pytest.raises(RuntimeError, match=cause):
            run("lyman_alpha", {**settings, "analysis.mean_flux": fluxes})


@pytest.mark.parametrize("scheme, bound", [("classic", 0.02), ("second_order", 0.04)])
def test_the_forest_agrees_with_enzo(run, shared, tmp_path, scheme, bound):
    folder, parameters = shared / "peers/enzo/forest", tmp_path / "case.yaml"
    parameters.write_text(enzo.parameter_file("forest", enzo.read_parameters(folder / "forest_32.enzo"), folder))
    snapshot = last_snapshot(run(parameters, SCHEMES[scheme])).path
    phase, spectra = analyze("phase", snapshot), analyze("spectra", snapshot)
    print(phase["T0"], phase["gamma"], spectra["mean_flux"])
    assert phase["T0"] == pytest.approx(13936, rel=0.1)
    assert phase["gamma"] == pytest.approx(1.515, abs=2.5 * bound)
    assert spectra["mean_flux"] == pytest.approx(0.5876, abs=bound)
