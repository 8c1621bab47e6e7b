"""What all figures have in common."""

from pathlib import Path
from typing import Any

import matplotlib

matplotlib.use("Agg")
import matplotlib.pyplot as plt  # noqa: E402

SPECIES_LABELS = {
    "H_p0": "H",
    "H_p1": "H$^+$",
    "He_p0": "He",
    "He_p1": "He$^+$",
    "He_p2": "He$^{++}$",
    "H_m1": "H$^-$",
    "H2_p1": "H$_2^+$",
    "H2_p0": "H$_2$",
}


def panels(rows: int = 1, columns: int = 1, width: float = 5, height: float = 3.6, **options: Any) -> tuple[Any, Any]:
    figure, axes = plt.subplots(
        rows, columns, figsize=(width * columns, height * rows), layout="constrained", **options
    )
    return figure, axes


def save(figure: Any, path: Path) -> None:
    figure.savefig(path, dpi=100, metadata={"Software": None})
    plt.close(figure)
    print(f"Wrote {path}")
