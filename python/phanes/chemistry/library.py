"""phanes/chemistry.h, for ctypes, which releases the interpreter's lock during each call."""

import ctypes
import functools
from ctypes import POINTER, c_char_p, c_double, c_int, c_size_t, c_ssize_t, c_uint, c_void_p
from typing import Any

from .. import installation

ABUNDANCES = "HI HII HeI HeII HeIII H2I HM H2II e DI DII HDI".split()
MESSAGE_SIZE = 512


class Settings(ctypes.Structure):
    _fields_ = [
        ("method", c_int),
        ("tolerance", c_double),
        ("rates", c_int),
        ("species", c_int),
        ("hydrogen_fraction", c_double),
        ("gamma", c_double),
        ("cooling", c_uint),
        ("shield_h2", c_int),
        ("shield_hi", c_int),
    ]


class ExtendedSettings(ctypes.Structure):
    _fields_ = [
        ("deuterium_ratio", c_double),
        ("hd_cooling", c_int),
        ("shielding_fit", c_int),
        ("shielding_length", c_double),
    ]


class Radiation(ctypes.Structure):
    _fields_ = [("rates", c_double * 9), ("heating", c_double * 3), ("cmb_temperature", c_double)]


class Cells(ctypes.Structure):
    """PhanesExtendedCells, which begins as PhanesCells. The fractions of deuterium follow the other eight."""

    _fields_ = [("count", c_size_t), ("density", c_void_p), ("energy", c_void_p), ("fractions", c_void_p * 11)]


class Description(ctypes.Structure):
    _fields_ = [(name, c_void_p) for name in ("temperature", "cooling_time", "electrons", "pressure", "gamma")]


class Zone(ctypes.Structure):
    _fields_ = [
        ("mode", c_int),
        ("start", c_double * (3 + len(ABUNDANCES))),
        ("duration", c_double),
        ("stop_density", c_double),
        ("steps", c_size_t),
    ]


_SOLVER, _CELLS, _RADIATION, _TEXT = c_void_p, POINTER(Cells), POINTER(Radiation), (c_char_p, c_size_t)
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "default_settings": (Settings, c_int),
    "default_extended_settings": (ExtendedSettings,),
    "create_extended_solver": (_SOLVER, POINTER(Settings), POINTER(ExtendedSettings), *_TEXT),
    "destroy_solver": (None, _SOLVER),
    "carried": (c_int, _SOLVER),
    "add_cmb": (None, _RADIATION, c_double),
    "add_lyman_werner": (None, _RADIATION, c_double),
    "add_hm2012": (None, _RADIATION, c_double),
    "add_late": (None, _RADIATION, c_double),
    "add_black_body": (None, _RADIATION, c_double, c_double),
    "set_temperature_extended": (c_int, _SOLVER, _CELLS, c_void_p),
    "advance_extended": (c_ssize_t, _SOLVER, _CELLS, c_double, _RADIATION),
    "describe_extended": (c_int, _SOLVER, _CELLS, _RADIATION, POINTER(Description)),
    "describe_species": (c_int, _SOLVER, _CELLS, _RADIATION, POINTER(c_void_p)),
    "evolve_zone": (c_ssize_t, _SOLVER, POINTER(Zone), _RADIATION, c_void_p, *_TEXT),
    "rate_coefficient": (c_int, _SOLVER, c_size_t, *_TEXT, c_size_t, c_void_p, c_void_p),
}


@functools.cache
def load() -> ctypes.CDLL:
    library = ctypes.CDLL(str(installation.library()))
    for name, (result, *arguments) in _SIGNATURES.items():
        function = getattr(library, f"phanes_{name}")
        function.restype, function.argtypes = result, arguments
    return library
