import shutil

import pytest

from comparing import differences, results
from phanes.outputs import summary
from phanes_tools.runner import SCHEMES, overrides, phanes

WEB = {
    "mesh.cells": [23, 25, 29],
    "mesh.size": "0.3 Mpc/h",
    "time.end_redshift": 8,
    "time.max_expansion": 0.05,
    "radiation.background": "hm2012",
    "radiation.self_shielding": "[HI, H2I]",
    "radiation.lyman_werner": 0.01,
    "checkpoint.every_steps": 25,
    "checkpoint.keep": 100,
}


def test_a_cosmological_run_on_any_ranks_and_threads_and_across_a_restart(run, tmp_path):
    alone = run("first_stars", WEB)
    expected = results(alone)
    for ranks, threads in ((1, 2), (2, 1), (3, 1), (7, 1), (2, 2), (12, 1)):
        directory = run("first_stars", WEB, ranks=ranks, threads=threads)
        assert differences(directory, expected) == [], (ranks, threads)
        blocks = summary(directory)["blocks"]
        assert blocks[0] * blocks[1] * blocks[2] == ranks
    for ranks in (2, 7):
        copy = shutil.copytree(alone, tmp_path / f"restart{ranks}")
        phanes("restart", copy / "checkpoint_000025.h5", ranks=ranks)
        assert differences(copy, expected) == []


@pytest.mark.parametrize(
    "file, settings, ranks",
    [
        ("first_stars", {"mesh.cells": 4, "time.max_steps": 20}, 4),
        (
            "first_stars",
            {"mesh.cells": 17, "time.max_steps": 30, "chemistry.solver": "rosenbrock", "hydro.advection": "ppa"},
            7,
        ),
        ("first_stars", {**SCHEMES["classic"], "mesh.cells": [13, 17, 19], "time.max_steps": 30}, 6),
        ("blast", {"hydro.scheme": "classic", "mesh.cells": [13, 10, 9], "mesh.boundaries.x": "reflecting"}, 6),
        (
            "first_stars",
            {
                "mesh.cells": [12, 10, 9],
                "time.max_steps": 4,
                "initial_conditions.gas": "two_fluid",
                "initial_conditions.particles": [14, 9, 11],
            },
            2,
        ),
        ("first_stars", {"mesh.cells": 2, "time.max_steps": 5}, 9),
        ("first_stars", {"mesh.cells": [61, 5, 4], "time.max_steps": 30, "cosmology.omega_baryon": 0}, 3),
        ("first_stars", {"mesh.cells": [47, 48, 97], "time.max_steps": 5}, 3),  # layers too large to be worth packing
        (
            "blast",
            {"mesh.cells": [47, 48, 64], "time.max_steps": 9, "mesh.boundaries": "{z: [reflecting, outflow]}"},
            2,
        ),
        ("cdm_1997", {"mesh.cells": 7, "time.max_steps": 10, "chemistry.solver": "cvode"}, 2),
        (
            "blast",
            {
                "mesh.cells": [13, 10, 9],
                "time.end": "0.3 s",
                "gravity.enabled": "true",
                "mesh.boundaries": "{x: [reflecting, outflow], y: [inflow, reflecting], z: outflow}",
            },
            6,
        ),
        (
            "blast",
            {
                "mesh.cells": [9, 2, 1],
                "time.end": "1 s",
                "mesh.boundaries": "{x: [reflecting, outflow], y: reflecting}",
            },
            3,
        ),
        ("radiative_shock", {"time.max_steps": 300}, 3),
        ("pancake_2d", {"mesh.cells": [41, 11, 1], "mesh.smallest_cell": "1e-2 Mpc"}, 4),
        ("pancake", {"mesh.cells": [16, 1, 1], "mesh.smallest_cell": "1e-2 Mpc"}, 3),
    ],
)
def test_small_and_odd_grids(run, file, settings, ranks):
    expected = results(run(file, settings))
    assert differences(run(file, settings, ranks=ranks), expected) == []
    halfway = run(file, {**settings, "checkpoint.every_steps": 3, "checkpoint.keep": 1000}, threads=2)
    assert differences(halfway, expected) == []
    phanes(
        "restart", halfway / "checkpoint_000003.h5", *overrides({"checkpoint.every_steps": ""}), "--overwrite", ranks=2
    )
    assert differences(halfway, expected) == []
