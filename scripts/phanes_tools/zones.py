"""Compares the histories of single zones."""

from pathlib import Path

import numpy as np

from .tables import read_csv
from phanes.outputs import Array


def worst(ours: Array, theirs: Array, column: str, least: float) -> float:
    counted = theirs[column] > least
    return float(np.abs(ours[column][counted] / theirs[column][counted] - 1).max(initial=0))


def worst_errors(found: Path, reference: Path) -> tuple[float, float]:
    """Relative, over all rows: in temperature, and in electrons and H2 where they are above 1e-8."""
    ours, theirs = read_csv(found), read_csv(reference)
    np.testing.assert_allclose(ours["time"], theirs["time"], rtol=1e-6)
    return worst(ours, theirs, "temperature", 0), max(worst(ours, theirs, "e", 1e-8), worst(ours, theirs, "H2I", 1e-8))


def worst_errors_in_free_fall(found: Path, reference: Path) -> tuple[float, float, float]:
    """Relative, at equal densities: in temperature, in H2 where it is above 1e-8, and in HD above 1e-9."""
    ours, theirs = read_csv(found), read_csv(reference)
    theirs = theirs[:: (len(theirs) - 1) // (len(ours) - 1)] if len(theirs) > len(ours) else theirs
    ours = ours[:: (len(ours) - 1) // (len(theirs) - 1)]
    np.testing.assert_allclose(ours["n_H"], theirs["n_H"], rtol=1e-5)
    return worst(ours, theirs, "temperature", 0), worst(ours, theirs, "H2I", 1e-8), worst(ours, theirs, "HDI", 1e-9)
