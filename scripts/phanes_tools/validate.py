"""Reruns the tests of Anninos et al. (1997), draws its six figures, and prints a table of the results."""

import argparse
import os
import sys
import tempfile
from pathlib import Path
from typing import Callable, NamedTuple

from . import paper, paper_figures
from .runner import ROOT, Settings


class Row(NamedTuple):
    quantity: str
    paper: str
    independent: str
    found: str
    holds: bool = True


class Setup(NamedTuple):
    runs: Path
    figures: Path
    quick: bool
    ranks: int


def near(quantity: str, printed: str, expected: float, found: float, tolerance: float) -> Row:
    return Row(
        quantity,
        printed,
        f"{expected:.3g}, within {tolerance:.0%}",
        f"{found:.3g}",
        abs(found / expected - 1) <= tolerance,
    )


def below(quantity: str, printed: str, bound: float, found: float) -> Row:
    return Row(quantity, printed, f"under {bound:g}", f"{found:.2g}", found < bound)


def radiative_shock(setup: Setup) -> list[Row]:
    shock = paper.RadiativeShock.run(setup.runs / "shock")
    paper_figures.shock_front(shock, setup.figures / "figure1_shock_front.png")
    found = shock.measures()
    return [
        near("density behind the young shock, g/cm³", "1.9e-24", 1.89e-24, found["density"], 0.08),
        near("pressure there at 4e13 s, erg/cm³", "1.7e-10", 1.7e-10, found["pressure"], 0.08),
        near("farthest front, cm", "6.7e20", 6.05e20, found["farthest"], 0.04),
        near("period, s", "3.9e14", 3.5e14, found["period"], 0.05),
        below("later peaks over the first", "damped", 0.85, found["damping"]),
        near("ω x̄/u", "0.33", 0.35, found["frequency"], 0.1),
    ]


def sheets(setup: Setup) -> list[Row]:
    plain = paper.Sheet("pancake", setup.runs / "plain", paper.NO_COOLING).measures()
    rows = [
        near("10 Mpc, no cooling: shock, Mpc", "", 6e-3, plain["shock"], 0.1),
        near("hottest gas, K", "", 8.5e5, plain["hottest"], 0.15),
        Row("infall, km/s", "", "134", f"{plain['infall']:.0f}"),
    ]
    smaller: Settings = {"mesh.smallest_cell": "1e-6 Mpc"} if setup.quick else {}
    marginal = paper.Sheet("pancake", setup.runs / "10", smaller).measures()
    rows += [
        Row("10 Mpc, cooling: shock, Mpc", "3e-3", "under 3e-4, not converged", f"{marginal['shock']:.2g}"),
        Row("hottest gas, K", "", "about 1e5", f"{marginal['hottest']:.2g}"),
        Row("infall, km/s", "245", "115", f"{marginal['infall']:.0f}"),
    ]
    sheet = paper.Sheet("pancake_20mpc", setup.runs / "20", smaller or {"mesh.smallest_cell": "3e-8 Mpc"})
    paper_figures.sheet_equilibrium(sheet, setup.figures / "figure2_sheet.png")
    density, velocity = sheet.zeldovich_errors()
    molecules = sheet.fraction("H2_p0")[0]
    return [
        *rows,
        Row("20 Mpc, cooling: shock, Mpc", "", "7e-3, rising with resolution", f"{sheet.shock:.2g}"),
        near("hottest gas, K", "", 1.4e6, sheet.temperature.max(), 0.15),
        near("infall, km/s", "", 259, sheet.measures()["infall"], 0.1),
        below("error in density at z = 7", "", 0.01, density),
        below("error in velocity at z = 7", "", 0.01, velocity),
        below("hot layer against equilibrium", "0.005", 0.005, sheet.equilibrium_error()),
        Row("core: temperature, K", "", "under 1e3", f"{sheet.temperature[0]:.0f}", sheet.temperature[0] < 1e3),
        Row("core: H₂ mass fraction", "", "of order 1e-3", f"{molecules:.2g}", 3e-4 < molecules < 1e-2),
    ]


def sheet_solvers(setup: Setup) -> list[Row]:
    grid: Settings = {"mesh.cells": [64, 1, 1], "mesh.smallest_cell": "3e-4 Mpc"}
    grid = grid if setup.quick else paper.COARSE
    cvode = paper.Sheet("pancake_20mpc", setup.runs / "cvode", {**grid, "chemistry.solver": "cvode"})
    rows, worst = [], []
    fast = {"H_m1", "H2_p1"}  # bdf holds them in equilibrium, which is an error that no tolerance removes
    for tolerance in (0.1, 0.03, 0.01, 0.003, 0.001, 0.0003):
        bdf = paper.Sheet("pancake_20mpc", setup.runs / "bdf", {**grid, "chemistry.tolerance": tolerance})
        worst.append(bdf.difference_from(cvode, paper.SPECIES).max())
        found = f"{worst[-1]:.2g} ({bdf.difference_from(cvode, fast).max():.2g})"
        rows.append(
            Row(
                f"worst difference at a tolerance of {tolerance} (in T, H⁻ and H₂⁺)",
                "0.005" if tolerance == 0.1 else "",
                "",
                found,
            )
        )
        if tolerance == 0.1:
            paper_figures.sheet_solvers(bdf, cvode, setup.figures / "figure3_sheet_solvers.png")
    return [*rows, below("the least of those", "", 0.005, min(worst))]


def cold_dark_matter(setup: Setup) -> list[Row]:
    size: Settings = {"mesh.cells": 8} if setup.quick else {}
    runs = {solver: paper.ColdDarkMatter(solver, setup.runs / solver, size, setup.ranks) for solver in ("bdf", "cvode")}
    paper_figures.distributions(runs, setup.figures / "figure4_distributions.png")
    paper_figures.phase_diagrams(runs, setup.figures / "figure5_phases.png")
    paper_figures.projections(runs, setup.figures / "figure6_projections.png")
    bdf, cvode = runs.values()
    gain = cvode.cpu_seconds / bdf.cpu_seconds
    return [
        *(
            below(f"rms of bdf against cvode: {label}", str(bound), bound, bdf.rms_difference(cvode, name))
            for name, label, bound in (
                ("temperature", "temperature", 0.018),
                ("h2", "H₂", 0.039),
                ("electrons", "electrons", 0.13),
            )
        ),
        Row("CPU time, cvode over bdf", "14", "over 14", f"{gain:.0f}", setup.quick or gain > 14),
        Row("voids: lg of the electron fraction", "-3.4", "", f"{bdf.in_voids('electrons'):.2f}"),
        Row("voids: lg of the H₂ fraction", "-4.7", "", f"{bdf.in_voids('h2'):.2f}"),
        Row("largest constraint error before the fix", "0.1 to 0.3", "", f"{bdf.constraint_error:.1g}"),
    ]


TESTS: dict[str, tuple[str, Callable[[Setup], list[Row]]]] = {
    "shock": ("Radiative shock", radiative_shock),
    "sheets": ("Sheets at z = 4.8", sheets),
    "solvers": ("bdf against cvode in the 20 Mpc sheet", sheet_solvers),
    "cdm": ("Cold dark matter at z = 3", cold_dark_matter),
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/validate", description=__doc__)
    parser.add_argument(
        "--only", choices=TESTS, action="append", help="shock is figure 1, sheets 2, solvers 3, and cdm 4 to 6"
    )
    parser.add_argument("--quick", action="store_true", help="on smaller grids, in about a minute")
    parser.add_argument(
        "--output", type=Path, default=ROOT / "output" / "validation", help="for the figures and the table"
    )
    parser.add_argument("--ranks", type=int, default=len(os.sched_getaffinity(0)), help="for the 3D runs")
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    lines = ["| | the paper | independent answer, or bound | Phanes |", "|---|---|---|---|"]
    all_hold = True
    for name in options.only or TESTS:
        title, test = TESTS[name]
        print(f"Running: {title}", flush=True)
        with tempfile.TemporaryDirectory(dir=options.output) as runs:
            rows = test(Setup(Path(runs), options.output, options.quick, options.ranks))
        lines.append(f"| **{title}** | | | |")
        lines += [
            f"| {row.quantity} | {row.paper} | {row.independent} | {row.found}{'' if row.holds else ' **missed**'} |"
            for row in rows
        ]
        all_hold &= all(row.holds for row in rows)
    table = "\n".join(lines) + "\n"
    (options.output / "table.md").write_text(table)
    print(table, end="")
    return 0 if all_hold else 1


if __name__ == "__main__":
    sys.exit(main())
