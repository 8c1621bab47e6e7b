"""Flows in a static box whose answers are known: how each is run, and what is measured. Units are cgs."""

from pathlib import Path
from typing import Mapping, NamedTuple

import h5py
import numpy as np

from phanes import exact
from phanes.exact import Gas
from phanes.outputs import Array, Snapshot, last_snapshot

from .runner import PARAMS, Settings, run
from .tables import read_csv

GAMMA = 5 / 3


def evolve(directory: Path, fields: Mapping[str, Array], time: float, settings: Settings) -> Snapshot:
    """Runs fields in a box of unit size, which is periodic unless the settings say otherwise."""
    cells = [*fields["density"].shape, 1, 1][:3]
    directory.mkdir(parents=True, exist_ok=True)
    with h5py.File(directory / "fields.h5", "w") as file:
        for name, values in fields.items():
            file[f"grid/{name}"] = values.reshape(cells)
    (directory / "flow.yaml").write_text(
        f"problem: {{type: from_file, file: fields.h5}}\nmesh: {{cells: {cells}, size: 1 cm}}\n"
        f"time: {{end: {time} s}}\nchemistry: {{solver: none}}\n"
    )
    return last_snapshot(run(directory / "flow.yaml", directory / "output", settings))


def centres(cells: int) -> Array:
    return np.asarray((np.arange(cells) + 0.5) / cells)


class Wave(NamedTuple):
    """A simple sound wave, v = speed + amplitude sin(2 pi x), with a mean sound speed of 1."""

    amplitude: float
    speed: float
    time: float

    def fields(self, x: Array, time: float) -> dict[str, Array]:
        v = np.zeros_like(x)
        for _ in range(200):  # each value travels along its characteristic
            v = self.amplitude * np.sin(2 * np.pi * (x - (self.speed + 1 + (GAMMA + 1) / 2 * v) * time))
        density = (1 + (GAMMA - 1) / 2 * v) ** (2 / (GAMMA - 1))
        return {"density": density, "pressure": density**GAMMA / GAMMA, "velocity_x": self.speed + v}

    def error(self, directory: Path, cells: int, settings: Settings) -> float:
        """The L1 error in density, over the amplitude."""
        found = evolve(directory, self.fields(centres(cells), 0), self.time, settings)["density"].ravel()
        return float(np.abs(found - self.fields(centres(cells), self.time)["density"]).mean() / self.amplitude)

    def order(self, directory: Path, settings: Settings) -> float:
        return float(np.log2(self.error(directory, 128, settings) / self.error(directory, 256, settings)))


WAVES = {"faint": Wave(1e-5, 0, 0.7), "steepening": Wave(0.2, 1, 0.3)}


class Tube(NamedTuple):
    left: Gas
    right: Gas
    gamma: float
    time: float
    middle: float = 0.5

    def exact(self, x: Array) -> tuple[Array, Array, Array]:
        return exact.riemann(self.left, self.right, self.gamma, (x - self.middle) / self.time)

    def run(self, directory: Path, settings: Settings, cells: int = 400) -> Snapshot:
        states = zip(("density", "pressure", "velocity_x"), self.left, self.right)
        fields = {name: np.where(centres(cells) < self.middle, left, right) * 1.0 for name, left, right in states}
        ends = {"hydro.gamma": self.gamma, "mesh.boundaries.x": "outflow"}
        return evolve(directory, fields, self.time, {**ends, **settings})

    def errors_behind_shock(self, end: Snapshot) -> tuple[float, float]:
        """Of the mean density and temperature, from 0.4 to 0.8 of the way from the contact to the right shock."""
        x = centres(end.cells[0])
        density, pressure, velocity = self.exact(x)
        last = np.flatnonzero(density != self.right.density)[-1]
        contact = self.middle + velocity[last] * self.time
        behind = np.abs((x - contact) / (x[last] + x[0] - contact) - 0.6) < 0.2
        found, heat = end["density"].ravel()[behind], (end["pressure"] / end["density"]).ravel()[behind]
        return found.mean() / density[last] - 1, heat.mean() * density[last] / pressure[last] - 1


SOD = Tube(Gas(1, 1, 0), Gas(0.125, 0.1, 0), 1.4, 0.2)
STRONG_SHOCKS = {
    "pressure jump of 1e5": Tube(Gas(1, 1000, 0), Gas(1, 0.01, 0), 1.4, 0.012),
    "collision at Mach 100": Tube(Gas(1, 6e-5, 1), Gas(1, 6e-5, -1), GAMMA, 0.9),
    "moving collision": Tube(Gas(1, 6e-5, 4), Gas(1, 6e-5, 2), GAMMA, 0.225, middle=0.15),
}


def noise_growth(directory: Path, speed: float, settings: Settings, cells: tuple[int, ...] = (32,)) -> float:
    """The factor on the rms of adiabatic white noise, after sound has crossed the box 300 times."""
    density = 1 + 1e-6 * np.random.default_rng(1).standard_normal(cells)
    fields = {"density": density, "pressure": density**GAMMA / GAMMA}
    fields |= {f"velocity_{name}": np.full(cells, speed / np.sqrt(len(cells))) for name in "xyz"[: len(cells)]}
    return float(evolve(directory, fields, 300, settings)["density"].std() / density.std())


class Blast:
    def __init__(self, directory: Path, settings: Settings) -> None:
        end = last_snapshot(run(PARAMS / "blast.yaml", directory, {"mesh.cells": 48, **settings}))
        history = read_csv(directory / "history.csv")
        energy = history["kinetic_energy"] + history["thermal_energy"]
        self.energy_error = float(np.abs(energy / energy[0] - 1).max())
        radii = np.sqrt(sum(np.ix_(*[(end.centres() - 0.5) ** 2] * 3))).ravel()
        shell = (2 * end.cells[0] * radii).astype(int)
        counts = np.bincount(shell)
        self.radii, self.density = (
            np.bincount(shell, values)[counts > 0] / counts[counts > 0] for values in (radii, end["density"].ravel())
        )
        self.radii /= exact.Sedov(GAMMA).radius(1, end.time)

    def radius_error(self) -> float:
        """Of the place where the density has fallen halfway from its peak."""
        peak = int(np.argmax(self.density))
        return float(np.interp(-(self.density[peak] + 1) / 2, -self.density[peak:], self.radii[peak:]) - 1)
