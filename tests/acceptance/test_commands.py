import numpy as np
import pytest
import yaml

from comparing import differences, results
from phanes.outputs import last_snapshot, snapshots, summary
from phanes_tools.runner import PARAMS, overrides, phanes, run as run_into
from phanes_tools.tables import read_csv

WEB = PARAMS / "first_stars.yaml"
SMALL = {"mesh.cells": 12, "time.max_expansion": 0.1}


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize(
    "settings, words",
    [
        ({"mesh.celss": 8}, ["mesh.celss", "mesh.cells"]),
        ({"mesh.size": 10}, ["mesh.size", "unit", "Mpc/h"]),
        (
            {"initial_conditions.source": "enzo", "initial_conditions.directory": "nowhere"},
            ["initial_conditions.directory", "nowhere/GridDensity"],
        ),
        ({"mesh.cells": 20000}, ["mesh.cells", "memory"]),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(tmp_path, ranks, settings, words):
    result = phanes(WEB, *overrides({**settings, "output.directory": "out"}), ranks=ranks, status=2, cwd=tmp_path)
    assert len(result.stderr.splitlines()) == 1 and all(word in result.stderr for word in words), result.stderr
    assert list(tmp_path.iterdir()) == []


def test_a_missing_or_wrong_file_is_named(tmp_path):
    assert "absent.yaml cannot be read" in phanes("run", "absent.yaml", status=2, cwd=tmp_path).stderr
    assert "not an HDF5 file" in phanes("restart", WEB, status=2, ranks=2).stderr
    assert "neither a command nor a file" in phanes("rnu", status=2).stderr


@pytest.mark.parametrize("command", ["run", "restart", "check", "params", "rates", "analyze", "analyze image"])
def test_every_command_has_help(command):
    assert f"phanes {command}" in phanes(*command.split(), "--help").stdout


def test_an_idle_key_earns_a_warning():
    result = phanes("check", PARAMS / "cdm_1997.yaml", "--set", "chemistry.solver=none")
    assert "chemistry.rates has no effect" in result.stderr


def test_an_earlier_run_is_replaced_only_on_request(run):
    directory = run("sod", {"output.times": "[0.1 s]"})
    (directory / "notes.txt").write_text("mine")
    before = results(directory)
    assert "--overwrite" in phanes(PARAMS / "sod.yaml", "--set", f"output.directory={directory}", status=2).stderr
    assert differences(directory, before) == []
    run_into(PARAMS / "sod.yaml", directory)
    assert len(snapshots(directory)) == 1 and (directory / "notes.txt").exists()


def test_the_users_own_files_are_never_replaced(run, tmp_path):
    (tmp_path / "parameters.yaml").write_text((PARAMS / "sod.yaml").read_text())
    phanes("parameters.yaml", "--overwrite", "--set", "output.directory=.", status=2, cwd=tmp_path)
    first, second = snapshots(run("sod", {"output.times": "[0.1 s]"}))
    assert "would be lost" in phanes("analyze", "image", first.path, "--output", second.path, status=2).stderr
    history = first.path.with_name("history.csv")
    assert "would be lost" in phanes("analyze", "profile", first.path, "--output", history, status=2).stderr


def test_a_final_checkpoint_gives_the_final_snapshot_again(run, tmp_path):
    directory = run("sod", {"output.times": "[0.1 s]"})
    phanes("restart", max(directory.glob("checkpoint*")), "--set", f"output.directory={tmp_path / 'again'}")
    assert (tmp_path / "again/snapshot_0001.h5").read_bytes() == (directory / "snapshot_0001.h5").read_bytes()


def test_a_finished_zone_is_not_redone(run):
    again = [PARAMS / "minihalo_zone.yaml", "--resume", "--set", f"output.directory={run('minihalo_zone')}"]
    assert "is finished" in phanes(*again).stdout
    phanes(*again, "--set", "time.end=1 Myr", status=2)


def test_the_written_parameters_repeat_the_run(run):
    directory = run("first_stars", {**SMALL, "initial_conditions.seed": 5})
    assert yaml.safe_load((directory / "parameters.yaml").read_text())["time"]["courant"] == 0.5
    assert differences(run(directory / "parameters.yaml"), results(directory)) == []


def test_paths_are_relative_to_the_file_and_may_hold_anything(tmp_path):
    folder = tmp_path / "mes données #1"
    folder.mkdir()
    (folder / "tube.yaml").write_text((PARAMS / "sod.yaml").read_text().replace("../output/sod", "résultats, 1"))
    phanes(folder / "tube.yaml", ranks=2, cwd=tmp_path)
    phanes(folder / "tube.yaml", "--set", "output.directory=here: [2]", cwd=tmp_path)
    assert differences(tmp_path / "here: [2]", results(folder / "résultats, 1")) == []


def test_outputs_fall_exactly_on_their_redshifts(run):
    directory = run("first_stars", {**SMALL, "output.redshifts": [17.3, 99, 12, 40]})
    assert [snapshot.redshift for snapshot in snapshots(directory)] == [99, 40, 17.3, 12]
    assert list(read_csv(directory / "history.csv")["step"]) == list(range(summary(directory)["steps"] + 1))
    assert {"hydro", "chemistry", "gravity", "particles", "io"} <= summary(directory)["seconds"].keys()


def test_fields_and_precision_can_be_chosen(run):
    full = last_snapshot(run("first_stars", SMALL))
    lean = last_snapshot(
        run("first_stars", {**SMALL, "output.fields": "[temperature, velocity]", "output.precision": "single"})
    )
    assert lean.fields == ["temperature", "velocity_x", "velocity_y", "velocity_z"]
    assert np.array_equal(lean["temperature"], full["temperature"].astype(np.float32))


def test_a_run_stops_at_a_density(run):
    history = read_csv(run("radiative_shock", {"time.stop_density": "5 cm^-3"}) / "history.csv")
    assert history["max_density"][-2] < 5 * 1.67262192e-24 / 0.76 <= history["max_density"][-1]


def test_a_run_cites_the_physics_that_it_used_and_no_other(run):
    brief = {"mesh.cells": 8, "time.max_steps": 0}
    lit = (run("first_stars", {**brief, "radiation.background": "hm2012"}) / "citations.txt").read_text()
    adiabatic = (run("first_stars", {**brief, "chemistry.solver": "none"}) / "citations.txt").read_text()
    assert all(name in lit for name in ("Anninos", "Eisenstein", "Glover", "Haardt")) and "Rahmati" not in lit
    assert "Eisenstein" in adiabatic and "Glover" not in adiabatic and "Haardt" not in adiabatic
