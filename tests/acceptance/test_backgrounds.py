"""Every layout of table, against the rates that the published files give by an independent reading."""

import numpy as np
import pytest

from phanes.constants import BOLTZMANN
from phanes_tools.tables import read_csv

TABLES = [
    "TREECOOL_hm2012",
    "TREECOOL_fg2020_effective",
    "TREECOOL_fg2020_thin",
    "TREECOOL_puchwein2019",
    "hm2012_as_published.dat",
]


def first_moment(run, redshift, settings):
    """The ionization rates of H and He and the heating per hydrogen nucleus, from a short exposure of neutral gas."""
    first, last = read_csv(
        run(
            "minihalo_zone",
            {
                "problem.redshift": redshift,
                "problem.fractions.HII": 0,
                "problem.fractions.H2I": 0,
                "problem.hydrogen_density": "1e-8 cm^-3",
                "problem.temperature": "1 K",
                "problem.steps": 1,
                "time.end": "1e7 s",
                "chemistry.cooling": "none",
                "chemistry.solver": "cvode",
                **settings,
            },
        )
        / "zone.csv"
    )
    energies = [
        1.5 * BOLTZMANN * row["temperature"] * sum(row[name] for name in row.dtype.names[3:]) for row in (first, last)
    ]
    return np.array([last["HII"], last["HeII"] / first["HeI"], energies[1] - energies[0]]) / 1e7


@pytest.mark.parametrize("name", TABLES)
def test_tables_are_read_to_both_edges(run, shared, name):
    rows = np.loadtxt(shared / "samples/uvb" / (TABLES[0] if name.startswith("hm") else name))
    rows = rows[rows[:, 1] > 0]
    settings = {"radiation.background": "table", "radiation.table": shared / "samples/uvb" / name}
    for x in (0, np.log10(4), rows[-1, 0] - 1e-5):
        rate = np.array([10 ** np.interp(x, rows[:, 0], np.log10(column)) for column in rows.T[1:]])
        expected = [rate[0], rate[1], rate[3] + rate[4] * 0.24 / 3.04]
        np.testing.assert_allclose(first_moment(run, 10**x - 1, settings), expected, rtol=1e-3)
    assert first_moment(run, 15.2, settings)[0] == 0


def test_the_built_in_fit_is_within_two_percent(run, shared):
    for row in np.loadtxt(shared / "samples/uvb/TREECOOL_hm2012")[1::4]:
        found = first_moment(run, 10 ** row[0] - 1, {"radiation.background": "hm2012", "radiation.heating_scale": 2})
        np.testing.assert_allclose(found, [row[1], row[2], 2 * (row[4] + row[5] * 0.24 / 3.04)], rtol=0.02)
