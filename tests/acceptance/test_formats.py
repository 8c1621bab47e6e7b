"""What a release wrote or accepted keeps working. formats/v1 holds two whole runs of version 1, and its examples."""

import os
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from phanes import Run
from phanes.outputs import Snapshot, last_snapshot, snapshots
from phanes_tools.runner import SCHEMES, overrides, phanes
from phanes_tools.tables import read_csv

FILES = Path(__file__).parents[1] / "formats"


def test_a_version_1_snapshot_can_be_analysed(tmp_path):
    phanes("analyze", "image", FILES / "snapshot_v1.h5", "--output", tmp_path / "image.h5")
    with h5py.File(tmp_path / "image.h5") as image:
        np.testing.assert_allclose(image["density"], Snapshot(FILES / "snapshot_v1.h5")["density"].mean(axis=2))


@pytest.mark.parametrize("version, snapshot", [(1, "snapshot_v1.h5"), (2, "snapshot_at_checkpoint_v2.h5")])
def test_a_checkpoint_of_each_version_goes_on_from_the_state_of_its_snapshot(tmp_path, version, snapshot):
    settings = ["--set", f"output.directory={tmp_path}", "--set", "time.max_steps=6", "--set", "time.courant=1e-9"]
    phanes("restart", FILES / f"checkpoint_v{version}.h5", *settings)
    assert list(read_csv(tmp_path / "history.csv")["step"]) == [5, 6]
    before, after = Snapshot(FILES / snapshot), last_snapshot(tmp_path)
    for name in [*before.fields, "particle_position_x", "particle_velocity_z", "particle_mass", "particle_index"]:
        np.testing.assert_allclose(after[name], before[name], rtol=3e-5, err_msg=name)


def test_rosenbrock_starts_the_intermediates_from_equilibrium_if_a_checkpoint_lacks_them(tmp_path):
    """It was written when rosenbrock did not carry them. The step is too short to make any."""
    for solver in ("bdf", "rosenbrock"):
        settings = {"output.directory": tmp_path / solver, "time.max_steps": 3, "time.courant": 1e-9}
        phanes("restart", FILES / "checkpoint_v2_rosenbrock.h5", *overrides({**settings, "chemistry.solver": solver}))
    found, expected = last_snapshot(tmp_path / "rosenbrock"), last_snapshot(tmp_path / "bdf")
    for name in ("H_m1_fraction", "H2_p1_fraction", "H2_p0_fraction", "temperature"):
        assert expected[name].min() > 0
        np.testing.assert_allclose(found[name], expected[name], rtol=0.01, err_msg=name)


@pytest.fixture
def released(tmp_path):
    return shutil.copytree(FILES / "v1", tmp_path / "v1")


@pytest.mark.parametrize("name", ["uniform", "nested"])
@pytest.mark.parametrize("option", ["--resume", "--overwrite"])
def test_a_released_directory_is_taken_over_and_gives_its_results_again(released, name, option):
    max((released / name).glob("checkpoint*")).unlink()
    methods = overrides(SCHEMES["classic"]) if option == "--overwrite" else []  # a resumed run keeps its own
    assert phanes("run", released / f"{name}.yaml", option, *methods).stderr == ""
    names = {path.name for path in (released / name).glob("[!.]*") if path.suffix not in (".xdmf", ".nodes")}
    assert names == set(os.listdir(FILES / "v1" / name))
    for path in (FILES / "v1" / name).glob("snapshot*"):
        before, after = Snapshot(path), Snapshot(released / name / path.name)
        for field in before.fields:  # to rounding, since the processor may differ
            np.testing.assert_allclose(after[field], before[field], atol=1e-9 * abs(before[field]).max(), rtol=0)
    energies = [read_csv(folder / name / "history.csv")["kinetic_energy"] for folder in (released, FILES / "v1")]
    np.testing.assert_allclose(*energies)


def test_a_released_run_can_be_extended(released):
    phanes("run", released / "nested.yaml", "--resume", "--set", "time.end_redshift=44")
    assert [snapshot.redshift for snapshot in snapshots(released / "nested")] == [45, 44]
    assert Run(released / "nested").history["grids"][-1] == 2


def test_a_released_nested_snapshot_can_be_analysed(tmp_path):
    level = FILES / "v1/nested/snapshot_0000_level1.h5"
    phanes("analyze", "image", FILES / "v1/nested/snapshot_0000.h5", "--level", 1, "--output", tmp_path / "image.h5")
    with h5py.File(tmp_path / "image.h5") as image:
        np.testing.assert_allclose(image["density"], Snapshot(level)["density"].mean(axis=2))


@pytest.mark.parametrize("file", sorted(FILES.glob("v1/*/*.yaml")), ids=str)
def test_a_released_parameter_file_is_still_valid(file, tmp_path):
    assert "is valid" in phanes("check", file, "--set", f"output.directory={tmp_path}").stdout
