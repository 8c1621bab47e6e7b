"""Files of every released format version keep opening. These two are of one run, at its fifth step."""

from pathlib import Path

import h5py
import numpy as np

from phanes_tools.outputs import Snapshot, last_snapshot, read_csv
from phanes_tools.runner import phanes

FILES = Path(__file__).parents[1] / "formats"


def test_a_version_1_snapshot_can_be_analysed(tmp_path):
    phanes("analyze", "image", FILES / "snapshot_v1.h5", "--output", tmp_path / "image.h5")
    with h5py.File(tmp_path / "image.h5") as image:
        np.testing.assert_allclose(image["density"], Snapshot(FILES / "snapshot_v1.h5")["density"].mean(axis=2))


def test_a_version_1_checkpoint_goes_on_from_the_state_of_its_snapshot(tmp_path):
    settings = ["--set", f"output.directory={tmp_path}", "--set", "time.max_steps=6", "--set", "time.courant=1e-9"]
    phanes("restart", FILES / "checkpoint_v1.h5", *settings)
    assert list(read_csv(tmp_path / "history.csv")["step"]) == [5, 6]
    before, after = Snapshot(FILES / "snapshot_v1.h5"), last_snapshot(tmp_path)
    for name in [*before.fields, "particle_position_x", "particle_velocity_z", "particle_mass", "particle_index"]:
        np.testing.assert_allclose(after[name], before[name], rtol=1e-5, err_msg=name)
