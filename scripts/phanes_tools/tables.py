"""Tables for the checks, read without the package's own reader."""

from pathlib import Path
from typing import TextIO, Union

import numpy as np

from phanes.outputs import Array


def read_csv(path: Union[Path, TextIO]) -> Array:
    """With the columns by name."""
    return np.atleast_1d(np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8"))
