"""Starts the program, alone or under mpirun."""

import os
import re
import subprocess
from pathlib import Path
from typing import Mapping, Optional, Sequence, Union

from phanes.installation import mpiexec
from phanes.process import mpi_options

ROOT = Path(__file__).resolve().parents[2]
PARAMS = ROOT / "params"
PROGRAM = Path(os.environ.get("PHANES", ROOT / "build" / "phanes"))

STEP_PARTS = ("hydro", "chemistry", "gravity", "particles", "regridding", "diagnostics")  # in summary.json

Settings = Mapping[str, object]
Argument = Union[str, Path, int, float]

# The defaults, and the paper's methods, which are Enzo's too.
SCHEMES: dict[str, Settings] = {"second_order": {}, "classic": {"hydro.scheme": "classic", "gravity.sharpen": "false"}}


def mpirun(ranks: int) -> list[str]:
    options = [f"{name}={value}" for name, value in mpi_options(ranks).items() if name not in os.environ]
    return ["env", *options, mpiexec(), "-n", str(ranks)]


def command(arguments: Sequence[Argument], ranks: int = 1) -> list[str]:
    return [*(mpirun(ranks) if ranks > 1 else []), str(PROGRAM), *map(str, arguments)]


def environment(threads: int = 1) -> dict[str, str]:
    one_machine = {"OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,vader"}  # skips the search for a network
    return {**one_machine, **os.environ, "OMP_NUM_THREADS": str(threads)}


def overrides(settings: Optional[Settings]) -> list[str]:
    return [word for key, value in (settings or {}).items() for word in ("--set", f"{key}={value}")]


def phanes(
    *arguments: Argument, ranks: int = 1, threads: int = 1, status: Optional[int] = 0, cwd: Optional[Path] = None
) -> "subprocess.CompletedProcess[str]":
    """Raises an error unless the exit status is as expected; None accepts any."""
    result = subprocess.run(
        command(arguments, ranks),
        env=environment(threads),
        cwd=cwd,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        check=False,
    )
    result.stderr = re.sub(r"^-{70,}\n.*?^-{70,}\n", "", result.stderr, flags=re.DOTALL | re.MULTILINE)  # mpirun's own
    if status is not None and result.returncode != status:
        raise RuntimeError(f"phanes {arguments} returned {result.returncode}:\n{result.stdout[-500:]}{result.stderr}")
    return result


def run(file: Path, directory: Path, settings: Optional[Settings] = None, ranks: int = 1, threads: int = 1) -> Path:
    phanes(
        "run",
        file,
        "--overwrite",
        *overrides({**(settings or {}), "output.directory": directory}),
        ranks=ranks,
        threads=threads,
    )
    return directory
