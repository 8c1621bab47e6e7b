"""The library's solver and its settings."""

import ctypes
import dataclasses
import functools
import weakref
from collections.abc import Iterable, Sequence
from typing import Any, Optional, Union

import numpy as np

from ..arrays import Reals, require_positive, to_number, to_reals
from ..errors import InputError
from ..species import SPECIES
from . import library

METHODS = ("bdf", "rosenbrock", "cvode")
RATE_SETS = ("modern", "abel97", "dense")
COOLING = ("excitation", "ionization", "recombination", "bremsstrahlung", "compton", "h2", "h2_formation", "hd")
TOLERANCE_WITH_DEUTERIUM = 0.03  # of bdf, as in a run: near 150 K the cooling by HD runs away

Names = Union[str, Iterable[str]]


def choose(key: str, word: object, choices: Sequence[Any]) -> int:
    if not isinstance(word, (str, int, np.integer)) or word not in choices:
        raise InputError(f"{key} is {word!r}, and must be one of {', '.join(map(str, choices))}.")
    return choices.index(word)


def _choose_several(key: str, words: Names, choices: Sequence[str]) -> tuple[str, ...]:
    listed = {"all": choices, "none": ()}.get(words, [words]) if isinstance(words, str) else words
    return tuple(choices[i] for i in sorted({choose(f"An item of {key}", word, choices) for word in listed}))


@dataclasses.dataclass(frozen=True)
class Settings:
    """The keys of a parameter file that the chemistry has. None stands for the library's default."""

    solver: str = "bdf"
    species: int = 9
    rates: str = "modern"
    cooling: Names = "all"
    self_shielding: Names = "none"
    shielding_fit: int = 2011
    shielding_length: Optional[float] = None
    tolerance: Optional[float] = None
    hydrogen_fraction: Optional[float] = None
    deuterium_ratio: Optional[float] = None
    gamma: Optional[float] = None

    @staticmethod
    def of(keywords: dict[str, Any]) -> "Settings":
        """Checked, and with every value in a form that can be hashed."""
        fields = {field.name: field.default for field in dataclasses.fields(Settings)}
        if unknown := keywords.keys() - fields.keys():
            raise TypeError(f"The chemistry has no setting {min(unknown)!r}. It has {', '.join(fields)}.")
        values: dict[str, Any] = {**fields, **keywords}
        for key, value in keywords.items():
            if fields[key] is None and value is not None:
                values[key] = to_number(key, value)
        choices = {"solver": METHODS, "rates": RATE_SETS, "species": (6, 9, 12), "shielding_fit": (2011, 2019)}
        for key, allowed in choices.items():
            choose(key, values[key], allowed)
        for key, allowed in {"cooling": COOLING, "self_shielding": ("H2I", "HI")}.items():
            values[key] = _choose_several(key, values[key], allowed)
        return Settings(**values)


class Solver:
    """It never changes, so threads may share it. ctypes takes it for its pointer."""

    def __init__(self, settings: Settings) -> None:
        c = library.load()
        usual, more = c.phanes_default_settings(METHODS.index(settings.solver)), c.phanes_default_extended_settings()
        usual.rates, usual.species = RATE_SETS.index(settings.rates), settings.species
        usual.cooling = sum(1 << bit for bit, group in enumerate(COOLING[:-1]) if group in settings.cooling)
        usual.shield_h2, usual.shield_hi = (name in settings.self_shielding for name in ("H2I", "HI"))
        more.hd_cooling, more.shielding_fit = "hd" in settings.cooling, settings.shielding_fit
        if settings.species == 12 and settings.solver == "bdf":
            usual.tolerance = TOLERANCE_WITH_DEUTERIUM
        for struct, keys in ((usual, "tolerance hydrogen_fraction gamma"), (more, "deuterium_ratio shielding_length")):
            for key in keys.split():
                if getattr(settings, key) is not None:
                    setattr(struct, key, getattr(settings, key))
        message = ctypes.create_string_buffer(library.MESSAGE_SIZE)
        self._as_parameter_ = ctypes.c_void_p(c.phanes_create_extended_solver(usual, more, message, len(message)))
        if not self._as_parameter_:
            raise InputError(message.value.decode())
        weakref.finalize(self, c.phanes_destroy_solver, self._as_parameter_).atexit = False  # a thread may still use it
        self.hydrogen_fraction: float = usual.hydrogen_fraction
        self.deuterium_ratio: float = more.deuterium_ratio if settings.species == 12 else 0
        names = list(SPECIES)
        self.species = names[: {6: 5, 9: 8, 12: 11}[settings.species]]
        self.needed = names[: c.phanes_carried(self)] + (names[-3:] if settings.species == 12 else [])
        self.carried = self.species if settings.solver == "rosenbrock" else self.needed


@functools.lru_cache(maxsize=32)
def solver_for(settings: Settings) -> Solver:
    """A solver's tables take longer to make than thousands of cells take to advance."""
    return Solver(settings)


def rates(temperature: Any, rates: str = "modern", species: int = 9) -> dict[str, Reals]:
    """The rate coefficients k1, k2, ... and the cooling coefficients, as `phanes rates` lists them."""
    values = to_reals("temperature", temperature, "K").copy()
    require_positive("temperature", values)
    solver = solver_for(Settings.of({"rates": rates, "species": species}))
    name = ctypes.create_string_buffer(library.MESSAGE_SIZE)
    table: dict[str, Reals] = {}
    while True:
        column = np.empty(values.shape)
        arrays = values.size, values.ctypes.data, column.ctypes.data
        if library.load().phanes_rate_coefficient(solver, len(table), name, len(name), *arrays) != 0:
            return table
        table[name.value.decode()] = column[()]  # a number, for a single temperature
