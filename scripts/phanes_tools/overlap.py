"""Measures how much of a step's arithmetic runs while messages are on the wire.

Two ranks talk by TCP over a throttled loopback device, in a network namespace of their own. It needs iproute2.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple, Optional

from phanes.outputs import summary

from . import runner

STEPS = 20
SETTINGS: runner.Settings = {
    "mesh.cells": "[96, 192, 64]",  # it is cut along y, so the Poisson solve has a transpose
    "mesh.size": "[0.75 Mpc/h, 1.5 Mpc/h, 0.5 Mpc/h]",
    "time.start_redshift": 60,
    "output.redshifts": [],
    "analysis.products": [],
}


class Step(NamedTuple):
    seconds: float
    bytes: float


def sent_bytes() -> int:
    (device,) = json.loads(subprocess.check_output("ip -json -statistics link show lo".split()))
    return int(device["stats64"]["tx"]["bytes"])


def run(steps: int) -> Step:
    before = sent_bytes()
    with tempfile.TemporaryDirectory() as directory:
        settings: runner.Settings = {**SETTINGS, "time.max_steps": steps}
        seconds = summary(runner.run(runner.PARAMS / "first_stars.yaml", Path(directory), settings, ranks=2))["seconds"]
    return Step(sum(seconds[part] for part in runner.STEP_PARTS), sent_bytes() - before)


def measure(bytes_per_second: Optional[float]) -> Step:
    """The difference of two runs leaves out start-up and output."""
    limit = f"tbf rate {bytes_per_second:.0f}bps burst 20k latency 2s" if bytes_per_second else "pfifo limit 100000"
    subprocess.run(f"tc qdisc replace dev lo root {limit}".split(), check=True)
    short, long = run(2), run(2 + STEPS)
    return Step((long.seconds - short.seconds) / STEPS, (long.bytes - short.bytes) / STEPS)


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks/overlap", description=__doc__)
    parser.add_argument("--in-namespace", action="store_true", help=argparse.SUPPRESS)
    if not parser.parse_args().in_namespace:
        again = [sys.executable, "-m", "phanes_tools.overlap", "--in-namespace"]
        sys.exit(subprocess.call(["unshare", "--map-root-user", "--net", *again]))
    subprocess.run("ip link set lo up mtu 9000".split(), check=True)
    os.environ.update(OMPI_MCA_btl="self,tcp", OMPI_MCA_btl_tcp_if_include="lo")
    print("| link, MB/s | MB a step | on the wire, ms | step, ms | unthrottled, ms | hidden, of that |")
    print("|--:|--:|--:|--:|--:|--:|")
    before = measure(None)
    for share in (0.5, 1, 2):
        rate = before.bytes / (share * before.seconds)
        slow, after = measure(rate), measure(None)
        wire, free = slow.bytes / rate, (before.seconds + after.seconds) / 2
        times = " | ".join(f"{1e3 * seconds:.0f}" for seconds in (wire, slow.seconds, free))
        hidden = (free + wire - slow.seconds) / free
        print(f"| {rate / 1e6:.0f} | {slow.bytes / 1e6:.1f} | {times} | {hidden:.0%} |", flush=True)
        before = after


if __name__ == "__main__":
    main()
