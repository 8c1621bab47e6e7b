"""Counts the messages of a step on 1 to 64 ranks, and projects runs on large machines from them."""

import argparse
import math
import os
import re
import subprocess
import tempfile
from typing import NamedTuple, Optional

import numpy as np

from phanes.outputs import Array

from . import runner

CASE = runner.PARAMS / "first_stars.yaml"
CELLS = 64
STEPS = 2, 12  # the difference leaves out start-up and output
RECURSION_SHARE = 0.02  # of a step's arithmetic, along z
KINDS = "halos", "gravity", "particles", "reductions"


class Cut(NamedTuple):
    """How a cube of cells is shared among ranks."""

    cells: int
    parts: tuple[int, ...]

    @staticmethod
    def of(cells: int, ranks: int, per_node: Optional[int] = None) -> "Cut":
        layout = "--ranks", ranks, "--ranks-per-node", per_node or ranks
        report = runner.phanes("check", CASE, "--set", f"mesh.cells={cells}", *layout).stdout
        found = re.search(r"(\d+) x (\d+) x (\d+) blocks", report)
        return Cut(cells, tuple(map(int, found.groups())) if found else (1, 1, 1))

    def block(self) -> list[int]:
        return [math.ceil(self.cells / parts) for parts in self.parts]

    def faces(self, ghosts: int) -> Array:
        """Cells in one layer over the cut faces of each axis. Later axes include the ghosts of earlier ones."""
        x, y, z = self.block()
        faces = y * z, (x + 2 * ghosts) * z, (x + 2 * ghosts) * (y + 2 * ghosts)
        return np.array([2 * face * (parts > 1) for face, parts in zip(faces, self.parts)])

    def pencils(self) -> tuple[int, int, int, int]:
        """Ranks along z and y, and the layers and columns in which those along x share their lines."""
        x, y, z = self.parts
        columns = min((c for c in range(1, x + 1) if x % c == 0), key=lambda c: c * y + x // c * z)
        return z, y, x // columns, columns

    def transpose(self, among: tuple[int, int], per_node: int) -> Array:
        """Messages, and bytes that leave a node, there and back among two axes of the pencils."""
        nodes = np.arange(math.prod(self.parts)).reshape(self.pencils()) // per_node
        size = math.prod(nodes.shape[axis] for axis in among)
        groups = np.moveaxis(nodes, among, (2, 3)).reshape(-1, size)
        staying = np.mean([np.sum(np.unique(group, return_counts=True)[1] ** 2) for group in groups]) / size**2
        return np.array([2 * (size - 1), 16 * math.prod(self.block()) * (1 - staying)])

    def relays(self) -> tuple[int, int, int]:
        """The ranks along a line in z, the lines that each has, and the batches in which it hands them on."""
        z, y, layers, columns = self.pencils()
        lines = self.cells * math.ceil(self.cells / (y * columns))
        return z * layers, lines, min(max(lines // 1024, 1), 4 * z * layers)

    def gravity(self, per_node: int) -> Array:
        """Two transposes, and the five values of each line along z that go to the next rank."""
        ring, lines, batches = self.relays()
        nodes = np.arange(math.prod(self.parts)).reshape(self.pencils()) // per_node
        rings = np.moveaxis(nodes, 2, 1).reshape(ring, -1)
        relays = np.array([5 * batches * (ring > 1), 40 * lines * np.mean(rings != np.roll(rings, 1, 0))])
        return np.asarray(self.transpose((2, 3), per_node) + self.transpose((1, 3), per_node) + relays)

    def surface_leaving(self, ghosts: int, per_node: int) -> float:
        nodes = np.arange(math.prod(self.parts)).reshape(self.parts[::-1]) // per_node
        return float(self.faces(ghosts) @ [np.mean(nodes != np.roll(nodes, 1, axis)) for axis in (2, 1, 0)])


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


def scaled(counted: Array, small: Cut, large: Cut, halo_messages: float, per_node: int = 1) -> Array:
    """A rank's messages, and those of its bytes that leave its node, which holds so many consecutive ranks."""
    result = counted.copy()
    result[0] = halo_messages, counted[0, 1] * large.surface_leaving(3, per_node) / small.faces(3).sum()
    result[1] = large.gravity(per_node)
    result[2, 1] *= large.surface_leaving(0, per_node) / small.faces(0).sum()
    return result


def network_seconds(traffic: Array, cut: Cut, per_node: int, options: argparse.Namespace) -> float:
    # A reduction goes up and down a tree, and the relays go four times round their ring.
    delays = traffic[:3, 0].sum() + traffic[3, 0] * 2 * math.log2(math.prod(cut.parts)) + 4 * cut.relays()[0]
    return float(delays * options.latency / 1e6 + traffic[:, 1].sum() * per_node / (options.bandwidth * 1e9))


def row(label: str, traffic: Array) -> str:
    entries = [f"{messages:.0f}, {size / 1e6:.3g} MB" for messages, size in traffic[:3]]
    return f"| {label} | {' | '.join(entries)} | {traffic[3, 0]:.0f} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks/scaling", description=__doc__)
    parser.add_argument("--step", type=float, default=70, help="a step's arithmetic, in core-ns a cell")
    parser.add_argument("--bandwidth", type=float, default=25, help="of a node, GB/s")
    parser.add_argument("--latency", type=float, default=2, help="of a message, microseconds")
    parser.add_argument("--hidden", type=float, default=0.38, help="of the arithmetic, as benchmarks/overlap finds it")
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

    times = "arithmetic, s | network, s | hidden, s | efficiency"
    print(f"\n| projected, off the node | {' | '.join(KINDS)} | {times} |\n|---|{'--:|' * 8}")
    for cells, cores, threads in ((1024, 1000, 1), (1024, 1000, 8), (4096, 100000, 1), (4096, 100000, 8)):
        per_node = options.node // threads
        large = Cut.of(cells, cores // threads, per_node)
        traffic = scaled(counted, cut, large, with_large_layers, per_node)
        arithmetic = math.prod(large.block()) / threads * options.step / 1e9
        ring, _, batches = large.relays()
        waiting = RECURSION_SHARE * arithmetic * (ring - 1) / batches  # until the first batch has gone round
        network = network_seconds(traffic, large, per_node, options) + waiting
        hidden = min(options.hidden * arithmetic, network / 2)  # some exchanges have no work beside them
        efficiency = cells**3 / cores * options.step / 1e9 / (arithmetic + network - hidden)
        label = f"{cells}³ on {' × '.join(map(str, large.parts))} ranks of {threads}"
        print(f"{row(label, traffic)} {arithmetic:.3f} | {network:.3f} | {hidden:.3f} | {efficiency:.0%} |")


if __name__ == "__main__":
    main()
