"""The rows of the validation table. Each holds what one or more schemes gave."""

from pathlib import Path
from typing import NamedTuple, Optional, Sequence

from .runner import SCHEMES, Settings


class Setup(NamedTuple):
    runs: Path
    figures: Path
    quick: bool
    ranks: int
    schemes: Sequence[str] = tuple(SCHEMES)

    def settings(self) -> dict[str, Settings]:
        return {name: SCHEMES[name] for name in self.schemes}


class Row(NamedTuple):
    quantity: str
    paper: str
    independent: str
    found: str
    holds: Optional[bool]  # None for a row that is only information

    def line(self) -> str:
        verdict = "information" if self.holds is None else "holds" if self.holds else "**missed**"
        return f"| {self.quantity} | {self.paper} | {self.independent} | {self.found} | {verdict} |"


def near(quantity: str, printed: str, expected: float, found: float, tolerance: float) -> Row:
    return Row(
        quantity,
        printed,
        f"{expected:.3g}, within {tolerance:.0%}",
        f"{found:.3g}",
        bool(abs(found / expected - 1) <= tolerance),
    )


def below(quantity: str, printed: str, bound: float, found: float) -> Row:
    return Row(quantity, printed, f"under {bound:g}", f"{found:.2g}", bool(abs(found) < bound))


def between(quantity: str, printed: str, low: float, high: float, found: float) -> Row:
    return Row(quantity, printed, f"from {low:.3g} to {high:.3g}", f"{found:.3g}", bool(low <= found <= high))


def information(quantity: str, printed: str, independent: str, found: float) -> Row:
    return Row(quantity, printed, independent, f"{found:.3g}", None)


def side_by_side(columns: Sequence[Sequence[Row]]) -> list[Row]:
    """Joins the same rows of several schemes. The verdict is the first's, unless another misses its bound."""

    def joined(rows: Sequence[Row]) -> Row:
        missed = any(row.holds is False for row in rows)
        found = " | ".join(f"**{row.found}**" if row.holds is False else row.found for row in rows)
        return rows[0]._replace(found=found, holds=False if missed else rows[0].holds)

    return [joined(rows) for rows in zip(*columns)]
