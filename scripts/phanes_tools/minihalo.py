"""Draws a halo's profiles from several runs, and its core against redshift: minihalo.py FIGURE LABEL=DIRECTORY..."""

import sys
from pathlib import Path

from phanes.constants import HYDROGEN_FRACTION, HYDROGEN_MASS
from .tables import read_csv
from phanes.outputs import Array
from phanes.plots.style import DASHES, panels, save

CORE = 0.25e-3  # comoving Mpc/h
FIRST_REDSHIFT = 18  # before which another halo is the heaviest


def profiles(directory: Path) -> dict[float, Array]:
    """By redshift, from the earliest."""
    found = {float(path.stem.removeprefix("profile_z")): read_csv(path) for path in directory.glob("profile_z*.csv")}
    return {redshift: found[redshift] for redshift in sorted(found, reverse=True) if redshift <= FIRST_REDSHIFT}


def in_core(profile: Array, column: str) -> float:
    """The mean by mass."""
    masses = profile["cells"] * profile["density"] * (profile["radius"] < CORE)
    return float((masses * profile[column]).sum() / masses.sum())


def main(figure_path: str, *runs: str) -> None:
    figure, (density, molecules, temperature, history) = panels(1, 4, width=3.6, height=3.4)
    for run, dashes in zip(runs, DASHES):
        label, directory = run.rsplit("=", 1)
        series = profiles(Path(directory))
        last = series[min(series)]
        radius = 1e3 * last["radius"]
        density.loglog(radius, last["density"] * HYDROGEN_FRACTION / HYDROGEN_MASS, dashes, label=label)
        molecules.loglog(radius, last["H2_p0_fraction"], dashes)
        temperature.loglog(radius, last["temperature"], dashes)
        history.plot(list(series), [in_core(profile, "temperature") for profile in series.values()], dashes + "o")
        for redshift, profile in series.items():
            core = ", ".join(f"{name} {in_core(profile, name):.3g}" for name in ("temperature", "H2_p0_fraction"))
            print(f"{label}, z = {redshift:g}: {core}")
    for plot, name in (
        (density, "hydrogen (cm$^{-3}$)"),
        (molecules, "H$_2$ by mass"),
        (temperature, "temperature (K)"),
    ):
        plot.set(xlabel="radius (comoving kpc/h)", ylabel=name)
    history.set(xlabel="redshift", ylabel="core temperature (K)")
    history.invert_xaxis()
    density.legend(frameon=False)
    save(figure, Path(figure_path))


if __name__ == "__main__":
    main(*sys.argv[1:])
