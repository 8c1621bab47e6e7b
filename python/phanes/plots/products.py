"""The tables of `phanes analyze`."""

from pathlib import Path
from typing import Any, Iterator, Optional

import numpy as np

from ..outputs import Array
from .run_directory import PlottedRun, read_rows
from .style import grid_of_panels

Table = dict[str, Array]

MATTER = {"dark_matter": ("-", "dark matter"), "gas": ("--", "gas")}
RESOLVED_PARTICLES = 1000
PROFILES = {
    "density": "gas density (g/cm$^3$)",
    "dark_matter_density": "dark matter density (g/cm$^3$)",
    "temperature": "temperature (K)",
    "H2_p0_fraction": "H$_2$ mass fraction",
    "H_p1_fraction": "H$^+$ mass fraction",
    "infall": "infall (cm/s)",
}


def series(runs: list[PlottedRun], product: str, ending: str) -> Iterator[tuple[PlottedRun, str, Path]]:
    """Every moment of a single run, or the last of each of several."""
    for run in runs:
        moments = list(run.products(product, ending).items())
        for moment, path in moments if len(runs) == 1 else moments[-1:]:
            yield run, moment if len(runs) == 1 else f"{run.name}, {moment}", path


def tables(runs: list[PlottedRun], product: str) -> list[tuple[PlottedRun, str, Table]]:
    return [(run, label, table) for run, label, path in series(runs, product, ".csv") if (table := read_rows(path))]


def power(runs: list[PlottedRun]) -> Optional[Any]:
    found = [
        (label, table)
        for _, label, table in tables(runs, "power")
        if np.any(table["gas"] > 0) or np.any(table["dark_matter"] > 0)
    ]
    if not found:
        return None
    has_theory = any(np.any(table["linear"] > 0) for _, table in found)
    figure, plots = grid_of_panels(1 + has_theory)
    for i, (label, table) in enumerate(found):
        plots[0].plot([], [], f"C{i}", label=label)
        plots[0].loglog(table["k"], table["linear"], f"C{i}:")
        for name, (dashes, _) in MATTER.items():
            plots[0].loglog(table["k"], table[name], f"C{i}{dashes}")
            if has_theory:
                plots[1].loglog(table["k"], table[name] / table["linear"], f"C{i}{dashes}")
    for name, (dashes, label) in {**MATTER, "linear": (":", "linear theory")}.items():
        if np.any(found[0][1][name] > 0):
            plots[0].plot([], [], f"k{dashes}", label=label)
    for plot, quantity in zip(plots, ["P(k) (Mpc/h)$^3$", "over linear theory"]):
        plot.set(xlabel="k (h/Mpc)", ylabel=quantity)
    if has_theory:
        plots[1].axhline(1, color="k", ls=":")
    plots[0].legend(fontsize="small")
    return figure


def mass_function(runs: list[PlottedRun]) -> Optional[Any]:
    if not (found := tables(runs, "halos")):
        return None
    figure, (plot,) = grid_of_panels(1)
    for i, (_, label, halos) in enumerate(found):
        plot.loglog(
            halos["fof_mass"],
            halos["halo"] + 1,
            f"C{i}",
            drawstyle="steps-post",
            marker=".",
            markevery=[0],
            label=label,
        )
        if "sheth_tormen" in halos:
            plot.loglog(halos["fof_mass"], halos["sheth_tormen"], f"C{i}--", lw=1)
    if "sheth_tormen" in halos:
        plot.plot([], [], "k--", lw=1, label="Sheth & Tormen")
    resolved = RESOLVED_PARTICLES * halos["fof_mass"][0] / halos["particles"][0]
    plot.axvline(resolved, color="grey", ls=":", label=f"{RESOLVED_PARTICLES} particles")
    plot.set(xlabel=r"dark mass of the group (M$_\odot$/h)", ylabel="heavier groups in the box")
    plot.set_ylim(bottom=0.5)
    plot.legend(fontsize="small")
    return figure


def medians(mass: Array, values: Array) -> tuple[list[float], list[float]]:
    """In bins that are a factor of two wide."""
    octaves = np.floor(np.log2(mass))
    members = [octaves == octave for octave in np.unique(octaves)]
    return [np.median(mass[chosen]) for chosen in members], [np.median(values[chosen]) for chosen in members]


def halo_gas(runs: list[PlottedRun]) -> Optional[Any]:
    found = []
    for run, label, halos in tables(runs, "halos"):
        dense = (halos["gas_mass"] > 0) & (halos["m200"] >= 100 * halos["fof_mass"] / halos["particles"])
        if dense.any():
            table = {name: column[dense] for name, column in halos.items()}
            cosmic = run.value("cosmology.omega_baryon") / run.value("cosmology.omega_matter")
            found.append((label, {**table, "share": table["gas_mass"] / table["m200"] / cosmic}))
    if not found:
        return None
    labels = {
        "share": "gas fraction over the cosmic one",
        "central_temperature": "central temperature (K)",
        "central_h2_fraction": "central H$_2$ mass fraction",
    }
    names = [name for name in labels if all(name in table for _, table in found)]
    figure, plots = grid_of_panels(len(names))
    for plot, name in zip(plots, names):
        for i, (label, table) in enumerate(found):
            plot.plot(table["m200"], table[name], f"C{i}.", ms=5, alpha=0.35, mew=0)
            plot.plot(*medians(table["m200"], table[name]), f"C{i}", label=label)
        plot.set(
            xlabel=r"M$_{200}$ (M$_\odot$/h)",
            ylabel=labels[name],
            xscale="log",
            yscale="linear" if name == "share" else "log",
        )
    plots[0].legend(fontsize="small")
    return figure


def radial_profile(runs: list[PlottedRun]) -> Optional[Any]:
    found = tables(runs, "profile")
    names = [name for name in PROFILES if found and all(np.any(table.get(name, 0)) for _, _, table in found)]
    if not names:
        return None
    figure, plots = grid_of_panels(len(names))
    for plot, name in zip(plots, names):
        for run, label, table in found:
            plot.plot(np.maximum(table["radius"], table["outer_radius"][0] / 2), table[name], ".-", label=label)
        plot.set(xlabel=f"radius ({'comoving Mpc/h' if run.expands else 'cm'})", ylabel=PROFILES[name])
        plot.set(xscale="log", yscale="linear" if name == "infall" else "log")
    plots[0].legend(fontsize="small")
    return figure
