"""Measures the cost of each chemistry solver and its error against CVODE, prints a table, and draws the figure."""

import argparse
import json
import subprocess
from pathlib import Path
from typing import Any

from phanes.plots.style import label_plainly, panels, save

from . import runner

Results = dict[str, dict[str, Any]]  # by the name of the benchmark

CURVES: dict[str, dict[str, Any]] = {
    "bdf": {"label": "bdf", "color": "C0"},
    "rosenbrock": {"label": "rosenbrock", "color": "C1"},
    "equilibrium": {"label": "rosenbrock, H$^-$ and H$_2^+$ in equilibrium", "color": "C1", "ls": ":", "lw": 1},
}
DEFAULTS = {"bdf": "0.1", "rosenbrock": "0.003"}
ERRORS = {"median_error": "median", "99th_percentile": "99th percentile"}


def measure(rounds: int) -> Results:
    """The fastest of some rounds, by CPU time."""
    program = runner.ROOT / "build/chemistry_benchmarks"
    options = ["--benchmark_filter=/(cold|mixed)", "--benchmark_min_time=0.2", "--benchmark_format=json", "--errors"]
    outputs = [subprocess.check_output([str(program), *options]) for _ in range(rounds)]
    runs = [run for output in outputs for run in json.loads(output)["benchmarks"]]
    return {run["name"]: run for run in sorted(runs, key=lambda run: float(run["items_per_second"]))}


def print_table(results: Results) -> None:
    print("| | cells/s | median error | 99th percentile | cells within 1% |\n|---|--:|--:|--:|--:|")
    for name, run in sorted(results.items()):
        errors = [f"{100 * run[key]:.3g}%" if key in run else "" for key in (*ERRORS, "within_1%")]
        print(f"| {name} | {run['items_per_second']:.3g} | {' | '.join(errors)} |")


def draw(results: Results, path: Path) -> None:
    figure, axes = panels(1, 2, width=5.2, sharey=True)
    for plot, (error, title) in zip(axes, ERRORS.items()):
        points = {name: (1e6 / run["items_per_second"], run[error]) for name, run in results.items() if error in run}
        plot.axhline(0.01, color="0.85", zorder=0)
        for solver, style in CURVES.items():
            curve = {name.split("/")[-1]: point for name, point in points.items() if f"/mixed_{solver}/" in name}
            plot.loglog(*zip(*(curve[tolerance] for tolerance in sorted(curve, key=float))), marker=".", **style)
            if solver in DEFAULTS:
                plot.plot(*curve[DEFAULTS[solver]], "o", color=style["color"], markersize=10, fillstyle="none")
                offset = (4, 6) if solver == "bdf" else (-26, -12)
                for tolerance, point in curve.items():
                    plot.annotate(tolerance, point, offset, textcoords="offset points", size=8, color=style["color"])
        if "grackle/mixed" in points:
            plot.plot(*points["grackle/mixed"], "ks", label="Grackle")
        plot.set(title=title, xlabel="CPU time for a cell (µs)")
        plot.margins(0.1)
        label_plainly(plot.xaxis)
    axes[0].set_ylabel("relative error against cvode")
    axes[1].legend(loc="lower left", fontsize="small")
    save(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks/chemistry", description=__doc__)
    parser.add_argument("--figure", type=Path, default=runner.ROOT / "output/chemistry_error_cost.png")
    parser.add_argument("--rounds", type=int, default=3, help="of timing, of which the fastest counts")
    options = parser.parse_args()
    results = measure(options.rounds)
    print_table(results)
    options.figure.parent.mkdir(exist_ok=True)
    draw(results, options.figure)


if __name__ == "__main__":
    main()
