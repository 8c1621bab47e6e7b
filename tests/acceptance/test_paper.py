import math
import sys

import pytest

from phanes_tools import paper, rows, validate


@pytest.mark.parametrize("name", validate.TESTS)
def test_a_small_version_holds(tmp_path, name):
    setup = rows.Setup(tmp_path, tmp_path, quick=True, ranks=2)
    if name == "solvers":  # the default scheme needs the full grid, which takes CVODE minutes
        setup = setup._replace(schemes=["classic"])
    table = validate.TESTS[name][1](setup)
    assert {row.holds for row in table} - {None} == {True}, [row for row in table if row.holds is False]
    assert list(tmp_path.rglob("*.png"))


def test_the_default_scheme_and_tolerance_follow_a_tight_solver_through_the_sheet(tmp_path):
    tight = {"chemistry.solver": "rosenbrock", "chemistry.tolerance": 1e-4}
    default = paper.Sheet("pancake_20mpc", tmp_path / "default", paper.COARSE)
    converged = paper.Sheet("pancake_20mpc", tmp_path / "tight", {**paper.COARSE, **tight})
    assert default.difference_from(converged, paper.SPECIES).max() < 0.07


@pytest.mark.parametrize(
    "row, verdict, status",
    [
        (rows.near("x", "", 2, 2.1, 0.1), "holds", 0),
        (rows.near("x", "", 2, 1.7, 0.1), "**missed**", 1),
        (rows.below("x", "", 3e-4, 3.1e-4), "**missed**", 1),
        (rows.below("x", "", 1, math.nan), "**missed**", 1),
        (rows.between("x", "", 1, 2, 0.9), "**missed**", 1),
        (rows.between("x", "", 1, 2, 2.1), "**missed**", 1),
        (rows.below("x", "", 1, -2), "**missed**", 1),
        (*rows.side_by_side([[rows.below("x", "", 1, 0)], [rows.below("x", "", 1, 2)]]), "**missed**", 1),
        (*rows.side_by_side([[rows.information("x", "", "", 2)], [rows.below("x", "", 1, 0)]]), "information", 0),
        (*rows.side_by_side([[rows.information("x", "", "", 0)], [rows.below("x", "", 1, 2)]]), "**missed**", 1),
        (*rows.side_by_side([[rows.below("x", "", 1, 0)], [rows.information("x", "", "", 2)]]), "holds", 0),
        (rows.information("x", "1", "", 100), "information", 0),
    ],
)
def test_every_row_has_a_verdict_and_a_miss_fails_the_script(tmp_path, monkeypatch, row, verdict, status):
    monkeypatch.setattr(validate, "TESTS", {"one": ("One row", lambda _: [row])})
    monkeypatch.setattr(sys, "argv", ["validate", "--output", str(tmp_path)])
    assert validate.main() == status
    assert (tmp_path / "table.md").read_text().endswith(f"| {verdict} |\n")
