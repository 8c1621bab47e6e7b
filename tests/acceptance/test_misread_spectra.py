"""A spectrum is known by its header and its shape: it is read at its right value, or refused by name."""

import re

import numpy as np
import pytest

from phanes_tools import runner
from phanes_tools.tables import read_csv

INPUTS = runner.ROOT / "tests/inputs"
K, EARLY = np.loadtxt(INPUTS / "power_z99.txt").T  # linear at z = 99, for a sigma8 of 0.81 today
TODAY = EARLY * 6160
TRANSFER = np.sqrt(EARLY / K**0.965) / np.sqrt(EARLY[0] / K[0] ** 0.965)
NON_LINEAR = np.loadtxt(INPUTS / "model_pk_nl.dat")[:, 1]
MUSIC = "k [h/Mpc] P_cdm P_theta_cdm P_bar P_vbar P_total P_vtotal"


@pytest.fixture
def start(tmp_path):
    """Makes initial conditions from a file, or from columns beside K, and returns what the program said."""

    def make(spectrum, header="", status=0, k=K, size=10, more=None, **keys):
        if isinstance(spectrum, str):
            path = INPUTS / spectrum
        else:
            np.savetxt(path := tmp_path / "spectrum.txt", np.column_stack([k, *np.atleast_2d(spectrum)]), header=header)
        (tmp_path / "run.yaml").write_text(
            f"problem: {{type: cosmological}}\nmesh: {{cells: 16, size: {size} Mpc/h}}\noutput: {{directory: out}}\n"
            "time: {start_redshift: 99, end_redshift: 3, max_steps: 0}\nanalysis: {products: [power]}\n"
            f"initial_conditions: {{order: 1, fixed_amplitudes: true, spectrum: {path}}}"
        )
        settings = {**{f"initial_conditions.{key}": value for key, value in keys.items()}, **(more or {})}
        return runner.phanes("run", tmp_path / "run.yaml", "--overwrite", *runner.overrides(settings), status=status)

    return make


def gas_power(tmp_path, *wavenumbers):
    table = read_csv(tmp_path / "out/power_z99.csv")
    return [table["gas"][np.argmin(abs(table["k"] - k))] for k in wavenumbers]


AUTO = {"sigma8": "auto", "spectrum_redshift": 99}
SMALL = EARLY / (2 * np.pi) ** 3
LAYOUTS = {
    "two columns": ("power_z99.txt", {}),
    "two columns, own amplitude": ("power_z99.txt", AUTO),
    "MUSIC": ("music_powers.txt", {}),
    "MUSIC, own amplitude": ("music_powers.txt", AUTO),
    "MUSIC, distinct columns": ([K * SMALL] * 4 + [SMALL, K * SMALL], {"header": MUSIC, **AUTO}),
    "MUSIC, four columns": ([K * SMALL, K * SMALL, SMALL], {"header": "k [h/Mpc] P_cdm P_vcdm P_total", **AUTO}),
    "monofonIC": (
        [SMALL, K * SMALL, K * SMALL],
        {"header": "k [h/Mpc] P_dtot(k,a=ap) P_dcdm(k,a=ap) P_dbar(k,a=ap) P_tcdm(k,a=ap) P_dtot(k,a=1)", **AUTO},
    ),
    "N-GenIC": ("log_power.txt", {}),
    "N-GenIC, own amplitude": ("log_power.txt", {"sigma8": "auto"}),
    "log10 P": (np.log10(TODAY), {"k": np.log10(K), "sigma8": "auto"}),
    "linear beside non-linear": ([NON_LINEAR, TODAY], {"header": "k P_nl P_lin"}),
    "a header that rules halofit out": (TODAY, {"header": "non_linear = none, primordial index 0.965"}),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_the_same_power(start, tmp_path, name):
    spectrum, options = LAYOUTS[name]
    said = start(spectrum, **options).stderr
    assert gas_power(tmp_path, 0.8, 4.44) == pytest.approx([2.015e-2, 2.926e-4], rel=2e-3)
    assert all("omega_radiation" in line for line in said.splitlines())


MISTAKES = [
    ("model_pk_nl.dat", {}, "non-linear"),
    (NON_LINEAR, {}, "non-linear"),
    (NON_LINEAR[:7], {"k": K[:7], "size": 100}, "non-linear"),
    (np.log10(NON_LINEAR), {"k": np.log10(K)}, "non-linear"),
    (TODAY, {"header": "Non-linear matter power spectrum"}, "non-linear"),
    (2.1e-9 * (K / 0.07) ** -0.035, {}, "primordial"),
    (2.1e-9 + 0 * K, {}, "primordial"),
    (K**0.965, {}, "primordial"),
    (K**-3.035, {}, "primordial"),
    (2.1e-9 + 0 * K, {"header": "Dimensionless primordial spectrum\n1:k [1/Mpc] 2:P_scalar(k)"}, "primordial"),
    (TRANSFER, {}, "transfer function"),
    (2e7 * TRANSFER[2:], {"k": K[2:]}, "transfer function"),
    (TRANSFER**2, {}, "transfer function"),
    (TODAY, {"header": "k T(k)"}, "transfer function"),
    (K**3 * TODAY / (2 * np.pi**2), {}, "k^3 P"),
    ([SMALL] * 6, {}, "shape of powers"),
    (np.log(TODAY), {"k": np.log(K)}, "base 10"),
    (TODAY, {"header": "k [1/Mpc] P [Mpc^3]"}, "h/Mpc"),
    (TODAY, {"header": "wavenumber (1/Mpc)  power (Mpc^3)"}, "h/Mpc"),
    (TODAY, {"header": "k*Mpc  P/Mpc^3"}, "h/Mpc"),
    (TRANSFER, {"header": "linear transfer function T(k)"}, "transfer function"),
    (NON_LINEAR, {"header": "halofit, applied to the linear spectrum"}, "non-linear"),
    ("power_z99.txt", {"sigma8": "auto"}, "spectrum_redshift"),
    (TODAY, AUTO, "spectrum_redshift"),
    (SMALL, AUTO, "(Mpc/h)^3"),
]


@pytest.mark.parametrize("spectrum, options, name", MISTAKES)
def test_what_is_no_linear_power_is_refused_by_name(start, spectrum, options, name):
    assert name in start(spectrum, status=2, **options).stderr


@pytest.mark.parametrize(
    "spectrum, options",
    [
        (TODAY * (1 + (K / 3) ** 2.24) ** (-10 / 1.12), {"sigma8": "auto"}),  # warm dark matter
        (TODAY * K**0.3, {}),
        (TODAY * K**-0.3, {}),
        (TODAY + 0.1, {}),  # the shot noise of primordial black holes
        (TODAY[6:], {"k": K[6:], "size": 2, "sigma8": "auto"}),
        (TODAY, {"more": {"cosmology": "{omega_matter: 1, omega_lambda: 0, hubble: 0.5}"}}),
        (TODAY, {"more": {"cosmology": "{omega_matter: 0.15, omega_baryon: 0.02, omega_lambda: 0.85}"}}),
        *((K**index, {}) for index in (0, -1, -2, -2.5)),
    ],
)
def test_unusual_linear_spectra_pass_in_silence(start, spectrum, options):
    assert start(spectrum, **options).stderr == ""


def test_the_columns_of_a_transfer_file_are_known_by_their_titles(start, tmp_path):
    radiation = TRANSFER / (1 + K) ** 2
    start([TRANSFER] * 3 + [radiation] * 3, header="k/h total CDM baryon photon nu mass_nu")
    reordered = gas_power(tmp_path, 0.8, 4.44)
    start([TRANSFER] * 2 + [radiation] * 3 + [TRANSFER])
    assert reordered == gas_power(tmp_path, 0.8, 4.44)


def test_an_absurd_sigma8_that_is_typed_earns_a_warning(start):
    assert "sigma8 is '8.1'" in start(TODAY, sigma8=8.1).stderr


def test_a_header_that_says_linear_makes_a_refusal_a_warning(start):
    assert "primordial" in start(K, header="linear").stderr


def test_radiation_left_out_of_the_run_earns_a_warning(start):
    assert "1.9% too high" in start("power_z99_with_radiation.txt", sigma8="auto").stderr
    said = start("power_z99_with_radiation.txt", sigma8="auto", more={"cosmology.omega_radiation": 9.1e-5})
    assert said.stderr == ""
    assert float(re.search(r"run's is ([\d.]+)", said.stdout)[1]) == pytest.approx(0.81, abs=1e-3)
    assert start(TODAY / 62, sigma8="auto", spectrum_redshift=9).stderr == ""


@pytest.mark.parametrize("gas", ["follows_dark_matter", "two_fluid"])
@pytest.mark.parametrize("titles", ["2:d_b 3:d_cdm 4:d_ncdm[0] 5:d_tot", "2:d_b 3:phi 4:d_ncdm[0] 5:psi", None])
def test_warm_dark_matter_has_the_shape_of_all_matter(start, tmp_path, titles, gas):
    columns = np.loadtxt(INPUTS / "warm_tk.dat").T[1:]
    spectrum = columns if titles else "warm_tk.dat"
    start(spectrum, f"at redshift z=99\n1:k (h/Mpc) {titles}", size=1, gas=gas)
    assert gas_power(tmp_path, 8, 44) == pytest.approx([2.11e-5, 1.8e-14], rel=0.03, abs=0)


def test_several_kinds_of_dark_matter_need_their_total(start):
    columns = np.loadtxt(INPUTS / "warm_tk.dat").T[1:4]
    assert "d_m" in start(columns, "1:k (h/Mpc) 2:d_b 3:d_cdm 4:d_ncdm[0]", status=2).stderr


def test_real_spectra_earn_no_warning(shared):
    for file in (shared / "samples/spectra").glob("*.dat"):
        settings = {"initial_conditions.spectrum": file, "mesh.cells": 8, "mesh.size": "50 Mpc/h"}
        assert runner.phanes("check", runner.PARAMS / "first_stars.yaml", *runner.overrides(settings)).stderr == ""
