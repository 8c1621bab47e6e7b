"""Finds and draws the halo mass above which gas cools: critical_mass.py FIGURE DIRECTORY..."""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phanes.constants import KM
from .tables import read_csv
from phanes.outputs import Array
from phanes.plots.run_directory import PlottedRun
from phanes.plots.style import panels, save

PIVOT = 20  # the fit's redshift


class Model(NamedTuple):
    lyman_werner: float  # J21
    streaming: float  # km/s at recombination
    masses: Array  # m200 in solar masses
    cold_gas: Array


def fit(lyman_werner: Array | float, streaming: Array | float) -> Array:
    """Of Kulkarni, Visbal & Bryan (2021) at z = 20, in solar masses."""
    v = streaming / 30
    return np.asarray(1.96e5 * (1 + lyman_werner) ** 0.8 * (1 + v) ** 1.83 * (1 + lyman_werner * v / 3) ** -0.06)


def critical_mass(masses: Array, has_cooled: Array) -> float:
    """As many lighter halos have cooled as heavier ones have not. It is nan if none has."""
    ordered, count = np.sort(masses)[::-1], int(has_cooled.sum())
    return float(np.sqrt(ordered[count - 1] * ordered[count])) if 0 < count < len(masses) else np.nan


def read_model(directory: Path) -> Model:
    run, halos = PlottedRun(directory, directory), read_csv(directory / f"halos_z{PIVOT}.csv")
    hubble = run.value("cosmology.hubble")
    # A sphere that holds the same cold gas as a heavier halo's is that halo's satellite.
    _, first = np.unique(halos["peak_density"], return_index=True)
    hosts = halos[first][halos["m200"][first] > 0]
    streaming = run.value("initial_conditions.streaming_velocity") / KM
    field = run.value("radiation.lyman_werner")
    return Model(field, streaming, hosts["m200"] / hubble, hosts["cold_gas_mass"] / hubble)


def main(figure_path: str, *directories: str) -> None:
    figure, (halos, by_field, by_speed) = panels(1, 3, width=4.2)
    fields, speeds = np.linspace(0, 10), np.linspace(0, 60)
    for speed, dashes in ((0.0, "k-"), (30, "k--")):
        by_field.plot(1 + fields, fit(fields, speed), dashes, label=f"fit, {speed:g} km/s")
    for field, dashes in ((0.0, "k-"), (1, "k--")):
        by_speed.plot(speeds, fit(field, speeds), dashes, label=f"fit, J21 = {field:g}")
    print("| J21 | streaming, km/s | halos that have cooled | critical mass | the fit |\n|--:|--:|--:|--:|--:|")
    for directory in directories:
        field, speed, masses, cold_gas = read_model(Path(directory))
        found = critical_mass(masses, cold_gas > 0)
        print(f"| {field:g} | {speed:g} | {np.count_nonzero(cold_gas)} | {found:.1e} | {fit(field, speed):.1e} |")
        halos.plot(masses, np.maximum(cold_gas, 10), ".", label=f"J21 = {field:g}, {speed:g} km/s")
        by_field.plot(1 + field, found, "o")
        by_speed.plot(speed, found, "o")
    halos.set(xlabel=r"m200 (M$_\odot$)", ylabel=r"cold gas (M$_\odot$), with none at 10", xscale="log")
    halos.set_xlim(left=1e5)
    by_field.set(xlabel="1 + J21", ylabel=r"critical mass (M$_\odot$)", xscale="log")
    by_speed.set(xlabel="streaming (km/s)", ylabel=r"critical mass (M$_\odot$)")
    for plot in (halos, by_field, by_speed):
        plot.set_yscale("log")
        plot.legend(fontsize="small", frameon=False)
    save(figure, Path(figure_path))


if __name__ == "__main__":
    main(*sys.argv[1:])
