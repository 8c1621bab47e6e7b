"""Compares the histories of single zones."""

from pathlib import Path

import numpy as np

from .outputs import read_csv


def worst_errors(found: Path, reference: Path) -> tuple[float, float]:
    """Relative, over all rows: in temperature, and in electrons and H2 where they are above 1e-8."""
    ours, theirs = read_csv(found), read_csv(reference)
    np.testing.assert_allclose(ours["time"], theirs["time"], rtol=1e-6)

    def worst(column: str, least: float) -> float:
        counted = theirs[column] > least
        return float(np.abs(ours[column][counted] / theirs[column][counted] - 1).max(initial=0))

    return worst("temperature", 0), max(worst("e", 1e-8), worst("H2I", 1e-8))
