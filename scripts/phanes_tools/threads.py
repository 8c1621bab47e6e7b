"""Times the initial conditions and the products of a forest run on one OpenMP thread and on several."""

import argparse
import functools
import tempfile
import time
from pathlib import Path
from typing import Callable

from phanes.outputs import PRODUCTS, summary

from . import runner

CASE = runner.PARAMS / "lyman_alpha.yaml"
TIMED = ("power", "halos", "spectra")
GASES = {"initial conditions": "follows_dark_matter", "the same with `two_fluid`": "two_fluid"}


def analysis_seconds(product: str, snapshot: Path, directory: Path, threads: int) -> float:
    """Of the whole command, with MPI's start and end."""
    start = time.perf_counter()
    runner.phanes("analyze", product, snapshot, "--output", directory / (product + PRODUCTS[product]), threads=threads)
    return time.perf_counter() - start


def setup_seconds(settings: runner.Settings, directory: Path, threads: int) -> float:
    runner.run(CASE, directory, {**settings, "time.max_steps": 0}, threads=threads)
    return float(summary(directory)["seconds"]["setup"])


def row(label: str, seconds: Callable[[int], float], threads: int, trials: int) -> str:
    # The two take turns, so that a busy spell of the machine slows both.
    pairs = [(seconds(1), seconds(threads)) for _ in range(trials)]
    one, several = (min(pair[side] for pair in pairs) for side in (0, 1))
    return f"| {label} | {one:.2f} | {several:.2f} | {one / several:.2f} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks/threads", description=__doc__)
    parser.add_argument("--cells", type=int, default=128, help="along each side")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--trials", type=int, default=3, help="the fastest counts")
    parser.add_argument("--snapshot", type=Path, help="to analyse, in place of that of a new run to z = 3")
    options = parser.parse_args()

    settings = {"mesh.cells": options.cells, "analysis.products": []}
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        snapshot = options.snapshot
        if snapshot is None:
            snapshot = runner.run(CASE, scratch / "forest", settings, threads=options.threads) / "snapshot_0000.h5"
        tasks = {f"`{name}`": functools.partial(analysis_seconds, name, snapshot, scratch) for name in TIMED}
        for label, gas in GASES.items():
            start = {**settings, "initial_conditions.gas": gas}
            tasks[label] = functools.partial(setup_seconds, start, scratch / "start")
        print(f"| | 1 thread, s | {options.threads} threads, s | ratio |\n|---|--:|--:|--:|")
        for label, seconds in tasks.items():
            print(row(label, seconds, options.threads, options.trials), flush=True)


if __name__ == "__main__":
    main()
