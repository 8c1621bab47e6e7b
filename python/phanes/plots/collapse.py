"""A collapse on adaptive grids: slices at falling scales, and profiles at a series of central densities."""

from typing import Any, Callable, Optional

import numpy as np
from matplotlib import colormaps

from ..constants import HYDROGEN_FRACTION, HYDROGEN_MASS, MPC, SOLAR_MASS, YEAR
from ..outputs import Array, Grid, adaptive_grids
from .run_directory import PlottedRun, read_rows
from .style import grid_of_panels, panels

PARSEC = 1e-6 * MPC
AU = 1.495978707e13
TO_NUCLEI = HYDROGEN_FRACTION / HYDROGEN_MASS
PIXELS = 300


def log_nuclei(density: Array) -> Array:
    return np.asarray(np.log10(density * TO_NUCLEI))


SLICES: dict[str, tuple[str, str, Callable[[Array], Array]]] = {
    "density": (r"lg n$_H$ (cm$^{-3}$)", "viridis", log_nuclei),
    "temperature": ("temperature (K)", "inferno", lambda values: values),
}

# For each panel: the column and its factor, the label, whether it is logarithmic, and whether it goes against mass.
PROFILES = [
    ("density", TO_NUCLEI, r"n$_H$ (cm$^{-3}$)", True, False),
    ("enclosed_gas_mass", 1 / SOLAR_MASS, r"enclosed gas (M$_\odot$)", True, False),
    ("accretion_rate", YEAR / SOLAR_MASS, r"accretion rate (M$_\odot$/yr)", True, True),
    ("temperature", 1, "temperature (K)", True, True),
    ("H2_p0_fraction", 1, "H$_2$ by mass", True, True),
    ("infall", 1e-5, "infall (km/s)", False, True),
]


def slice_through(grids: list[Grid], field: str, centre: Array, width: float, periods: Array) -> Array:
    """Across z. Each pixel has the finest cell that holds it, down to cells that are half as wide as a pixel."""
    offsets = ((np.arange(PIXELS) + 0.5) / PIXELS - 0.5) * width
    image = np.full((PIXELS, PIXELS), np.nan)
    for grid in grids:
        places = [centre[0] + offsets, centre[1] + offsets, centre[2:]]
        cells = [((x - grid.left_edge[a]) % periods[a] // grid.spacing[a]).astype(int) for a, x in enumerate(places)]
        inside = [index < n for index, n in zip(cells, grid.cells)]
        if all(part.any() for part in inside) and (grid.level == 0 or grid.spacing[0] > width / PIXELS / 2):
            image[np.ix_(*inside[:2])] = grid[field][np.ix_(*(i[part] for i, part in zip(cells, inside)))][:, :, 0]
    return image


def slices(runs: list[PlottedRun]) -> Optional[Any]:
    last = runs[0].snapshots[-1] if len(runs) == 1 and runs[0].snapshots else None
    if last is None or last.attributes.get("grids", 1) == 1 or "density" not in last.fields or 1 in last.cells[:2]:
        return None
    grids = adaptive_grids(last)
    periods = last.size * np.where(last.attributes["periodicity"], 1, 3)  # beyond a wall, the picture stays blank
    core = max(grids, key=lambda grid: float(grid["density"].max()))
    centre = core.left_edge + (np.array(np.unravel_index(core["density"].argmax(), core.cells)) + 0.5) * core.spacing
    widths = np.geomspace(last.size[0] / (4 if core.level > 8 else 1), 40 * core.spacing[0], min(5, core.level + 1))
    fields = [field for field in SLICES if field in last.fields]
    figure, plots = panels(len(fields), len(widths), width=3.1, height=2.7, squeeze=False)
    for row, field in zip(plots, fields):
        label, colours, shown = SLICES[field]
        for plot, width in zip(row, widths):
            length = width * last.comoving_cm / (1 + last.redshift)
            unit, cm = ("pc", PARSEC) if length > 0.03 * PARSEC else ("AU", AU) if length > 0.1 * AU else ("cm", 1)
            image = plot.imshow(shown(slice_through(grids, field, centre, width, periods)).T, colours, origin="lower")
            plot.set(title=f"{float(f'{length / cm:.2g}'):g} {unit} wide", xticks=[], yticks=[])
            figure.colorbar(image, ax=plot, label=label if plot is row[-1] else None, shrink=0.85)
    return figure


def profiles(runs: list[PlottedRun]) -> Optional[Any]:
    found = [(run, read_rows(path)) for run in runs for path in run.directory.glob("profile_n*.csv")]
    found = sorted((pair for pair in found if "density" in pair[1]), key=lambda pair: float(pair[1]["density"][0]))
    wanted = [panel for panel in PROFILES if found and all(panel[0] in table for _, table in found)]
    if not wanted:
        return None
    figure, plots = grid_of_panels(len(wanted))
    for plot, (column, factor, label, logarithmic, by_mass) in zip(plots, wanted):
        for i, (run, table) in enumerate(found):
            radius = np.maximum(table["radius"], table["outer_radius"][0] / 2) * run.proper_cm(table["density"][0])
            x = table["enclosed_gas_mass"] / SOLAR_MASS if by_mass else radius / PARSEC
            y = np.where(table[column] > 0 if logarithmic else True, table[column] * factor, np.nan)
            name = f"{table['density'][0] * TO_NUCLEI:.0e} cm$^{{-3}}$" + (f", {run.name}" if len(runs) > 1 else "")
            plot.plot(x, y, color=colormaps["viridis"](0.9 * i / len(found)), label=name)
        plot.set(xlabel=r"enclosed gas (M$_\odot$)" if by_mass else "radius (pc)", ylabel=label, xscale="log")
        plot.set(yscale="log" if logarithmic else "linear")
    plots[0].legend(fontsize="x-small", title="centre")
    return figure
