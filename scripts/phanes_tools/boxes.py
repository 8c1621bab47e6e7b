"""Cosmological runs whose answers are known: how each is run, and what is measured."""

import shutil
from pathlib import Path

import h5py
import numpy as np

from phanes import exact
from phanes.constants import KM, MPC
from phanes.outputs import Array, Snapshot, last_snapshot, snapshots

from .runner import PARAMS, Settings, run
from .tables import read_csv

BARE: Settings = {"output.redshifts": [], "analysis.products": []}
ADIABATIC: Settings = {**BARE, "chemistry.solver": "none", "time.start_redshift": 49, "time.end_redshift": 0}


def off_adiabat(state: Snapshot, temperature: Array, density: Array) -> Array:
    """In dex, from the adiabat through a temperature and a proper density."""
    return np.asarray(np.log10(state["temperature"] / temperature / (state["density"] / density) ** (2 / 3)))


class AdiabaticBox:
    """32 Mpc/h from z = 49 to 0."""

    def __init__(self, directory: Path, cells: int, settings: Settings, ranks: int = 1) -> None:
        box = {**ADIABATIC, "mesh.cells": cells, "mesh.size": "32 Mpc/h", "output.redshifts": [49, 9]}
        start, state, _ = snapshots(run(PARAMS / "first_stars.yaml", directory, {**box, **settings}, ranks))
        self.overdensity = (state["density"] / state["density"].mean()).ravel()  # at z = 9
        self.excess = off_adiabat(state, start["temperature"].mean(), start["density"].mean()).ravel()
        self.history = read_csv(directory / "history.csv")

    def rms_off_adiabat(self) -> float:
        return float(np.sqrt(np.mean(self.excess[self.overdensity < 3] ** 2)))


def cold_gas_temperature(directory: Path, settings: Settings) -> float:
    """The mean by mass at z = 20, in a box that has no shocks yet."""
    box = {**BARE, "mesh.cells": 16, "mesh.size": "2 Mpc/h", "time.end_redshift": 20}
    run(PARAMS / "first_stars.yaml", directory, {**box, **settings})
    return float(read_csv(directory / "history.csv")["mean_temperature"][-1])


class Pancake:
    """The adiabatic sheet, by default on equal cells, before its collapse at z = 7 and after it at z = 4."""

    def __init__(self, directory: Path, cells: int, settings: Settings) -> None:
        sheet = {"chemistry.solver": "none", "mesh.cells": [cells, 1, 1], "mesh.smallest_cell": ""}
        moments = {"time.end_redshift": 4, "output.redshifts": [50, 7]}
        self.start, self.early, self.late = snapshots(
            run(PARAMS / "pancake.yaml", directory, {**sheet, **moments, **settings})
        )
        self.x = self.start.centres() / MPC

    def adiabat(self, state: Snapshot) -> Array:
        """The temperature of each cell's gas if nothing had heated it. A parcel is known by the mass beyond it."""

        def mass_beyond(density: Array) -> Array:
            masses = (density * (state["dx"].ravel() if "dx" in state.fields else 1))[::-1]
            return np.asarray((np.cumsum(masses) - masses / 2)[::-1] / masses.sum())

        first, now = self.start["density"].ravel(), state["density"].ravel()
        origin = np.interp(-mass_beyond(now), -mass_beyond(first), first)
        return np.asarray(self.start["temperature"].mean() * (now / origin) ** (2 / 3))

    def worst_off_adiabat(self, state: Snapshot) -> float:
        """In dex. Once there is a shock, only from four cells ahead of it."""
        first = int(np.argmin(np.diff(state["velocity_x"].ravel()))) + 5 if state is self.late else 0
        return float(np.abs(np.log10(state["temperature"].ravel() / self.adiabat(state)))[first:].max())


def faint_wave_power(directory: Path, cells: int, settings: Settings, ranks: int = 1) -> tuple[Array, Array]:
    """Parts of the Nyquist frequency, and the power of the dark matter's displacements over linear theory at z = 0."""
    box = {**ADIABATIC, "mesh.cells": cells, "mesh.size": "75 Mpc/h", "output.redshifts": [49]}
    faint = {"initial_conditions.sigma8": 1e-3, "initial_conditions.fixed_amplitudes": "true"}
    start, end = snapshots(run(PARAMS / "first_stars.yaml", directory, {**box, **faint, **settings}, ranks))
    waves = np.meshgrid(*[np.fft.fftfreq(cells, 1 / cells)] * 3, indexing="ij")
    shell = np.rint(np.sqrt(sum(k**2 for k in waves))).astype(int).ravel()

    def power(state: Snapshot) -> Array:
        divergence = np.zeros((cells,) * 3, complex)
        for name, k, corner in zip("xyz", waves, np.indices((cells,) * 3) / cells):
            place = state[f"particle_position_{name}"].reshape((cells,) * 3).T / state.size[0]
            divergence += k * np.fft.fftn((place - corner + 0.5) % 1 - 0.5)
        return np.bincount(shell, np.abs(divergence.ravel()) ** 2)[1 : cells // 2]

    ratios = power(end) / power(start) * exact.growth_factor(0.31, 0.69, 49) ** 2
    return 2 * np.arange(1, cells // 2) / cells, ratios


class MatterPower:
    """Dark matter alone at z = 0, in a box that `coarsest` cells of 1.56 Mpc/h fill. Finer runs share its modes."""

    def __init__(self, directory: Path, cells: int, coarsest: int, settings: Settings, ranks: int = 1) -> None:
        box = {**ADIABATIC, "mesh.cells": cells, "mesh.size": f"{coarsest * 75 / 48} Mpc/h"}
        dark = {"cosmology.omega_baryon": 0, "initial_conditions.fixed_amplitudes": "true"}
        run(PARAMS / "first_stars.yaml", directory, {**box, **dark, "analysis.products": "[power]", **settings}, ranks)
        self.power = read_csv(directory / "power_z0.csv")["total"][: coarsest // 2 - 1]
        self.parts_of_nyquist = 2 * np.arange(1, coarsest // 2) / coarsest

    def over(self, other: "MatterPower") -> tuple[Array, Array]:
        return self.parts_of_nyquist, self.power / other.power


class BulkFlow:
    """The forest on cells of 78 kpc/h from z = 9 to 5, at rest and with 300 km/s added along x."""

    def __init__(self, directory: Path, cells: int, settings: Settings, ranks: int = 1) -> None:
        box: Settings = {"mesh.cells": cells, "mesh.size": f"{cells * 5 / 64} Mpc/h", **settings}
        early: Settings = {**BARE, **box, "time.end_redshift": 9}
        start = last_snapshot(run(PARAMS / "lyman_alpha.yaml", directory / "start", early, ranks)).path
        moving = Path(shutil.copyfile(start, directory / "moving.h5"))
        with h5py.File(moving, "r+") as file:
            for name in ("grid/velocity_x", "dark_matter/particle_velocity_x"):
                file[name][...] += 300 * KM
        late: Settings = {**box, "time.start_redshift": 9, "time.end_redshift": 5, "analysis.products": "[spectra]"}
        powers = []
        for path in (start, moving):
            origin = {"problem.type": "from_file", "problem.file": path}
            run(PARAMS / "lyman_alpha.yaml", directory / "end", {**late, **origin}, ranks)
            with h5py.File(directory / "end" / "spectra_z5.h5") as file:
                self.k = file["k"][...]
                powers.append(file["flux_power"][...])
        self.at_rest, self.moving = powers

    def ratio(self, k: float) -> float:
        """Of the flux power along x, at a wave number in s/km."""
        return float(np.interp(k, self.k, self.moving / self.at_rest))
