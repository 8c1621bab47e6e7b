"""Snapshots with contents whose answers are known, in an Einstein-de Sitter universe."""

import h5py
import numpy as np

from phanes.constants import GRAVITATION, KM, MPC, SOLAR_MASS
from phanes_tools.runner import phanes
from phanes_tools.tables import read_csv

HUBBLE = 0.5
BARYONS = 0.1
LENGTH = MPC / HUBBLE  # comoving cm in a Mpc/h
MASS = SOLAR_MASS / HUBBLE


def hubble_rate(redshift):
    return 100 * KM / MPC * HUBBLE * (1 + redshift) ** 1.5


def critical_density(redshift):
    return 3 * hubble_rate(redshift) ** 2 / (8 * np.pi * GRAVITATION)


def plant(path, cells, size, redshift, fields=None, positions=None, masses=None, baryons=BARYONS):
    """Sizes and positions are in Mpc/h, and masses in grams."""
    with h5py.File(path, "w") as file:
        file.attrs.update(
            format=np.bytes_("phanes-snapshot"),
            format_version=1,
            parameters_yaml=np.bytes_("planted"),
            step=0,
            gamma=5 / 3,
            current_time=2 / (3 * hubble_rate(redshift)),
            cosmological_simulation=1,
            current_redshift=float(redshift),
            omega_matter=1.0,
            omega_baryon=float(baryons),
            omega_lambda=0.0,
            hubble_constant=HUBBLE,
            domain_dimensions=cells,
            domain_right_edge=np.broadcast_to(size, 3).astype(float),
            periodicity=[1, 1, 1],
        )
        grid = file.create_group("grid")
        for name, values in (fields or {}).items():
            grid.create_dataset(name, data=np.broadcast_to(values, cells), dtype=float).attrs["units"] = np.bytes_(
                "cgs"
            )
        if positions is not None:
            group = file.create_group("dark_matter")
            group.attrs["num_elements"] = len(positions)
            group["particle_mass"] = np.broadcast_to(masses, len(positions)).astype(float)
            for name, column in zip("xyz", (positions % size).T):
                group[f"particle_position_{name}"] = column
    return path


def centres(cells, size):
    """Of the cells, as (nx, ny, nz, 3)."""
    axes = [(np.arange(n) + 0.5) / n * length for n, length in zip(cells, np.broadcast_to(size, 3))]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


def nearest_image(offsets, size):
    return offsets - size * np.round(offsets / size)


def analyze(product, snapshot, *options, ranks=1):
    """A table, or else an HDF5 file's datasets and attributes, and what the program said."""
    is_table = product in ("power", "halos", "profile")
    path = snapshot.with_name(product + (".csv" if is_table else ".h5"))
    said = phanes("analyze", product, snapshot, *options, "--output", path, ranks=ranks).stdout
    if is_table:
        return read_csv(path)
    with h5py.File(path) as file:
        return {**file.attrs, **{name: file[name][...] for name in file}, "said": said}
