"""Counts the messages of a step on 1 to 64 ranks, and projects runs on large machines from them."""

import argparse
import math
import os
import re
import subprocess
import tempfile
from typing import NamedTuple

import numpy as np

from . import runner
from .outputs import Array

CASE = runner.PARAMS / "first_stars.yaml"
CELLS = 64
STEPS = 2, 12  # the difference leaves out start-up and output
KINDS = "halos", "transposes", "particles", "reductions"


class Cut(NamedTuple):
    """How a cube of cells is shared among ranks."""

    cells: int
    parts: tuple[int, ...]

    @staticmethod
    def of(cells: int, ranks: int) -> "Cut":
        report = runner.phanes("check", CASE, "--set", f"mesh.cells={cells}", "--ranks", ranks).stdout
        found = re.search(r"(\d+) x (\d+) x (\d+) blocks", report)
        return Cut(cells, tuple(map(int, found.groups())) if found else (1, 1, 1))

    def block(self) -> list[int]:
        return [math.ceil(self.cells / parts) for parts in self.parts]

    def surface(self, ghosts: int) -> int:
        """Cells in one layer over the cut faces. Those of later axes include the ghosts of earlier ones."""
        x, y, z = self.block()
        faces = y * z, (x + 2 * ghosts) * z, (x + 2 * ghosts) * (y + 2 * ghosts)
        return sum(2 * face for face, parts in zip(faces, self.parts) if parts > 1)

    def transposes(self) -> tuple[float, float]:
        """Messages and bytes: there and back among a row of blocks, a layer of pencils and a column of them."""
        x, y, z = self.parts
        groups = x, *min(((c * y, x // c * z) for c in range(1, x + 1) if x % c == 0), key=sum)
        return 2 * sum(n - 1 for n in groups), 16 * math.prod(self.block()) * sum(1 - 1 / n for n in groups)


def count(ranks: int) -> Array:
    """Messages and bytes of each kind, in a step of the busiest rank."""
    totals = []
    for steps in STEPS:
        with tempfile.TemporaryDirectory() as directory:
            settings = {
                "mesh.cells": CELLS,
                "time.start_redshift": 20,  # particles are on the move by then
                "time.max_steps": steps,
                "output.directory": directory,
                "output.redshifts": [],
                "analysis.products": [],
            }
            libraries = f"{runner.PROGRAM.parent / 'benchmarks'}:{os.environ.get('LD_LIBRARY_PATH', '')}"
            preload = ["env", f"LD_LIBRARY_PATH={libraries}", "LD_PRELOAD=libtraffic.so"]  # which may hold no space
            command = [*runner.mpirun(ranks), *preload, *runner.command(["run", CASE, *runner.overrides(settings)])]
            log = subprocess.run(command, env=runner.environment(), capture_output=True, text=True, check=True).stderr
        totals.append(np.array(re.findall(r"^sent (\d+) (\d+)", log, flags=re.MULTILINE), float))
    return np.asarray((totals[1] - totals[0]) / (STEPS[1] - STEPS[0]))


def scaled(counted: Array, small: Cut, large: Cut, halo_messages: float) -> Array:
    result = counted.copy()
    result[0, 0] = halo_messages
    result[0, 1] *= large.surface(3) / small.surface(3)
    result[1] = large.transposes()
    result[2, 1] *= large.surface(0) / small.surface(0)
    return result


def row(label: str, traffic: Array) -> str:
    entries = [f"{messages:.0f}, {size / 1e6:.3g} MB" for messages, size in traffic[:3]]
    return f"| {label} | {' | '.join(entries)} | {traffic[3, 0]:.0f} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks/scaling", description=__doc__)
    parser.add_argument("--step", type=float, default=115, help="a step's arithmetic, in core-ns a cell")
    parser.add_argument("--bandwidth", type=float, default=25, help="of a node, GB/s")
    parser.add_argument("--latency", type=float, default=2, help="of a message, microseconds")
    parser.add_argument("--node", type=int, default=128, help="cores")
    options = parser.parse_args()

    print(f"| ranks | {' | '.join(KINDS)} |\n|---|--:|--:|--:|--:|")
    halo_messages = {}
    for ranks in (1, 2, 8, 27, 64):
        cut, counted = Cut.of(CELLS, ranks), count(ranks)
        halo_messages[ranks] = counted[0, 0]
        print(row(" × ".join(map(str, cut.parts)), counted), flush=True)
    print(row("the same by formula", scaled(counted, cut, cut, counted[0, 0])))
    # Across z, large layers go as they do on two ranks.
    with_large_layers = 2 / 3 * counted[0, 0] + halo_messages[2]

    print(f"\n| projected | {' | '.join(KINDS)} | arithmetic, s | network, s |\n|---|--:|--:|--:|--:|--:|--:|")
    for cells, cores, threads in ((1024, 1000, 1), (1024, 1000, 8), (4096, 100000, 1), (4096, 100000, 8)):
        large = Cut.of(cells, cores // threads)
        traffic = scaled(counted, cut, large, with_large_layers)
        messages = traffic[:3, 0].sum() + traffic[3, 0] * 2 * math.log2(cores // threads)
        network = messages * options.latency / 1e6 + traffic[:, 1].sum() * options.node / threads / (
            options.bandwidth * 1e9
        )
        arithmetic = math.prod(large.block()) / threads * options.step / 1e9
        print(f"{row(f'{cells}³ on {cores // threads} × {threads}', traffic)} {arithmetic:.3f} | {network:.3f} |")


if __name__ == "__main__":
    main()
