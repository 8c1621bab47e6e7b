"""A run removes or replaces only what it wrote, and the history loses no row."""

import shutil
import signal
import subprocess
import time

import h5py
import pytest

from comparing import differences, results
from phanes.outputs import summary
from phanes_tools import runner
from phanes_tools.runner import PARAMS, overrides, phanes
from phanes_tools.tables import read_csv
from small_run import everything, launch


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    directory = tmp_path_factory.mktemp("finished") / "out"
    launch(directory)
    return directory


@pytest.fixture(params=["with a manifest", "without"])
def copy(finished, tmp_path, request):
    directory = shutil.copytree(finished, tmp_path / "out")
    if request.param == "without":
        (directory / ".phanes-manifest").unlink()
    return directory


def remove(directory, *patterns):
    for path in [path for pattern in patterns for path in directory.glob(pattern)]:
        path.unlink()


@pytest.mark.parametrize(
    "gone, settings",
    [
        (["checkpoint*"], {}),
        (["checkpoint*"], {"radiation.lyman_werner": 1}),
        (["checkpoint*", "snapshot_0000.h5", "parameters.yaml"], {"initial_conditions.seed": 7}),
        (["*.h5", "power*"], {}),
    ],
)
def test_resume_never_starts_afresh_over_results(copy, gone, settings):
    remove(copy, *gone)
    before = everything(copy)
    assert "--overwrite" in launch(copy, "--resume", settings=settings, status=2).stderr
    assert everything(copy) == before


def test_resume_leaves_a_folder_of_the_users_files_alone(tmp_path):
    (tmp_path / "out").mkdir()
    for name in ("history.csv", "power_z0.csv", "citations.txt", ".lock"):
        (tmp_path / "out" / name).write_text("mine")
    before = everything(tmp_path / "out")
    launch(tmp_path / "out", "--resume", status=2)
    assert everything(tmp_path / "out") == before


def test_a_first_result_has_a_checkpoint_before_it(finished, tmp_path):
    lines = launch(tmp_path / "out", settings={"checkpoint.every_steps": ""}).stdout
    assert lines.index("checkpoint_") < lines.index("snapshot_0000")
    assert [path.name for path in (tmp_path / "out").glob("checkpoint*")] == [max(finished.glob("checkpoint*")).name]


@pytest.mark.parametrize("command", ["--overwrite", "--resume", "restart"])
def test_files_that_no_run_wrote_stay_where_they_are(finished, copy, command):
    names = ["snapshot_0000_level1_edited.h5", "snapshot_0001_levels.h5", "snapshot_0009.h5", "snapshot_1.h5"]
    names += [".notes.partial", ".snapshot_0008.h5.partial", "power_z20.csv", "halos_z30.csv", "checkpoint_best.h5"]
    for name in names:
        (copy / name).write_text("mine")
    shutil.copy(copy / "snapshot_0000.h5", copy / "snapshot_0007.h5")
    max(copy.glob("checkpoint_0*")).unlink()
    phanes("restart", min(copy.glob("checkpoint_0*"))) if command == "restart" else launch(copy, command)
    assert all((copy / name).read_text() == "mine" for name in names) and (copy / "snapshot_0007.h5").exists()
    assert not list(copy.glob("*.kept*"))
    remove(copy, *names, "snapshot_0007.h5")
    assert differences(copy, results(finished)) == []


@pytest.mark.parametrize(
    "name", "snapshot_0001.h5 history.csv summary.json citations.txt checkpoint_000999.h5 .history.csv.partial".split()
)
def test_a_file_in_the_way_is_set_aside_with_a_warning(finished, copy, name):
    for kept in (f"{name}.kept", f"{name}.kept2"):
        (copy / name).write_text(kept)
        assert kept in launch(copy, "--overwrite").stderr
    assert all((copy / kept).read_text() == kept for kept in (f"{name}.kept", f"{name}.kept2"))
    assert differences(copy, results(finished)) == []


def test_outputs_that_the_user_has_edited_are_the_users(finished, tmp_path):
    copy = shutil.copytree(finished, tmp_path / "out")
    with h5py.File(copy / "snapshot_0000.h5", "r+") as file:
        file["grid/density"][0, 0, 0] = 1
    (copy / "power_z35.csv").write_text((copy / "power_z35.csv").read_text().replace("1", "2"))
    before = everything(copy)
    launch(copy, "--overwrite")
    assert all((copy / f"{name}.kept").read_bytes() == before[name] for name in ("snapshot_0000.h5", "power_z35.csv"))


def test_overwrite_removes_all_of_a_longer_run(copy):
    launch(copy, "--overwrite", settings={"time.max_steps": 0, "analysis.products": []})
    assert {path.name for path in copy.glob("[!.]*")} == {
        *("snapshot_0000.h5", "snapshot_0000.xdmf", "snapshot_0000.nodes", "checkpoint_000000.h5"),
        *("history.csv", "summary.json", "parameters.yaml", "citations.txt"),
    }


def test_later_results_of_other_parameters_outlive_a_resume(copy):
    max(copy.glob("checkpoint*")).unlink()
    last = (copy / "snapshot_0002.h5").read_bytes()
    assert "other parameters" in launch(copy, "--resume", settings={"radiation.lyman_werner": 1}).stderr
    assert (copy / "snapshot_0002.h5.kept").read_bytes() == last


def cells(lines):
    return [line.split(",") for line in lines]


EDITS = {
    "a note above": lambda lines: "\n".join(["# my note", *lines, ""]).encode(),
    "notes among the rows": lambda lines: "\n".join([*lines[:3], "", "3, look here", *lines[3:], "end"]).encode(),
    "no last newline": lambda lines: "\n".join(lines).encode(),
    "no header": lambda lines: "\n".join([*lines[1:], ""]).encode(),
    "sorted downward": lambda lines: "\n".join([lines[0], *lines[:0:-1], ""]).encode(),
    "Windows": lambda lines: "\r\n".join([*lines, ""]).encode("utf-8-sig"),
    "tabs in UTF-16": lambda lines: "\r\n".join(lines).replace(",", "\t").encode("utf-16"),
    "decimal commas": lambda lines: "\n".join(lines).replace(",", ";").replace(".", ",").replace("e+", "E+").encode(),
    "quotes": lambda lines: "\n".join(",".join(f'"{c}"'.replace(".", ",") for c in r) for r in cells(lines)).encode(),
    "aligned": lambda lines: "\n".join("".join(f"{cell:>30}" for cell in row) for row in cells(lines)).encode(),
    "columns moved": lambda lines: "\n".join(",".join(["x", *row[::-1]]) for row in cells(lines)).encode(),
}


@pytest.mark.parametrize("edit", EDITS)
def test_an_edited_history_keeps_every_row_and_the_edit_too(finished, tmp_path, edit):
    copy = shutil.copytree(finished, tmp_path / "out")
    max(copy.glob("checkpoint*")).unlink()
    edited = EDITS[edit]((copy / "history.csv").read_text().splitlines())
    (copy / "history.csv").write_bytes(edited)
    assert "history.csv.kept" in launch(copy, "--resume").stderr
    assert (copy / "history.csv.kept").read_bytes() == edited
    assert differences(copy, results(finished)) == []


def test_a_history_that_is_saved_again_during_the_run_keeps_every_row(tmp_path):
    settings = {"mesh.cells": 6, "time.max_expansion": 1e-6, "output.directory": tmp_path}
    command = runner.command([PARAMS / "first_stars.yaml", *overrides(settings)])
    job = subprocess.Popen(command, env=runner.environment())
    history = tmp_path / "history.csv"
    while not history.exists() or history.read_text().count("\n") < 3:
        time.sleep(0.05)
    subprocess.run(["sed", "-i", "1i # my note", history], check=True)
    job.send_signal(signal.SIGTERM)
    assert job.wait(60) == 3
    assert list(read_csv(history)["step"]) == list(range(summary(tmp_path)["steps"] + 1))
    assert (tmp_path / "history.csv.kept").read_text().startswith("# my note")
