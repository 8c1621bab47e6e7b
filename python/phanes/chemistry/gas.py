"""Cells of gas, in the arrays that the library works on."""

import ctypes
import dataclasses
import operator
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, Optional, cast

import numpy as np

from ..arrays import Reals, common_shape, require_positive, to_number, to_reals
from ..constants import HYDROGEN_MASS
from ..errors import Error, InputError
from ..species import SPECIES
from . import library
from .composition import mass_fractions
from .radiation import radiation_of
from .solver import COOLING, Settings, Solver, choose, solver_for

ZONE_MODES = ["isochoric", "isobaric", "free_fall"]

# Gas.equilibrate holds the gas for this many seconds times nuclei per cm^3 in each round. The slowest ion, H+ at
# 1e9 K, recombines in 1e18.
HOLDING_TIME = 1e20
MOST_IONIZATIONS = 1e6  # of an H atom by radiation in a round. Far longer steps drown in rounding
HOLDING_TOLERANCE = 1e-5  # rosenbrock's default would leave half-ionized hydrogen 3% off
MOST_ROUNDS = 200
LEAST_DRIFT = 1e-7  # of the temperature in a round


class CellsFailed(Error):
    """Some cells are impossible or could not be integrated. They are as they were, and the others have advanced."""


def _read_only(values: Reals) -> Reals:
    """A derived array is a copy, and assigning to its elements would change nothing."""
    values = np.asarray(values)
    values.flags.writeable = False
    return cast(Reals, values[()])  # a number, for a single cell


def _require_usable(arrays: dict[str, Any]) -> None:
    """The library needs this of arrays that it works on in place."""
    for name, array in arrays.items():
        if not isinstance(array, np.ndarray) or array.dtype != np.float64:
            found = f"an array of {array.dtype}" if isinstance(array, np.ndarray) else f"of type {type(array).__name__}"
            raise TypeError(f"{name} is {found}, and must be a NumPy array of float64.")
        if hasattr(array, "to_value"):
            raise TypeError(f"{name} carries units, and must be a plain array in cgs.")
        if array.shape != arrays["density"].shape:
            raise InputError(f"{name} has the shape {array.shape}, but density has {arrays['density'].shape}.")
        if not (array.flags.c_contiguous and array.flags.aligned):
            raise InputError(f"{name} is not contiguous in C's order. numpy.ascontiguousarray makes a copy that is.")
        if name != "density" and not array.flags.writeable:
            raise InputError(f"{name} is read-only.")
    by_address = sorted(arrays, key=lambda name: int(arrays[name].ctypes.data))
    for lower, upper in zip(by_address, by_address[1:]):
        if np.may_share_memory(arrays[lower], arrays[upper]):
            raise InputError(f"{lower} and {upper} share memory, and each needs its own.")


class Gas:
    """Any number of cells, in an array of any shape. Each has a constant density, and they do not affect each other.

    `hydrogen_density` counts nuclei in a cm^3, and `fractions` are per hydrogen nucleus, such as {"HII": 1e-4}, which
    is the default. Neutral atoms are the rest. All broadcast against each other. The `settings` are `solver`,
    `species`, `rates`, `tolerance`, `cooling`, `hydrogen_fraction`, `deuterium_ratio`, `gamma`, `self_shielding`,
    `shielding_fit` and `shielding_length`. The `radiation` of the methods is `redshift`, `background`, `lyman_werner`,
    `lyman_werner_temperature`, `photo_rates` and `heating`.

    The state is `density` (g/cm^3), `energy` (erg/g) and `mass_fractions`, which may be changed in place.
    """

    def __init__(
        self, hydrogen_density: Any, temperature: Any, fractions: Optional[Mapping[str, Any]] = None, **settings: Any
    ) -> None:
        self._begin(settings)
        if not isinstance(fractions := {"HII": 1e-4} if fractions is None else fractions, Mapping):
            raise TypeError(
                f"fractions is of type {type(fractions).__name__}, and must be a dict such as {{'HII': 1e-4}}."
            )
        nuclei, heat = to_reals("hydrogen_density", hydrogen_density, "cm**-3"), to_reals(
            "temperature", temperature, "K"
        )
        given = {name: to_reals(f"fractions[{name!r}]", values) for name, values in fractions.items()}
        shape = common_shape({"hydrogen_density": nuclei, "temperature": heat, **given})
        require_positive("hydrogen_density", nuclei)
        self.density = np.full(shape, nuclei * (HYDROGEN_MASS / self._solver.hydrogen_fraction))
        self.energy = np.empty(shape)
        self.mass_fractions = {name: np.full(shape, x) for name, x in mass_fractions(given, self._solver).items()}
        self.temperature = heat

    @classmethod
    def from_arrays(cls, density: Reals, energy: Reals, mass_fractions: Mapping[str, Reals], **settings: Any) -> "Gas":
        """Gas whose state is these very arrays, of float64 and in C's order. Nothing is copied.

        With rosenbrock, HM and H2II may both be left out, and are then in equilibrium.
        """
        gas = cls.__new__(cls)
        gas._begin(settings)
        gas.density, gas.energy, gas.mass_fractions = density, energy, dict(mass_fractions)
        gas._cells()
        return gas

    def _begin(self, settings: dict[str, Any]) -> None:
        self.settings = Settings.of(settings)
        self._radiation = library.Radiation()

    @property
    def _solver(self) -> Solver:
        return solver_for(self.settings)

    def _cells(self) -> library.Cells:
        carried = self._solver.carried
        if self.mass_fractions.keys() not in (set(carried), set(self._solver.needed)):
            raise InputError(
                f"mass_fractions has {', '.join(self.mass_fractions)}, and must have {', '.join(carried)}."
            )
        named = {f"mass_fractions[{name!r}]": values for name, values in self.mass_fractions.items()}
        _require_usable({"density": self.density, "energy": self.energy, **named})
        given = self.mass_fractions
        addresses = tuple(given[name].ctypes.data if name in given else None for name in SPECIES)
        return library.Cells(self.density.size, self.density.ctypes.data, self.energy.ctypes.data, addresses)

    def _describe(self, quantity: str, solver: Solver, radiation: library.Radiation) -> Reals:
        """An impossible cell gets NaN."""
        values = np.empty(self.shape)
        wanted = library.Description(**{quantity: values.ctypes.data})
        library.load().phanes_describe_extended(solver, self._cells(), radiation, wanted)
        return _read_only(values)

    def _advance(self, solver: Solver, seconds: float, radiation: library.Radiation) -> None:
        failed = library.load().phanes_advance_extended(solver, self._cells(), seconds, radiation)
        if failed < 0:
            raise MemoryError("The chemistry has run out of memory.")
        if failed > 0:
            impossible = np.argwhere(np.isnan(self.temperature))
            cause = "could not be integrated"
            if len(impossible) > 0:
                cause = f"have an impossible density, energy or composition, such as cell {impossible[0].tolist()}"
            raise CellsFailed(f"{failed} of {self.density.size} cells {cause}. They are unchanged.")

    def _radiation_or_last(self, keywords: dict[str, Any]) -> library.Radiation:
        return radiation_of(**keywords) if keywords else self._radiation

    def __repr__(self) -> str:
        return f"<Gas of shape {self.shape}, with {self.settings.species} species and {self.settings.solver}>"

    @property
    def shape(self) -> tuple[int, ...]:
        return self.density.shape

    @property
    def hydrogen_density(self) -> Reals:
        return _read_only(self.density / (HYDROGEN_MASS / self._solver.hydrogen_fraction))

    @property
    def temperature(self) -> Reals:
        """Assigning to it sets the energy."""
        return self._describe("temperature", self._solver, self._radiation)

    @temperature.setter
    def temperature(self, temperature: Any) -> None:
        values = to_reals("temperature", temperature, "K")
        if common_shape({"the gas": self.density, "temperature": values}) != self.shape:
            raise InputError(f"temperature has the shape {values.shape}, but the gas has {self.shape}.")
        require_positive("temperature", values)
        values = np.require(np.broadcast_to(values, self.shape), requirements=("C", "A"))
        if library.load().phanes_set_temperature_extended(self._solver, self._cells(), values.ctypes.data) != 0:
            raise InputError("Some cells have an impossible composition or an absurd temperature, and are unchanged.")

    @property
    def pressure(self) -> Reals:
        return self._describe("pressure", self._solver, self._radiation)

    @property
    def gamma(self) -> Reals:
        """The ratio of specific heats, which varies with the dense rates."""
        return self._describe("gamma", self._solver, self._radiation)

    @property
    def fractions(self) -> Mapping[str, Reals]:
        """Each species per hydrogen nucleus, and the electrons as "e"."""
        arrays = {name: np.empty(self.shape) for name in [*self._solver.species, "e"]}
        addresses = [arrays[name].ctypes.data if name in arrays else None for name in library.ABUNDANCES]
        wanted = (ctypes.c_void_p * len(addresses))(*addresses)
        library.load().phanes_describe_species(self._solver, self._cells(), self._radiation, wanted)
        return MappingProxyType({name: _read_only(values) for name, values in arrays.items()})

    def advance(self, time: float, **radiation: Any) -> None:
        """Takes every cell through so many seconds, in place. Other Python threads run meanwhile."""
        seconds = to_number("time", time, "s")
        if seconds < 0:
            raise InputError(f"time is {seconds:g}, and must not be negative.")
        self._radiation = radiation_of(**radiation)
        self._advance(self._solver, seconds, self._radiation)

    def cooling_time(self, **radiation: Any) -> Reals:
        """The thermal energy over its net loss. By default the radiation is that of the last step."""
        return self._describe("cooling_time", self._solver, self._radiation_or_last(radiation))

    def cooling(self, **radiation: Any) -> dict[str, Reals]:
        """The loss of heat by each process in erg/s/cm^3, which is negative for heating. Their sum is the net loss.

        By default the radiation is that of the last step.
        """
        whole = self._radiation_or_last(radiation)
        lacks = {6: ("h2", "h2_formation", "hd"), 9: ("hd",), 12: ()}[self.settings.species]
        groups = [group for group in COOLING if group in self.settings.cooling and group not in lacks]

        def loss(groups: tuple[str, ...], radiation: library.Radiation) -> Reals:
            solver = solver_for(dataclasses.replace(self.settings, cooling=groups))
            return self.density * self.energy / self._describe("cooling_time", solver, radiation)

        without_heating = library.Radiation(rates=whole.rates, cmb_temperature=whole.cmb_temperature)
        return {**{group: loss((group,), without_heating) for group in groups}, "photoheating": loss((), whole)}

    def equilibrate(self, **radiation: Any) -> None:
        """Holds each cell at its temperature until its ionization is in equilibrium, in place.

        Below some 5000 K there may be no such state: the gas would go on recombining or forming H2 for ever.
        """
        self._radiation = radiation_of(**radiation)
        without_heating = library.Radiation(rates=self._radiation.rates)
        method = "cvode" if self.settings.solver == "cvode" else "rosenbrock"
        settings = dataclasses.replace(self.settings, solver=method, tolerance=HOLDING_TOLERANCE, cooling=())
        # The library takes one time for all cells, so they go in groups, each of one decade in density.
        decades, temperature = np.floor(np.log10(self.hydrogen_density)).ravel(), self.temperature.ravel()
        require_positive("temperature", temperature)
        for decade in np.unique(decades):
            cells = np.flatnonzero(decades == decade)
            seconds = 1 / (10**decade / HOLDING_TIME + self._radiation.rates[0] / MOST_IONIZATIONS)
            for _ in range(MOST_ROUNDS):
                if cells.size > 0:
                    drift = self._hold(cells, temperature[cells], seconds, settings, without_heating)
                    cells = cells[drift > LEAST_DRIFT]

    def _hold(
        self, cells: Any, temperature: Reals, seconds: float, settings: Settings, radiation: library.Radiation
    ) -> Reals:
        """The solver keeps the energy, so new particles lower the temperature. This puts it back, and says how far."""
        fractions = {name: values.flat[cells] for name, values in self.mass_fractions.items()}
        part = Gas.from_arrays(
            self.density.flat[cells], self.energy.flat[cells], fractions, **dataclasses.asdict(settings)
        )
        part._advance(part._solver, seconds, radiation)
        drift: Reals = np.abs(part.temperature / temperature - 1)
        part.temperature = temperature
        self.energy.flat[cells] = part.energy
        for name, values in fractions.items():
            self.mass_fractions[name].flat[cells] = values
        return drift

    def track(
        self,
        mode: str,
        *,
        time: Optional[float] = None,
        stop_density: Optional[float] = None,
        steps: int = 100,
        **radiation: Any,
    ) -> dict[str, Reals]:
        """Follows each cell as a zone that is "isochoric", "isobaric" or in "free_fall", and leaves the gas as it is.

        It goes on for a `time`, or falls to a `stop_density` in steps that are equal in log density. Returns the
        columns of zone.csv, each with the gas's shape and a last axis of steps + 1. They are NaN once isobaric gas has
        reached its `stop_density`.
        """
        zone = library.Zone(mode=choose("mode", mode, ZONE_MODES), steps=max(operator.index(steps), 0))
        if (time is None) != (mode == "free_fall" and stop_density is not None):
            raise InputError("A track needs a time. A free fall needs either that or a stop_density.")
        zone.duration = 0 if time is None else to_number("time", time, "s")
        if stop_density is not None:
            zone.stop_density = to_number("stop_density", stop_density, "cm**-3")
            require_positive("stop_density", np.asarray(zone.stop_density))
        light, message = radiation_of(**radiation), ctypes.create_string_buffer(library.MESSAGE_SIZE)
        columns = ["time", "temperature", "n_H", *library.ABUNDANCES]
        start = {"time": np.zeros(()), "temperature": self.temperature, "n_H": self.hydrogen_density, **self.fractions}
        states = np.full((*self.shape, zone.steps + 1, len(columns)), np.nan)
        states[..., 0, :] = np.stack(
            [np.broadcast_to(start.get(name, np.zeros(())), self.shape) for name in columns], axis=-1
        )
        for cell in np.ndindex(self.shape):
            zone.start = tuple(states[cell][0])
            arguments = self._solver, zone, light, states[cell].ctypes.data, message, len(message)
            if (count := library.load().phanes_evolve_zone(*arguments)) < 0:
                raise (InputError if count == -1 else Error)(message.value.decode())
        return {name: states[..., i] for i, name in enumerate(columns) if name in start}


def equilibrium(hydrogen_density: Any, temperature: Any, **keywords: Any) -> Gas:
    """Gas in ionization equilibrium. The keywords are the settings of Gas, and the radiation."""
    names = {field.name for field in dataclasses.fields(Settings)}
    settings = {key: keywords.pop(key) for key in names & keywords.keys()}
    gas = Gas(hydrogen_density, temperature, **settings)
    gas.equilibrate(**keywords)
    return gas
