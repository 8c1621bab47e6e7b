import contextlib
import itertools
import os
import random
import resource
import shutil
import signal
import subprocess
import time

import h5py
import numpy as np
import pytest

from comparing import differences, results
from processes import ranks_below
from phanes.installation import mpiexec
from phanes.outputs import last_snapshot, snapshots, summary
from phanes_tools import runner
from phanes_tools.runner import PARAMS, overrides, phanes
from phanes_tools.tables import read_csv

WEB = PARAMS / "first_stars.yaml"
SHORT = {"mesh.cells": 12, "time.max_expansion": 0.05, "checkpoint.every_steps": 10}
ENDLESS = {"mesh.cells": 12, "time.max_expansion": 1e-6}


def arguments(directory, settings):
    return ["run", WEB, "--resume", *overrides({**settings, "output.directory": directory})]


def resume(directory, settings, **options):
    return phanes(*arguments(directory, settings), **options)


def start(directory, settings, ranks=1, **options):
    return subprocess.Popen(
        runner.command(arguments(directory, settings), ranks),
        env=runner.environment(),
        text=True,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        **options,
    )


def await_start(job):
    job.stdout.readline()


def kill(job):
    """The ranks first, as when a node dies."""
    for rank in ranks_below(job.pid):
        with contextlib.suppress(ProcessLookupError):
            os.kill(rank, signal.SIGKILL)
    job.kill()
    job.communicate()


def names(directory):
    return sorted(path.name for path in directory.iterdir())


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return runner.run(WEB, tmp_path_factory.mktemp("unbroken"), SHORT)


@pytest.fixture
def copy(unbroken, tmp_path):
    return shutil.copytree(unbroken, tmp_path / "copy")


KILLED = {
    "uniform": {"mesh.cells": 17, "output.redshifts": list(range(90, 12, -7)), "analysis.redshifts": [50]},
    "adaptive": {
        "mesh.cells": 12,
        "mesh.size": "0.03 Mpc/h",
        "mesh.adapt": "{max_level: 8, jeans_cells: 4, mass_factor: 4}",
        "initial_conditions.sigma8": 4,
        "time.max_expansion": 0.05,
        "time.stop_density": "1e3 cm^-3",
        "output.redshifts": [80, 60],
        "output.densities": "[3 cm^-3, 10 cm^-3, 100 cm^-3]",
        "analysis.densities": "[30 cm^-3]",
    },
}


@pytest.mark.parametrize("kind", KILLED)
def test_random_kills_end_in_the_bits_of_an_unbroken_run(run, tmp_path, kind):
    if kind == "adaptive" and "PHANES_KILLS" not in os.environ:
        pytest.skip("it is slow, so PHANES_KILLS must ask for it")
    settings = {**KILLED[kind], "checkpoint.every_steps": 3}
    reference = run(WEB, settings)
    expected, duration = results(reference), summary(reference)["wall_seconds"]
    dice = random.Random(1)
    kills = during_writes = runs = 0
    while kills < int(os.environ.get("PHANES_KILLS", 8)):
        directory = tmp_path / f"broken{runs}"
        for attempt in itertools.count():
            longest = duration * (1 / 4 + attempt / 100)  # it grows, or a slow stretch might never be passed
            job = start(directory, settings, dice.choice([1, 2, 3, 4]))
            await_start(job)
            try:
                assert job.wait(dice.uniform(0, longest)) == 0, job.stderr.read()
                break
            except subprocess.TimeoutExpired:
                kill(job)
            kills += 1
            during_writes += any(directory.glob(".*.partial"))
        assert differences(directory, expected) == []
        assert names(directory) == names(reference)
        shutil.rmtree(directory)
        runs += 1
    print(f"{kills} kills, {during_writes} of them during a write, in {runs} runs")


@pytest.mark.parametrize("sign, ranks", [(signal.SIGUSR1, 2), (signal.SIGTERM, 1), (signal.SIGINT, 1)])
def test_a_signal_stops_the_run_with_a_checkpoint(tmp_path, sign, ranks):
    job = start(tmp_path, ENDLESS, ranks)
    await_start(job)
    job.send_signal(sign)
    may_lose_status = ranks > 1 and "HYDRA" in subprocess.check_output([mpiexec(), "--version"], text=True)  # MPICH's
    assert job.wait(30) in ((0, 3) if may_lose_status else (3,)) and summary(tmp_path)["status"] == "stopped"
    assert (tmp_path / f"checkpoint_{summary(tmp_path)['steps']:06}.h5").exists()


def test_wall_time_stops_the_run_and_it_goes_on_unchanged(unbroken, tmp_path):
    resume(tmp_path, {**SHORT, "checkpoint.wall_time": "0.1 s"}, status=3, ranks=2)
    assert summary(tmp_path)["status"] == "stopped"
    resume(tmp_path, SHORT)
    assert differences(tmp_path, results(unbroken)) == []


def test_a_finished_run_is_left_alone_and_only_the_newest_checkpoints_stay(copy):
    before = {path.name: path.stat().st_mtime_ns for path in copy.iterdir()}
    assert "is finished" in resume(copy, SHORT).stdout
    assert {path.name: path.stat().st_mtime_ns for path in copy.iterdir()} == before
    assert sorted(path.name for path in copy.glob("checkpoint*")) == [
        "checkpoint_000040.h5",
        f"checkpoint_{summary(copy)['steps']:06}.h5",
    ]


def forget_last(directory, event, name):
    """Leaves the manifest as it was just before that event."""
    manifest = directory / ".phanes-manifest"
    lines = manifest.read_text().splitlines(keepends=True)
    last = max(number for number, line in enumerate(lines) if line.startswith(event) and line.endswith(f" {name}\n"))
    manifest.write_text("".join(lines[:last]))


def test_a_kill_in_the_last_summary_leaves_no_partial_file(unbroken, copy):
    forget_last(copy, "ready", "summary.json")
    (copy / ".summary.json.partial").write_text("{")
    assert "is finished" in resume(copy, SHORT, ranks=2).stdout
    assert names(copy) == names(unbroken)


def test_a_kill_just_after_the_last_checkpoint_leaves_no_older_one(tmp_path):
    settings = {**SHORT, "time.max_steps": 3, "checkpoint.keep": 1}
    resume(tmp_path, {**settings, "checkpoint.wall_time": "0.1 s"}, status=3)
    older = tmp_path / "checkpoint_000001.h5"
    contents = older.read_bytes()
    resume(tmp_path, settings)
    expected = names(tmp_path)
    forget_last(tmp_path, "removed", older.name)
    older.write_bytes(contents)
    assert "is finished" in resume(tmp_path, settings).stdout
    assert names(tmp_path) == expected and not older.exists()


def test_a_finished_run_loses_no_checkpoint_to_a_lower_keep(unbroken, copy):
    assert "is finished" in resume(copy, {**SHORT, "checkpoint.keep": 1}).stdout
    assert names(copy) == names(unbroken)


def test_a_zone_that_was_killed_before_its_summary_gets_one(run):
    file = PARAMS / "minihalo_zone.yaml"
    directory = run(file)
    expected, table = names(directory), (directory / "zone.csv").read_bytes()
    forget_last(directory, "ready", "summary.json")
    (directory / "summary.json").rename(directory / ".summary.json.partial")
    phanes("run", file, "--resume", "--set", f"output.directory={directory}")
    assert names(directory) == expected and (directory / "zone.csv").read_bytes() == table


def test_two_jobs_cannot_share_a_directory_but_a_dead_one_does_not_block(tmp_path):
    job = start(tmp_path, ENDLESS)
    try:
        while not (tmp_path / "history.csv").exists():
            time.sleep(0.01)
        assert (
            "another job"
            in phanes(WEB, "--overwrite", *overrides({**SHORT, "output.directory": tmp_path}), status=2).stderr
        )
    finally:
        kill(job)
    resume(tmp_path, {**ENDLESS, "time.max_steps": 2})


@pytest.mark.parametrize("damage", ["data", "header", "parameters", "truncation"])
def test_a_damaged_checkpoint_is_refused_or_passed_over(unbroken, copy, damage):
    newest = max(copy.glob("checkpoint_*.h5"))
    data = bytearray(newest.read_bytes())
    if damage == "truncation":
        del data[-1000:]
    else:
        data[
            {
                "data": len(data) // 2,
                "header": data.find(b"pending_kick") + 50,
                "parameters": data.find(b"start_redshift: 99") + 17,
            }[damage]
        ] ^= 1
    newest.write_bytes(data)
    assert newest.name in phanes("restart", newest, status=2, ranks=2).stderr
    assert "Passing over it" in resume(copy, SHORT, ranks=2).stderr
    assert differences(copy, results(unbroken)) == []


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_file_that_cannot_be_written_loses_nothing(unbroken, tmp_path, ranks):
    resume(tmp_path, {**SHORT, "checkpoint.wall_time": "0.1 s"}, status=3)
    kept = {path.name: path.read_bytes() for path in tmp_path.glob("*.h5")}
    (tmp_path / "snapshot_0000.h5" / "in the way").mkdir(parents=True)
    assert len(resume(tmp_path, SHORT, status=1, ranks=ranks).stderr.splitlines()) == 1
    assert {name: (tmp_path / name).read_bytes() for name in kept} == kept
    shutil.rmtree(tmp_path / "snapshot_0000.h5")
    resume(tmp_path, SHORT)
    assert differences(tmp_path, results(unbroken)) == []


def test_a_full_disk_gives_a_message_and_loses_nothing(run, tmp_path):
    settings = {"mesh.cells": 40, "time.max_steps": 4, "output.redshifts": [], "analysis.products": []}
    directory = tmp_path / "full"
    resume(directory, {**settings, "checkpoint.wall_time": "0.1 s"}, status=3)
    job = start(directory, settings, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (8 << 20, 8 << 20)))
    assert (
        job.communicate()[1].endswith("snapshot_0000.h5 cannot be written: File too large.\n") and job.returncode == 1
    )
    assert [path.name for path in directory.glob("*.h5*")] == ["checkpoint_000001.h5"]
    resume(directory, settings)
    assert differences(directory, results(run(WEB, settings))) == []


def test_a_directory_that_cannot_be_made_is_refused(tmp_path):
    (tmp_path / "file").touch()
    for command in ("check", "run"):
        assert (
            "cannot be written"
            in phanes(command, WEB, "--set", f"output.directory={tmp_path}/file/out", status=2).stderr
        )


@pytest.mark.parametrize("ranks", [1, 3])
def test_an_unstable_run_names_the_step_the_stage_and_the_cell(run, ranks):
    """The middle cell loses 0.9 of its mass through each face."""
    directory = run(
        "sod",
        {
            "problem.left.velocity": "-50 cm/s",
            "problem.right.velocity": "50 cm/s",
            "mesh.cells": [255, 1, 1],
            "hydro.scheme": "classic",
            "time.max_steps": 0,
        },
    )
    message = phanes(
        "restart",
        directory / "checkpoint_000000.h5",
        "--set",
        "time.courant=0.9",
        "--set",
        "time.max_steps=",
        status=1,
        ranks=ranks,
    ).stderr
    assert message.startswith("error: Step 1 failed in the transport stage: in cell (127, 0, 0), the density is neg")
    assert len(message.splitlines()) == 1 and (directory / "checkpoint_000000.h5").exists()


def test_a_collapsing_step_is_named(tmp_path):
    message = phanes(
        PARAMS / "sod.yaml",
        *overrides({"problem.right.pressure": "1e40 erg/cm^3", "output.directory": tmp_path}),
        status=1,
        ranks=2,
    ).stderr
    assert "Step 1 " in message and "collapsed" in message and "courant limit in cell (128, 0, 0)" in message


def test_the_end_can_be_extended_and_outputs_added(run, copy):
    later = {**SHORT, "time.end_redshift": 9, "analysis.redshifts": [12]}
    resume(copy, {**later, "output.redshifts": [50, 20, 10]})
    assert [snapshot.redshift for snapshot in snapshots(copy)] == [20, 12, 10, 9]
    assert differences(copy, results(run(WEB, {**later, "output.redshifts": [20, 12, 10]}))) == []


@pytest.mark.parametrize(
    "key, value",
    [
        ("mesh.cells", 16),
        ("hydro.gamma", 1.5),
        ("hydro.advection", "ppa"),
        ("chemistry.solver", "none"),
        ("cosmology.hubble", 0.7),
        ("time.end_redshift", 30),
    ],
)
def test_a_forbidden_change_is_refused_by_name(unbroken, copy, key, value):
    assert key in phanes("restart", copy / "checkpoint_000040.h5", "--set", f"{key}={value}", status=2).stderr
    assert key in resume(copy, {**SHORT, key: value}, status=2).stderr
    assert differences(copy, results(unbroken)) == []


def test_the_same_value_in_other_words_is_no_change(copy):
    reworded = {"mesh.cells": "[12, 12, 12.0]", "mesh.size": "500 kpc/h", "hydro.advection": "Van Leer"}
    assert resume(copy, {**SHORT, **reworded}, status=None).returncode == 0


def test_the_solver_can_change_and_change_back(run, tmp_path):
    settings = {**SHORT, "mesh.cells": 4}
    phanes(
        "restart",
        run(WEB, {**settings, "time.max_steps": 10}) / "checkpoint_000010.h5",
        *overrides({"chemistry.solver": "cvode", "time.max_steps": 20, "output.directory": tmp_path / "exact"}),
    )
    assert "tolerance: 1e-08" in (tmp_path / "exact/parameters.yaml").read_text()
    phanes(
        "restart",
        tmp_path / "exact/checkpoint_000020.h5",
        *overrides({"chemistry.solver": "rosenbrock", "time.max_steps": ""}),
    )
    history = read_csv(tmp_path / "exact/history.csv")
    assert (
        list(history["step"]) == list(range(len(history)))
        and np.ptp(history["hydrogen_mass"]) < 1e-13 * history["hydrogen_mass"][0]
    )
    np.testing.assert_allclose(
        last_snapshot(tmp_path / "exact")["H2_p0_fraction"],
        last_snapshot(run(WEB, settings))["H2_p0_fraction"],
        rtol=0.03,
    )


def test_a_checkpoint_needs_no_other_file(run, tmp_path):
    table = tmp_path / "light.txt"
    table.write_text("0 1e-13 1e-13 1e-15 1e-24 1e-24 1e-26\n1.5 1e-15 1e-15 1e-17 1e-26 1e-26 1e-28\n")
    directory = run(WEB, {**SHORT, "radiation.background": "table", "radiation.table": table, "checkpoint.keep": 9})
    table.unlink()
    (tmp_path / "alone").mkdir()
    phanes("restart", shutil.copy(directory / "checkpoint_000010.h5", tmp_path / "alone"))
    assert np.array_equal(last_snapshot(tmp_path / "alone")["temperature"], last_snapshot(directory)["temperature"])


def test_a_checkpoint_from_a_later_release_is_not_taken_for_damaged(copy):
    with h5py.File(max(copy.glob("checkpoint_*.h5")), "r+") as file:
        file.attrs["format_version"] += 1
    assert "Use a newer one" in resume(copy, SHORT, status=2).stderr


def test_tcp_gives_the_same_bits(run, unbroken, monkeypatch):
    monkeypatch.setenv("OMPI_MCA_btl", "tcp,self")
    monkeypatch.setenv("OMPI_MCA_btl_tcp_if_include", "lo")
    assert differences(run(WEB, SHORT, ranks=3), results(unbroken)) == []


def test_check_plans_the_largest_run_without_allocating_it():
    assert "memory per rank" in phanes("check", WEB, "--set", "mesh.cells=4096", "--ranks", 100000).stdout
