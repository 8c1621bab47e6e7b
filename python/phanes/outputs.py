"""Reads what a run has written, as plain arrays."""

import json
import re
from functools import cached_property
from pathlib import Path
from typing import Any, Optional, Union

import h5py
import numpy as np
import numpy.typing as npt

from .constants import GRAVITATION, KM, MPC
from .errors import InputError

Array = npt.NDArray[Any]

WHOLE_NUMBERS = set("step halo particles least_particle track heavy_particles modes cells grids max_level".split())
PRODUCTS = {"power": ".csv", "halos": ".csv", "profile": ".csv", "spectra": ".h5", "phase": ".h5", "image": ".h5"}

# A moment is a letter, as in a product's file name, and a number: a redshift, a time or a density of hydrogen nuclei.
Moment = tuple[str, float]


def read_columns(path: Path) -> dict[str, Array]:
    """Of a CSV file, which a running job may have left in the middle of a line."""
    header, *rows = (line.split(",") for line in path.read_text().split("\n")[:-1] or [""])
    words = np.array(rows, dtype=str).reshape(len(rows), len(header))

    def type_of(name: str, column: Array) -> Any:
        """A history has nan in the rows of an older version, which lacked the column."""
        return str if name == "limit" else np.int64 if name in WHOLE_NUMBERS and "nan" not in list(column) else float

    return {name: column.astype(type_of(name, column)) for name, column in zip(header, words.T)}


def product_files(directory: Path, name: str) -> dict[Moment, Path]:
    pattern = rf"{name}_([ztn])(-?[\d.]+(?:e[-+]\d+)?){re.escape(PRODUCTS[name])}"
    found = (re.fullmatch(pattern, path.name) for path in directory.iterdir())
    return {(match[1], float(match[2])): directory / match[0] for match in found if match}


def text(attribute: Union[str, bytes]) -> str:
    return attribute.decode() if isinstance(attribute, bytes) else attribute


def summary(directory: Path) -> dict[str, Any]:
    return dict(json.loads((directory / "summary.json").read_text()))


class Snapshot:
    """Fields are read whole, so this is for runs that fit in memory."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with h5py.File(path, "r") as file:
            self.attributes: dict[str, Any] = dict(file.attrs)
            if text(self.attributes.get("format", "")) != "phanes-snapshot":
                raise InputError(f"{path} is not a snapshot of Phanes.")
            if self.attributes["format_version"] > 1:
                raise InputError(f"{path} has format version {self.attributes['format_version']}. Use a newer Phanes.")
            self.fields = list(file["grid"])
        self.time = float(self.attributes["current_time"])
        self.redshift = float(self.attributes["current_redshift"])
        self.cells = tuple(int(n) for n in self.attributes["domain_dimensions"])
        self.size: Array = self.attributes["domain_right_edge"]  # code_length
        self.comoving_cm = float(self.attributes["length_unit"]) * (1 + self.redshift)  # in a code_length

    def __getitem__(self, name: str) -> Array:
        with h5py.File(self.path, "r") as file:
            return np.asarray(file["dark_matter" if name.startswith("particle_") else "grid"][name])

    def centres(self, axis: int = 0) -> Array:
        """In comoving cm."""
        if axis == 0 and "x" in self.fields:
            return self["x"][:, 0, 0] * self.comoving_cm
        return np.asarray((np.arange(self.cells[axis]) + 0.5) / self.cells[axis] * self.size[axis] * self.comoving_cm)

    def mean_gas_density(self) -> float:
        """Of the universe, proper."""
        hubble = 100 * KM / MPC * self.attributes["hubble_constant"]
        return float(
            self.attributes["omega_baryon"] * 3 * hubble**2 / (8 * np.pi * GRAVITATION) * (1 + self.redshift) ** 3
        )

    def dark_matter_over_mean(self) -> Array:
        """By cloud-in-cell, at the centres of a periodic grid."""
        places = [
            self[f"particle_position_{name}"] / self.size[axis] * self.cells[axis] - 0.5
            for axis, name in enumerate("xyz")
        ]
        lows = [np.floor(place).astype(int) for place in places]
        mass = self["particle_mass"]
        density = np.zeros(int(np.prod(self.cells)))
        for corner in np.ndindex(2, 2, 2):
            weight = mass * np.prod(
                [1 - np.abs(place - low - step) for place, low, step in zip(places, lows, corner)], axis=0
            )
            cell = np.ravel_multi_index([low + step for low, step in zip(lows, corner)], self.cells, mode="wrap")
            density += np.bincount(cell, weight, density.size)
        return np.asarray(density.reshape(self.cells) / density.mean())


class Grid:
    """One grid of a snapshot. Its edges are in code_length, and may reach beyond a periodic side."""

    def __init__(self, path: Path, group: str, attributes: dict[str, Any], parent: Optional["Grid"] = None) -> None:
        self.path, self.group = path, group
        self.level = int(attributes["level"])
        self.parent = int(attributes["parent"]) if parent else -1
        self.children: list[Grid] = []
        self.covered_cells = np.reshape(attributes["covered_cells"] if parent else np.zeros(6, int), (3, 2))
        self.cells: Array = attributes["ActiveDimensions"]
        self.left_edge: Array = attributes["left_edge"]
        self.spacing: Array = (attributes["right_edge"] - self.left_edge) / self.cells
        self.first_cell: Array = np.zeros(3, int)  # its index if the whole box had cells of this size
        if parent:
            ratio = np.where(parent.cells > 1, 2, 1)
            self.spacing = parent.spacing / ratio  # the edges have too few digits
            self.first_cell = (parent.first_cell + self.covered_cells[:, 0]) * ratio
            parent.children.append(self)

    @cached_property
    def exposed(self) -> Array:
        """The cells that no child covers."""
        exposed = np.full(self.cells, True)
        for child in self.children:
            exposed[np.ix_(*(np.arange(*ends) % n for ends, n in zip(child.covered_cells, self.cells)))] = False
        return exposed

    def __getitem__(self, name: str) -> Array:
        with h5py.File(self.path, "r") as file:
            return np.asarray(file[self.group][name])


def root_grid(root: Snapshot) -> Grid:
    return Grid(root.path, "grid", root.attributes)


def _open_companion(root: Snapshot, ending: str) -> h5py.File:
    path = root.path.with_name(f"{root.path.stem}_{ending}.h5")
    if not path.is_file():
        raise InputError(f"{path} is missing, and holds finer grids of {root.path.name}. Keep the files together.")
    file = h5py.File(path, "r")
    if any(file.attrs.get(name) != root.attributes[name] for name in ("step", "current_time")):
        raise InputError(f"{path} does not belong to {root.path}.")
    return file


def adaptive_grids(root: Snapshot) -> list[Grid]:
    """The root first, and each grid before those in it."""
    grids = [root_grid(root)]
    if root.attributes["grids"] > 1:
        with _open_companion(root, "grids") as file:
            for name in (f"grid_{number:04}" for number in range(1, root.attributes["grids"])):
                attributes = dict(file[name].attrs)
                grids.append(Grid(Path(file.filename), name, attributes, grids[attributes["parent"]]))
    return grids


def all_grids(root: Snapshot) -> list[Grid]:
    """As adaptive_grids, for any run. A static level's file, opened alone, is one grid."""
    if "grids" in root.attributes:
        return adaptive_grids(root)
    grids = [root_grid(root)]
    nesting = np.reshape(root.attributes.get("covered_cells", []) if grids[0].level == 0 else [], (-1, 6))
    for parent, ends in enumerate(nesting):
        with _open_companion(root, f"level{parent + 1}") as file:
            attributes = {**file.attrs, "parent": parent, "covered_cells": ends}
            grids.append(Grid(Path(file.filename), "grid", attributes, grids[parent]))
    return grids


def exposed_cells(root: Snapshot, *fields: str) -> list[Array]:
    """The centres, the widths and some fields of an adaptive run's cells that no finer ones cover."""
    parts = []
    for grid in adaptive_grids(root):
        centres = (grid.left_edge + (np.argwhere(grid.exposed) + 0.5) * grid.spacing) % root.size
        widths = np.full(len(centres), grid.spacing[0])
        parts.append([centres, widths, *(grid[name][grid.exposed] for name in fields)])
    return [np.concatenate(column) for column in zip(*parts)]


def snapshot_paths(directory: Path) -> list[Path]:
    """Of the root grids, in order."""
    found = (re.fullmatch(r"snapshot_(\d{4,})\.h5", path.name) for path in directory.glob("snapshot_*.h5"))
    return [directory / name for _, name in sorted((int(match[1]), match[0]) for match in found if match)]


def snapshots(directory: Path) -> list[Snapshot]:
    return [Snapshot(path) for path in snapshot_paths(directory)]


def last_snapshot(directory: Path) -> Snapshot:
    return snapshots(directory)[-1]
