"""The three tests of Anninos et al. (1997): how each is run, and what is measured."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import Iterable, Optional

import numpy as np

from phanes import exact
from phanes.constants import HYDROGEN_MASS, KM, MPC
from phanes.outputs import Array, Snapshot, last_snapshot, snapshots, summary

from .runner import PARAMS, Settings, phanes, run
from .tables import read_csv

SPECIES = {
    "H_p0": 1,
    "H_p1": 1,
    "He_p0": 4,
    "He_p1": 4,
    "He_p2": 4,
    "H_m1": 1,
    "H2_p1": 2,
    "H2_p0": 2,
}  # and their masses
INFLOW_DENSITY, INFLOW_SPEED = 4.72e-25, 1.7e7


@dataclass
class RadiativeShock:
    times: Array
    fronts: Array
    young_density: float
    young_pressure: float

    @classmethod
    def run(cls, directory: Path, settings: Optional[Settings] = None) -> "RadiativeShock":
        moments = ", ".join(f"{4 * i}e12 s" for i in range(1, 375))
        states = snapshots(
            run(
                PARAMS / "radiative_shock.yaml",
                directory,
                {"output.times": f"[{moments}]", "output.fields": "[density, pressure]", **(settings or {})},
            )
        )
        fronts = np.array([cls.front(state) for state in states])
        young = next(state for state in states if state.time == 4e13)
        behind = (young.centres() > 0.4 * cls.front(young)) & (young.centres() < 0.8 * cls.front(young))
        return cls(
            np.array([state.time for state in states]),
            fronts,
            young["density"].ravel()[behind].mean(),
            young["pressure"].ravel()[behind].mean(),
        )

    @staticmethod
    def front(state: Snapshot) -> float:
        """Where the density crosses 2.5 times the inflow's."""
        excess = state["density"].ravel() / INFLOW_DENSITY - 2.5
        last = np.flatnonzero(excess > 0)[-1]
        return float(np.interp(0, -excess[last : last + 2], state.centres()[last : last + 2]))

    def turning_points(self, sign: int) -> Array:
        """The indices of the peaks, or with a sign of -1 of the minima."""
        reach = int(1e14 / (self.times[1] - self.times[0]))
        values = sign * self.fronts
        return np.array([i for i in range(reach, len(values) - 5) if values[i] == values[i - reach : i + reach].max()])

    def measures(self) -> dict[str, float]:
        peaks, minima = self.fronts[self.turning_points(1)], self.turning_points(-1)
        period = self.times[minima[0]]
        return {
            "density": self.young_density,
            "pressure": self.young_pressure,
            "farthest": peaks[0],
            "period": period,
            "damping": peaks[1:].max() / peaks[0],
            "frequency": 2 * np.pi / period * self.fronts[minima[0] : minima[3]].mean() / INFLOW_SPEED,
        }


NO_COOLING = {"chemistry.solver": "none", "hydro.mean_weight": 1.22, "mesh.smallest_cell": "3e-6 Mpc"}
COARSE = {"mesh.cells": [128, 1, 1], "mesh.smallest_cell": "1e-5 Mpc"}  # what CVODE can do in a minute or two


class Sheet:
    """At z = 7 and z = 4.8."""

    def __init__(self, file: str, directory: Path, settings: Optional[Settings] = None) -> None:
        self.early, self.late = snapshots(run(PARAMS / f"{file}.yaml", directory, settings))
        self.x = self.late.centres() / MPC
        self.temperature = self.late["temperature"].ravel()
        self.velocity = self.late["velocity_x"].ravel() / KM
        # The viscosity spreads the shock over four cells or so. It stands where the infall is halfway stopped.
        steepest = int(np.argmin(np.diff(self.velocity)[self.x[1:] < 0.05]))
        self.ahead = steepest + 4
        crossed = slice(max(steepest - 4, 0), self.ahead)
        self.shock = float(np.interp(-self.velocity[self.ahead] / 2, -self.velocity[crossed], self.x[crossed]))

    def fraction(self, species: str) -> Array:
        return self.late[f"{species}_fraction"].ravel()

    def measures(self) -> dict[str, float]:
        return {"shock": self.shock, "hottest": self.temperature.max(), "infall": -self.velocity[self.ahead]}

    def zeldovich_errors(self) -> tuple[float, float]:
        """The largest relative ones in density and in velocity at z = 7, against eqs. 38-40."""
        x = self.early.centres()
        wavelength = 2 * self.early.size[0] * self.early.comoving_cm
        density, displacement = exact.zeldovich(x, wavelength, 6 / 8)
        velocity = 70 * KM / MPC * np.sqrt(8) * displacement
        return (
            float(np.abs(self.early["density"].ravel() / self.early.mean_gas_density() / density - 1).max()),
            float(np.abs(self.early["velocity_x"].ravel() - velocity).max() / np.abs(velocity).max()),
        )

    def hot_layer(self) -> Array:
        """Away from the shock, where helium is still being ionized, and from the cold side, which cools too fast."""
        return np.asarray((self.temperature > 3e5) & (self.x < 0.5 * self.shock))

    def equilibrium(self) -> dict[str, Array]:
        """Mass fractions in collisional equilibrium at each cell's temperature, by eqs. 50-53 and 55 in full."""
        k = read_csv(io.StringIO(phanes("rates", "--rates", "abel97", "--temperature", *self.temperature).stdout))
        with np.errstate(all="ignore"):
            h_plus = 0.76 * k["k1"] / (k["k1"] + k["k2"])
            h = h_plus * k["k2"] / k["k1"]
            helium = np.array([k["k4"] * k["k6"], k["k3"] * k["k6"], k["k3"] * k["k5"]])
            helium *= 0.06 / helium.sum(axis=0)
            e = h_plus + helium[1] + 2 * helium[2]
            h_minus = k["k7"] * h * e / ((k["k8"] + k["k15"]) * h + k["k14"] * e + (k["k16"] + k["k17"]) * h_plus)
            h2 = np.zeros_like(h)
            for _ in range(5):
                h2_plus = (
                    h_plus
                    * (k["k9"] * h + k["k11"] * h2 + k["k17"] * h_minus)
                    / (k["k10"] * h + k["k18"] * e + k["k19"] * h_minus)
                )
                h2 = ((k["k8"] * h_minus + k["k10"] * h2_plus) * h + k["k19"] * h2_plus * h_minus) / (
                    k["k11"] * h_plus + k["k12"] * e + k["k13"] * h
                )
        return {
            name: mass * count
            for (name, mass), count in zip(SPECIES.items(), (h, h_plus, *helium, h_minus, h2_plus, h2))
        }

    def equilibrium_error(self) -> float:
        hot = self.hot_layer()
        return max(
            float(np.abs(self.fraction(name)[hot] / expected[hot] - 1).max())
            for name, expected in self.equilibrium().items()
        )

    def difference_from(self, other: "Sheet", species: Iterable[str]) -> Array:
        """For each cell behind the shock, the largest relative one in temperature and in any fraction above 1e-8."""
        pairs = [(self.temperature, other.temperature)] + [
            (self.fraction(name), other.fraction(name)) for name in species
        ]
        errors = [np.where(theirs > 1e-8, np.abs(ours / np.maximum(theirs, 1e-8) - 1), 0) for ours, theirs in pairs]
        return np.asarray(np.max(errors, axis=0)[self.x < 0.8 * other.shock])


def median_hottest(file: str, directory: Path, settings: Settings) -> float:
    """From z = 4.84 to 4.8, for a sheet whose hot layer flickers."""
    moments: Settings = {"output.redshifts": [round(4.84 - 0.002 * i, 3) for i in range(20)]}
    states = snapshots(run(PARAMS / f"{file}.yaml", directory, {**settings, **moments}))
    return float(np.median([state["temperature"].max() for state in states]))


class ColdDarkMatter:
    def __init__(self, solver: str, directory: Path, settings: Optional[Settings] = None, ranks: int = 1) -> None:
        run(PARAMS / "cdm_1997.yaml", directory, {"chemistry.solver": solver, **(settings or {})}, ranks=ranks)
        self.cpu_seconds = float(summary(directory)["cpu_seconds"])
        self.constraint_error = float(read_csv(directory / "history.csv")["constraint_error"].max())
        self.state = last_snapshot(directory)
        density = self.state["density"]
        self.fields = {
            "density": density / density.mean(),
            "temperature": self.state["temperature"],
            "h2": self.state["H2_p0_fraction"],
            "electrons": self.state["El_number_density"] * HYDROGEN_MASS / density,
        }

    def rms_difference(self, other: "ColdDarkMatter", name: str) -> float:
        return float(np.sqrt(np.mean((self.fields[name] / other.fields[name] - 1) ** 2)))

    def in_voids(self, name: str) -> float:
        return float(np.log10(np.median(self.fields[name][self.fields["density"] < 0.5])))
