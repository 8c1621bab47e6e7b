"""A run, as its output directory shows it."""

import re
import sys
from pathlib import Path
from typing import Any, Optional

import numpy as np

from .. import process
from ..constants import KM, MPC
from ..errors import Error
from ..outputs import Array, Snapshot, product_files, read_columns, snapshots
from ..parameters import of_run

# Those of the parameters that exact solutions need, by their letters alone.
UNITS = {
    "cms": 1,
    "ms": 100,
    "kms": KM,
    "gcm": 1,
    "kgm": 1e-3,
    "ergcm": 1,
    "dyncm": 1,
    "pa": 10,
    "erg": 1,
    "j": 1e7,
    "ev": 1.602176634e-12,
    "kev": 1.602176634e-9,
}

LARGEST_TO_ANALYSE = 256**3  # cells; beyond this, products are for the run or for `mpirun phanes analyze` to make


def read_rows(path: Path) -> dict[str, Array]:
    """It is empty if the file has no rows."""
    return {name: column for name, column in read_columns(path).items() if column.size > 0}


class PlottedRun:
    def __init__(self, directory: Path, scratch: Path) -> None:
        self.directory = directory
        self.scratch = scratch
        self.name = directory.resolve().name
        self.parameters: dict[str, Any] = of_run(directory)
        self.problem: str = self.parameters["problem"]["type"]
        self.snapshots: list[Snapshot] = snapshots(directory)
        self.expands = "end_redshift" in self.parameters.get("time", {})

    def value(self, key: str) -> float:
        """In cgs."""
        entry: Any = self.parameters
        for part in key.split("."):
            entry = entry[part]
        parts = re.fullmatch(r"\s*([-+]?[\d.]+(?:[eEdD][-+]?\d+)?)(.*)", str(entry))
        assert parts, key
        unit = re.sub("[^a-z]", "", parts[2].lower())
        return float(parts[1].lower().replace("d", "e")) * (UNITS[unit] if unit else 1)

    def proper_cm(self, density: float) -> float:
        """In a code_length, when the gas first had about this density."""
        if not self.expands:
            return 1
        history = self.table("history.csv")
        row = np.abs(np.log(np.maximum.accumulate(history["max_density"]) / density)).argmin()
        return float(MPC / self.value("cosmology.hubble") / (1 + history["redshift"][row]))

    def table(self, name: str) -> dict[str, Array]:
        return read_rows(self.directory / name) if (self.directory / name).is_file() else {}

    def products(self, name: str, ending: str) -> dict[str, Path]:
        """By their moments, such as "z = 3", in order. One that the run did not make comes from its last snapshot."""
        files = product_files(self.directory, name)
        found = {f"z = {z:.4g}": files[kind, z] for kind, z in sorted(files, reverse=True) if kind == "z"}
        found |= {f"t = {t:.4g} s": files[kind, t] for kind, t in sorted(files) if kind == "t"}
        if found:
            return found
        made = self.analyse(name, ending, self.snapshots[-1]) if self.snapshots else None
        return {f"z = {self.snapshots[-1].redshift:.4g}": made} if made else {}

    def through_time(self, name: str) -> list[Path]:
        """An HDF5 product at rising redshifts: as the run made it, or else from each snapshot since z = 15."""
        files = {z: path for (kind, z), path in product_files(self.directory, name).items() if kind == "z"}
        if files:
            return [files[z] for z in sorted(files)]
        made = (self.analyse(name, ".h5", snapshot) for snapshot in reversed(self.snapshots) if snapshot.redshift < 15)
        return [path for path in made if path]

    def analyse(self, name: str, ending: str, snapshot: Snapshot) -> Optional[Path]:
        if not self.expands or min(snapshot.cells) == 1:
            return None
        path = self.scratch / f"{name}_{snapshot.path.stem}{ending}"
        if np.prod(snapshot.cells) > LARGEST_TO_ANALYSE:
            wanted = self.directory / f"{name}_z{snapshot.redshift:.8g}{ending}"
            command = f"phanes analyze {name} {snapshot.path} --output {wanted}"
            print(f"To draw {name}, first run: {command}", file=sys.stderr)
            return None
        if not path.exists():
            self.scratch.mkdir(exist_ok=True)
            try:
                process.call(["analyze", name, str(snapshot.path.absolute()), "--output", str(path)])
            except Error as error:
                if f"{name} needs" not in str(error):  # which only means that it does not suit
                    print(f"Cannot draw {name}: {error}", file=sys.stderr)
        return path if path.exists() else None
