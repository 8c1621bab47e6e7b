"""Times Phanes on Enzo's cases, beside Enzo if its programs are given, and prints a table."""

import argparse
import re
import resource
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import fmean
from typing import NamedTuple, Optional

from phanes.outputs import summary

from . import enzo, runner

TIMED_OUT = 124  # the status of coreutils' timeout


class Timing(NamedTuple):
    loop: float  # wall seconds in the steps, without start-up and output
    process: float  # CPU seconds of everything
    whole: float  # wall seconds of everything
    steps: int
    cell_updates: float


def children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def prepare(case: str, cells: int, cases: Path, inits: Optional[Path], folder: Path) -> None:
    """Without `inits`, Phanes generates a realization of its own."""
    for ending in ("enzo", "inits"):
        text = (cases / case / f"{case}_64.{ending}").read_text()
        (folder / f"case.{ending}").write_text(text.replace("64 64 64", f"{cells} {cells} {cells}"))
    text = enzo.parameter_file(case, enzo.read_parameters(folder / "case.enzo"), folder)
    (folder / "case.yaml").write_text(
        text if inits else text.replace(f'source: enzo, directory: "{folder}"', "order: 1")
    )
    if inits:
        subprocess.run([inits, "case.inits"], cwd=folder, check=True, capture_output=True)


def time_phanes(case: str, folder: Path, ranks: int, threads: int, options: argparse.Namespace) -> Timing:
    before, start = children_cpu(), time.monotonic()
    settings = {**runner.SCHEMES[options.scheme], "time.max_steps": options.steps or ""}
    settings.update(enzo.COLLAPSE if case == "collapse" else {})
    result = summary(runner.run(folder / "case.yaml", folder / "phanes", settings, ranks, threads))
    loop = sum(result["seconds"].get(part, 0) for part in runner.STEP_PARTS)
    return Timing(loop, children_cpu() - before, time.monotonic() - start, result["steps"], result["cell_updates"])


def time_enzo(folder: Path, ranks: int, options: argparse.Namespace) -> Optional[Timing]:
    """None if it was stopped at the time limit."""
    changes = f"StopCycle = {options.steps}\n" if options.steps else ""
    changes += "HydroMethod = 0\nDualEnergyFormalism = 1\n" if options.ppm else ""
    (folder / "run.enzo").write_text((folder / "case.enzo").read_text() + changes)
    (folder / "performance.out").unlink(missing_ok=True)
    # Enzo frees its work arrays in every step, and is much faster if the allocator keeps them.
    environment = {**runner.environment(), "MALLOC_TRIM_THRESHOLD_": str(1 << 40), "MALLOC_MMAP_MAX_": "0"}
    limit = ["timeout", "--foreground", str(options.limit)] if options.limit else []
    before, start = children_cpu(), time.monotonic()
    result = subprocess.run(
        [*limit, *(runner.mpirun(ranks) if ranks > 1 else []), str(options.enzo), "run.enzo"],
        cwd=folder,
        env=environment,
        check=False,
        capture_output=True,
    )
    if limit and result.returncode == TIMED_OUT:
        return None
    result.check_returncode()
    log = (folder / "performance.out").read_text()
    levels = re.findall(r"^Level_(\d+) (\S+) \S+ \S+ \S+ (\S+)", log, flags=re.MULTILINE)
    numbers, seconds, updates = ([float(word) for word in column] for column in zip(*levels))
    return Timing(sum(seconds), children_cpu() - before, time.monotonic() - start, numbers.count(0), sum(updates))


def compare_case(case: str, cells: int, options: argparse.Namespace) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        prepare(case, cells, options.cases, options.inits, folder)
        if options.background:
            shutil.copyfile(options.background, folder / "hm12_photorates.dat")
        for cores in options.cores:
            layouts = sorted({(cores, 1), (1, cores)}, reverse=True)
            # Enzo takes so long that a shared machine changes meanwhile, so Phanes runs before it and after it.
            runs = [[time_phanes(case, folder, *layout, options)] for layout in layouts]
            theirs = time_enzo(folder, cores, options) if options.enzo else None
            for (ranks, threads), timings in zip(layouts, runs):
                if options.enzo:
                    timings.append(time_phanes(case, folder, ranks, threads, options))
                loop, process = fmean(t.loop for t in timings), fmean(t.process for t in timings)
                ours = timings[0]._replace(loop=loop, process=process)
                cost = ours.loop * cores / ours.cell_updates * 1e9
                peer = "| | |"
                if theirs:
                    ratios = f"**{theirs.loop / ours.loop:.1f}** | {theirs.process / ours.process:.1f}"
                    peer = f"{theirs.steps} | {theirs.loop:.1f} | {ratios}"
                label = f"`{case}` | {cells}³ | {ranks} × {threads}"
                print(f"| {label} | {ours.steps} | {ours.loop:.2f} | {cost:.0f} | {peer} |", flush=True)
                if options.enzo and not theirs:
                    whole = fmean(t.whole for t in timings)
                    print(
                        f"Enzo was stopped after {options.limit} s, so it takes over {options.limit / whole:.1f} "
                        f"times the {whole:.1f} s of Phanes's whole run."
                    )
                elif theirs and case == "collapse":
                    print(
                        f"Enzo does not log the step in which it stops, so only whole processes compare: "
                        f"{ours.process:.0f} s for {ours.cell_updates:.2g} cell updates, and Enzo's "
                        f"{theirs.process:.0f} s for over {theirs.cell_updates:.2g}."
                    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks/compare", description=__doc__)
    parser.add_argument("cases", type=Path, help="a folder with CASE/CASE_64.enzo and CASE/CASE_64.inits")
    for option, meaning in (
        ("--enzo", "Enzo's program"),
        ("--inits", "the program that makes its initial conditions"),
        ("--background", "its hm12_photorates.dat, for the forest"),
    ):
        parser.add_argument(option, type=lambda text: Path(text).absolute(), help=meaning)
    parser.add_argument("--only", nargs="+", default=["first_stars", "forest", "adiabatic"], help="or collapse")
    parser.add_argument("--cells", nargs="+", type=int, default=[64, 128])
    parser.add_argument("--cores", nargs="+", type=int, default=[1, 2])
    parser.add_argument("--scheme", choices=runner.SCHEMES, default="second_order", help="classic is Enzo's method")
    parser.add_argument("--ppm", action="store_true", help="Enzo uses PPM, and not ZEUS")
    parser.add_argument("--steps", type=int, help="stop both after so many")
    parser.add_argument("--limit", type=int, metavar="SECONDS", help="stop Enzo then, which gives a lower bound")
    options = parser.parse_args()
    if options.enzo and not options.inits:
        parser.error("--enzo needs --inits")
    print("| case | cells | ranks × threads | steps | s | core-ns a cell | Enzo: steps | s | ratio | whole processes |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|")
    for cells in options.cells:
        for case in options.only:
            compare_case(case, cells, options)


if __name__ == "__main__":
    main()
