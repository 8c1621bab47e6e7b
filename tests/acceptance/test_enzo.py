import os
import shutil

import h5py
import numpy as np
import pytest

from phanes.constants import HYDROGEN_MASS, MPC
from phanes.outputs import exposed_cells, last_snapshot
from phanes_tools import enzo
from phanes_tools.runner import SCHEMES
from planting import nearest_image

# Twice the rms, in dex, by which Enzo moves under changes that are equally valid. The rates differ, so the bounds on
# temperature and species are no tighter than 0.04, 0.02 and 0.05.
BOUNDS = {
    "first_stars": {
        "gas_density": 0.032,
        "temperature": 0.084,
        "electron_fraction": 0.02,
        "h2_fraction": 0.05,
        "dark_matter_density": 0.016,
    },
    "adiabatic": {"gas_density": 0.056, "temperature": 0.454, "dark_matter_density": 0.1},
    "paper": {
        "gas_density": 0.078,
        "temperature": 0.14,
        "electron_fraction": 0.02,
        "h2_fraction": 0.05,
        "dark_matter_density": 0.076,
    },
    "forest": {
        "gas_density": 0.05,
        "temperature": 0.04,
        "electron_fraction": 0.02,
        "hi_fraction": 0.05,
        "dark_matter_density": 0.05,
    },
}


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("case", BOUNDS)
def test_final_state_agrees_with_enzo(run, shared, tmp_path, case, scheme):
    folder = shutil.copytree(shared / "peers/enzo" / case, tmp_path / case, copy_function=shutil.copyfile)
    if case == "paper":  # as Enzo does on reading
        with h5py.File(folder / "GridDensity", "r+") as file:
            file["GridDensity"][...] = np.maximum(file["GridDensity"][...], 0.01)
    parameters = tmp_path / "case.yaml"
    parameters.write_text(enzo.parameter_file(case, enzo.read_parameters(folder / f"{case}_32.enzo"), folder))
    ours = enzo.comparable_fields(last_snapshot(run(parameters, SCHEMES[scheme])))
    with h5py.File(folder / "final.h5") as file:
        theirs = {name: file[name][...] for name in BOUNDS[case]}
    rms = {name: enzo.rms_dex(ours[name], theirs[name], 0.1 if name == "dark_matter_density" else 0) for name in theirs}
    power = {name: enzo.power_ratios(ours[name], theirs[name]) for name in ("gas_density", "dark_matter_density")}
    print(case, scheme, {name: round(value, 4) for name, value in rms.items()}, power)
    if scheme == "classic":
        assert {name: value for name, value in rms.items() if value > BOUNDS[case][name]} == {}
    for ratios in power.values():
        # The default's force is meant to be stronger than Enzo's, but for the largest modes.
        assert ratios[: None if scheme == "classic" else 1] == pytest.approx(1, abs=0.08)


@pytest.mark.skipif("PHANES_LONG" not in os.environ, reason="it takes two minutes; set PHANES_LONG")
@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_collapse_has_enzos_redshift_and_profiles(run, shared, tmp_path, scheme):
    folder = shared / "peers/enzo/collapse"
    parameters = tmp_path / "case.yaml"
    parameters.write_text(enzo.parameter_file("collapse", enzo.read_parameters(folder / "collapse_64.enzo"), folder))
    end = last_snapshot(run(parameters, {**SCHEMES[scheme], **enzo.COLLAPSE}))
    places, widths, density, temperature = exposed_cells(end, "density", "temperature")
    core = places[density.argmax()]
    parsecs = end.comoving_cm / (1 + end.redshift) / (1e-6 * MPC)
    radii = np.linalg.norm(nearest_image(places - core, end.size), axis=1) * parsecs
    theirs = np.genfromtxt(folder / "profile_zeus.csv", delimiter=",", names=True, skip_header=2)
    inside = (theirs["radius"] > 3e-4) & (theirs["radius"] < 100)
    volume, mass, heat = (
        np.histogram(radii, [0, *theirs["outer_radius"]], weights=values * widths**3)[0][inside]
        for values in (1, density, density * temperature)
    )
    density_rms = enzo.rms_dex(mass / volume * 0.76 / HYDROGEN_MASS, theirs["n_H"][inside])
    temperature_rms = enzo.rms_dex(heat / mass, theirs["temperature"][inside])
    print(scheme, end.redshift, density_rms, temperature_rms)
    assert core / end.size == pytest.approx([0.4455, 0.4929, 0.9132], abs=0.02)
    assert end.redshift == pytest.approx(32.3, abs=2) and density_rms < 0.35 and temperature_rms < 0.2
